#include "medley.h"

#include "trial.h"

#include "base/common.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MOST_LPS 48
#define NEIGHBOURS 3
#define LARGEST_PAYLOAD 3000

struct medley {
    bool has_graph, stops;
    lw_time lookahead, spread;
    uint32_t hops; /* that a token lives for */
    lw_id neighbours[MOST_LPS][NEIGHBOURS];
    lw_stat events, sums, level, waits;
};

struct state {
    uint64_t sum;
    lw_timer timer;
    lw_id guest;
    lw_queue queue;
    lw_map map;
    lw_ref block;
    uint32_t table[9];
};

enum note_kind {
    NOTE_TOKEN,
    NOTE_ALARM,
    NOTE_PING,
    NOTE_LEAVE
};

struct note {
    uint32_t kind, hops;
    uint64_t value;
};

static struct medley_outside outside;
static lw_time last_announced[MOST_LPS];

struct medley_outside medley_forget(void)
{
    struct medley_outside seen = outside;
    outside = (struct medley_outside){0};
    memset(last_announced, 0, sizeof last_announced);
    return seen;
}

static const struct medley *medley_of(const lw_lp *lp)
{
    return lw_shared(lp);
}

static lw_id pick_peer(lw_lp *lp)
{
    if (medley_of(lp)->has_graph)
        return medley_of(lp)->neighbours[lw_self(lp)][lw_random_below(lp, NEIGHBOURS)];
    return lw_random_below(lp, lw_lp_count(lp));
}

static lw_time pick_delay(lw_lp *lp)
{
    const struct medley *medley = medley_of(lp);
    return medley->lookahead +
           (lw_random_chance(lp, 0.3) ? 0 : lw_random_below(lp, medley->spread));
}

static void send_note(lw_lp *lp, lw_id to, lw_time delay, struct note note)
{
    char payload[LARGEST_PAYLOAD];
    size_t size = sizeof note;
    if (lw_random_chance(lp, 0.05))
        size += lw_random_below(lp, lw_random_chance(lp, 0.2) ? sizeof payload - size : 100);
    memset(payload, (int)note.value, size);
    memcpy(payload, &note, sizeof note);
    lw_send(lp, to, delay, payload, size);
}

static void absorb(lw_lp *lp, struct state *state, uint64_t value)
{
    LW_SET(lp, state->sum, state->sum * 31 + value);
}

static const lw_lp_type guest_types[3];

static void use_containers(lw_lp *lp, struct state *state)
{
    uint64_t item = state->sum;
    if (state->queue.count > state->sum % 5 && lw_queue_pop(lp, &state->queue, &item, sizeof item))
        absorb(lp, state, item);
    else
        lw_queue_push(lp, &state->queue, &item, sizeof item);
    if (!lw_map_remove(lp, &state->map, state->sum % 11))
        *(uint64_t *)lw_map_put(lp, &state->map, state->sum % 11, sizeof item) = item;
}

static void use_memory(lw_lp *lp, struct state *state)
{
    if (!state->block) {
        LW_SET(lp, state->block, lw_alloc(lp, 1 + state->sum % 600));
        return;
    }
    size_t size = lw_size(lp, state->block), offset = state->sum % size;
    absorb(lp, state, ((const uint8_t *)lw_read(lp, state->block))[offset]);
    if (state->sum % 4 == 0) {
        lw_free(lp, state->block);
        LW_SET(lp, state->block, 0);
    } else if (state->sum % 4 == 1) {
        memset(lw_write(lp, state->block), (int)(state->sum >> 8), size);
    } else {
        *(uint8_t *)lw_write_range(lp, state->block, offset, 1) = (uint8_t)(state->sum >> 8);
    }
}

static void use_timer(lw_lp *lp, struct state *state)
{
    absorb(lp, state, lw_retract(lp, state->timer));
    struct note alarm = {NOTE_ALARM, 0, state->sum};
    lw_time delay = lw_random_below(lp, 20 * medley_of(lp)->spread);
    LW_SET(lp, state->timer, lw_schedule(lp, delay, &alarm, sizeof alarm));
}

static void use_guest(lw_lp *lp, struct state *state)
{
    struct note note = {state->sum % 3 ? NOTE_PING : NOTE_LEAVE, 0, state->sum};
    if (state->guest)
        send_note(lp, state->guest, pick_delay(lp), note);
    if (!state->guest || state->sum % 4 == 0)
        LW_SET(lp, state->guest,
               lw_create(lp, &guest_types[state->sum % 3], pick_peer(lp), pick_delay(lp), &note,
                         sizeof note));
}

static void use_statistics(lw_lp *lp, const struct state *state, const lw_event *event)
{
    const struct medley *medley = medley_of(lp);
    lw_count(lp, medley->events, 1);
    lw_observe(lp, medley->sums, (double)(state->sum % 100003) / 7 * lw_random_normal(lp, 0, 1e6));
    lw_observe(lp, medley->waits, (double)(event->time - event->sent));
    lw_change_level(lp, medley->level, (int64_t)(state->sum % 5) - 2);
    lw_print(lp, "%lu at %lu:", lw_self(lp), lw_now(lp));
    lw_print(lp, " %*lx\n", state->sum % 50 ? 1 : 700, state->sum);
}

static void handle(lw_lp *lp, void *own, const lw_event *event)
{
    struct state *state = own;
    struct note note = *(const struct note *)event->data;
    const struct medley *medley = medley_of(lp);
    /* An event that changes nothing lets others roll forward, and sends that do not depend on the
     * state are made again after a rollback. */
    if (note.kind == NOTE_TOKEN && note.hops > 0) {
        bool stays = lw_random_chance(lp, 0.2);
        uint64_t value = lw_random_chance(lp, 0.3) ? state->sum : note.value;
        send_note(lp, stays ? lw_self(lp) : pick_peer(lp),
                  stays ? lw_random_below(lp, 3) : pick_delay(lp),
                  (struct note){NOTE_TOKEN, note.hops - 1, value});
    }
    if (lw_random_chance(lp, 0.3))
        return;
    absorb(lp, state, note.value + event->sender + ((const uint8_t *)event->data)[event->size - 1]);
    LW_SET(lp, state->table[state->sum % 9], (uint32_t)lw_now(lp));
    uint64_t choice = (lw_random(lp) + state->sum) % 12;
    if (choice == 0)
        use_containers(lp, state);
    else if (choice == 1)
        use_memory(lp, state);
    else if (choice == 2 && note.kind != NOTE_ALARM)
        use_timer(lp, state);
    else if (choice == 3 && note.kind == NOTE_TOKEN)
        use_guest(lp, state);
    else if (choice == 4)
        use_statistics(lp, state, event);
    if (medley->stops && note.kind == NOTE_TOKEN && state->sum % 1500 == 0)
        lw_stop(lp);
    if (note.kind == NOTE_LEAVE || (note.kind == NOTE_TOKEN && state->sum % 2003 == 1))
        lw_end(lp);
}

static void start(lw_lp *lp, UNUSED void *state)
{
    for (int i = 0; i < 2; i++)
        send_note(lp, pick_peer(lp), pick_delay(lp),
                  (struct note){NOTE_TOKEN, medley_of(lp)->hops, lw_random(lp)});
    if (lw_self(lp) % 7 == 0)
        lw_print(lp, "%lu starts\n", lw_self(lp));
}

static void undo_item(void *data)
{
    (void)data;
    outside.open_items--;
}

static void clean_up_item(void *data)
{
    outside.open_items--;
    outside.cleaned_up += *(uint64_t *)data;
}

static void handle_with_own_item(lw_lp *lp, void *state, const lw_event *event)
{
    handle(lp, state, event);
    if (lw_random_chance(lp, 0.2)) {
        outside.open_items++;
        lw_on_undo(lp, undo_item, clean_up_item, &((struct state *)state)->sum, sizeof(uint64_t));
    }
}

static void announce(lw_id self, const lw_event *event, const void *shared)
{
    (void)shared;
    outside.announced += ((const struct note *)event->data)->value ^ event->time ^ self;
    if (self < MOST_LPS) {
        outside.out_of_order |= event->time < last_announced[self];
        last_announced[self] = event->time;
    }
}

/* State that lives outside Linewarp, behind an address. */
static struct state *remote_state(void *own)
{
    struct state **state = own;
    if (!*state)
        *state = calloc(1, sizeof **state);
    return *state;
}

static void handle_remote(lw_lp *lp, void *own, const lw_event *event)
{
    handle(lp, remote_state(own), event);
}

static size_t get_state(const void *own, void *buffer, size_t capacity)
{
    const struct state *state = *(struct state *const *)own;
    if (capacity >= sizeof *state)
        memcpy(buffer, state ? state : &(struct state){0}, sizeof *state);
    return sizeof *state;
}

static void set_state(void *own, const void *buffer, size_t size)
{
    memcpy(remote_state(own), buffer, size);
}

static void release(void *own)
{
    free(*(struct state **)own);
}

#define PLAIN .state_size = sizeof(struct state), .init = start
#define REMOTE                                                                   \
    .state_size = sizeof(void *), .init = start, .handle = handle_remote,        \
    .saving = LW_SAVE_CALLBACKS, .get_state = get_state, .set_state = set_state, \
    .release = release

static const lw_lp_type host_types[] = {
    {.name = "copied", PLAIN, .handle = handle},
    {.name = "announced", PLAIN, .handle = handle, .commit = announce},
    {.name = "periodic", PLAIN, .handle = handle, .saving = LW_SAVE_PERIODIC, .commit = announce},
    {.name = "logged", PLAIN, .handle = handle, .saving = LW_SAVE_UNDO_LOG},
    {.name = "own items",
     PLAIN,
     .handle = handle_with_own_item,
     .saving = LW_SAVE_UNDO_LOG,
     .own_undo_items = true},
    {.name = "remote", REMOTE},
};

static const lw_lp_type guest_types[3] = {
    {.name = "logged guest", PLAIN, .handle = handle, .saving = LW_SAVE_UNDO_LOG},
    {.name = "periodic guest", PLAIN, .handle = handle, .saving = LW_SAVE_PERIODIC},
    {.name = "remote guest", REMOTE, .commit = announce},
};

static void declare_structure(lw_setup *model, struct medley *medley, uint64_t count)
{
    lw_lp *random = lw_setup_random(model);
    if (!medley->has_graph)
        lw_declare_lookahead(model, medley->lookahead);
    for (lw_id from = 0; medley->has_graph && from < count; from++) {
        for (int i = 0; i < NEIGHBOURS; i++) {
            lw_id to = medley->neighbours[from][i] = lw_random_below(random, count);
            lw_connect(model, from, to, medley->lookahead);
        }
    }
    uint64_t groups = lw_random_chance(random, 0.3) ? 6 : 0;
    for (lw_group group = 1; group <= groups; group++)
        lw_add_group(model, (lw_group)lw_random_below(random, group),
                     lw_setup_format(model, "group %u", group));
    for (lw_id lp = 0; groups && lp < count; lp++)
        lw_join_group(model, (lw_group)lw_random_below(random, groups + 1), lp, 1);
    if (medley->stops)
        lw_declare_stop_delay(model, lw_random_below(random, 3) * medley->spread);
}

static void setup(lw_setup *model)
{
    lw_lp *random = lw_setup_random(model);
    struct medley *medley = lw_setup_alloc(model, 1, sizeof *medley);
    uint64_t count = 3 + lw_random_below(random, MOST_LPS - 2);
    medley->has_graph = lw_random_chance(random, 0.5);
    medley->stops = lw_random_chance(random, 0.25);
    medley->lookahead = lw_random_chance(random, 0.5) ? 0 : 1 + lw_random_below(random, 10);
    medley->spread = lw_random_chance(random, 0.3) ? 3 : 40;
    medley->hops = (uint32_t)(1500 / count);
    medley->events = lw_add_counter(model, "events");
    medley->sums = lw_add_mean(model, "sums");
    medley->level = lw_add_level(model, "level");
    medley->waits = lw_add_histogram(model, "waits");
    lw_share(model, medley, NULL);
    for (uint64_t i = 0; i < count; i++) {
        const lw_lp_type *type =
            &host_types[lw_random_below(random, sizeof host_types / sizeof *host_types)];
        lw_add_lps(model,
                   type->own_undo_items && !lw_param_bool(model, "own_items") ? host_types : type,
                   1);
    }
    for (int i = 0; i < 3; i++)
        lw_declare_type(model, &guest_types[i]);
    declare_structure(model, medley, count);
}

static const lw_param params[] = {
    LW_PARAM(LW_BOOLEAN, "own_items", "true", "use own undo items, which no snapshot can hold"),
    LW_END_PARAMS};

const lw_model medley_model = LW_MODEL_FIELDS(.name = "medley", .params = params, .setup = setup);

const char *medley_scenario(unsigned seed)
{
    static char yaml[256];
    snprintf(yaml, sizeof yaml, "model: {name: medley}\nseed: %u\n%s%s", seed,
             seed % 3 ? "" : "end: 500ns\n", seed % 4 == 1 ? RECORDING : "");
    return yaml;
}
