#include "sim/snapshot/migration.h"

#include "sim/engine/loop.h"

#include <stdlib.h>

void parcels_destroy(struct parcel *parcels, uint32_t count)
{
    for (uint32_t i = 0; parcels && i < count; i++)
        for (int section = 0; section < PARCEL_SECTIONS; section++)
            free(parcels[i].sections[section].data);
    free(parcels);
}

static struct parcel *parcels_create(uint32_t count, uint64_t reached)
{
    struct parcel *parcels = must_allocate(count, sizeof *parcels);
    for (uint32_t i = 0; i < count; i++)
        parcels[i].reached = reached;
    return parcels;
}

/* A broadcast goes to its sender, who sends it to all again: a protocol may have to see it pass. */
static uint64_t keeper_of(uint16_t kind, uint64_t sender, uint64_t receiver)
{
    return kind == EVENT_BROADCAST ? sender : receiver;
}

/* Worker 0 always has LPs or a protocol that tells it of every change. An empty worker may not. */
static void share_changes(struct parcel *parcels, uint32_t count, const void *changes, size_t size)
{
    for (uint32_t i = 1; i < count; i++)
        bytes_put(&parcels[i].sections[SECTION_CHANGES], changes, size);
}

static bool release_if_beyond_cut(void *context, struct event *event)
{
    struct engine *engine = context;
    if (event->flags & EVENT_HELD && event->key.time >= engine->loop.cut)
        lazy_release(engine, lazy_take(event));
    return true;
}

/* Lazy cancellation lets a send stand until its event runs again. Those beyond the cut will not. */
void engine_cut_at(struct engine *engine, uint64_t time)
{
    if (engine->halt.cause != HALT_NONE)
        return;
    engine_hold(engine, time);
    engine->loop.cut = time;
    if (engine->settings.cancellation == CANCEL_LAZY) {
        queue_filter(&engine->queue, release_if_beyond_cut, engine);
        finish_cancellations(engine);
    }
}

bool engine_is_drained(struct engine *engine)
{
    return engine->loop.safe.time == NEVER && engine_next_key(engine).time == NEVER &&
           engine_committed(engine).time == engine->loop.cut;
}

struct migration {
    struct engine *engine;
    const struct layout *next;
    struct parcel *parcels;
    bool moves_block;     /* its LPs of set-up are not the same, so all get new addresses */
    struct bytes staying; /* entries for the events of those LPs, each with the LP's id as time */
    struct bytes dropped; /* pointers to the events that leave or are void */
    struct bytes leaving; /* pointers to the created LPs that leave */
};

static bool has_same_members(const struct layout *a, const struct layout *b, uint32_t worker)
{
    const uint32_t *in_a = &a->first_member[worker], *in_b = &b->first_member[worker];
    return in_a[1] - in_a[0] == in_b[1] - in_b[0] &&
           memcmp(a->members + *in_a, b->members + *in_b,
                  (in_a[1] - in_a[0]) * sizeof *a->members) == 0;
}

static bool sort_event(void *context, struct event *event)
{
    struct migration *migration = context;
    const struct engine *engine = migration->engine;
    bool is_broadcast = event->kind == EVENT_BROADCAST;
    uint64_t keeper = keeper_of(event->kind, event->key.sender, event->lp->id);
    uint32_t worker = layout_worker(migration->next, keeper);
    bool is_dropped = event->kind == EVENT_INIT || event_is_void(event) ||
                      (is_broadcast && layout_worker(engine->layout, keeper) != engine->worker);
    if (!is_dropped && !is_broadcast && worker == engine->worker) {
        if (!migration->moves_block || keeper >= CREATED_LP)
            return true;
        bytes_put(&migration->staying, &(struct entry){keeper, event}, sizeof(struct entry));
        return false;
    }
    if (!is_dropped)
        event_save(event, &migration->parcels[worker].sections[SECTION_EVENTS]);
    bytes_put(&migration->dropped, (const void *)&event, sizeof(void *));
    return false;
}

/* Freeing an event may free its LP, so that waits until the queue is whole again. */
static void sort_events(struct migration *migration)
{
    struct engine *engine = migration->engine;
    queue_filter(&engine->queue, sort_event, migration);
    size_t dropped = migration->dropped.size / sizeof(void *);
    for (size_t i = 0; i < dropped; i++)
        event_free(engine, ((struct event **)migration->dropped.data)[i]);
    engine->queue.count -= dropped + migration->staying.size / sizeof(struct entry);
    engine->queue.garbage = 0;
}

/* State that is saved by callbacks may point into itself, so it cannot just be copied. */
static bool can_be_copied(const struct engine *engine, const struct lp *lp)
{
    return engine->behaviours[lp->type].is.saving != LW_SAVE_CALLBACKS;
}

static void pack_lp(struct migration *migration, struct lp *lp, uint32_t worker)
{
    struct engine *engine = migration->engine;
    lp_save(engine, lp, &migration->parcels[worker].sections[SECTION_LPS]);
    if (lp->life == LIFE_ALIVE)
        lp_release(engine, lp);
    lp->life = LIFE_ENDED;
}

static void sort_created_lp(struct engine *engine, struct lp *lp, void *context)
{
    struct migration *migration = context;
    if (lp->id < CREATED_LP || layout_worker(migration->next, lp->id) == engine->worker)
        return;
    lp->cold->pins++;
    pack_lp(migration, lp, layout_worker(migration->next, lp->id));
    bytes_put(&migration->leaving, (const void *)&lp, sizeof(void *));
}

static void pack_created_lps(struct migration *migration)
{
    if (migration->engine->lps.created.count)
        lps_visit(migration->engine, sort_created_lp, migration);
    for (size_t i = 0; i < migration->leaving.size / sizeof(void *); i++)
        lp_unpin(migration->engine, ((struct lp **)migration->leaving.data)[i]);
}

static void move_lp(struct migration *migration, struct lp *lp)
{
    struct engine *engine = migration->engine;
    uint32_t worker = layout_worker(migration->next, lp->id);
    if (lp->cold) /* they hold events, which point to the LP */
        lp_drop_checkpoints(engine, lp);
    if (worker == engine->worker && can_be_copied(engine, lp)) {
        struct lp *moved = local_lp(engine, (uint32_t)lp->id);
        memcpy(moved, lp, sizeof *lp + engine->behaviours[lp->type].is.state_size);
        moved->state = lp->state ? moved + 1 : NULL;
        return;
    }
    pack_lp(migration, lp, worker);
    if (lp->cold) {
        entries_free(&lp->cold->pending, &engine->pool);
        pool_free(&engine->pool, lp->cold, sizeof *lp->cold);
    }
}

static void move_block(struct migration *migration)
{
    struct engine *engine = migration->engine;
    const struct layout *old = engine->layout;
    char *block = engine->lps.block;
    engine->layout = migration->next;
    lps_create(engine);
    for (uint32_t i = old->first_member[engine->worker]; i < old->first_member[engine->worker + 1];
         i++)
        move_lp(migration, (struct lp *)(block + (size_t)old->locations[old->members[i]].offset *
                                                     LP_ALIGNMENT));
    release_memory(block, old->block_sizes[engine->worker] + 1);

    const struct entry *staying = (const struct entry *)migration->staying.data;
    for (size_t i = 0; i < migration->staying.size / sizeof *staying; i++) {
        struct event *event = staying[i].event;
        event->lp = local_lp(engine, (uint32_t)staying[i].time);
        queue_push(&engine->queue, event, event->key.time);
    }
}

struct parcel *engine_hand_out(struct engine *engine, const struct layout *next)
{
    CHECK(engine_is_drained(engine));
    struct migration migration = {
        .engine = engine,
        .next = next,
        .parcels = parcels_create(next->worker_count, engine_reached(engine)),
        .moves_block = !has_same_members(engine->layout, next, engine->worker),
    };
    if (engine->worker == 0) {
        struct bytes *changes = &migration.parcels[0].sections[SECTION_CHANGES];
        engine_save_changes(engine, false, changes);
        share_changes(migration.parcels, next->worker_count, changes->data, changes->size);
    }
    sort_events(&migration);
    pack_created_lps(&migration);
    if (migration.moves_block)
        move_block(&migration);
    free(migration.staying.data);
    free(migration.dropped.data);
    free(migration.leaving.data);

    engine->layout = next;
    engine->loop.next_to_init = engine->loop.end_to_init = next->first_member[engine->worker + 1];
    engine->loop.safe = (struct key){.time = engine->loop.cut};
    engine->loop.final_before = engine->loop.cut;
    engine->loop.cut = NEVER;
    return migration.parcels;
}

/* Adds the item from `start` up to the reader's cursor to the parcel for the owner of `lp`. */
static bool pack_item(struct parcel *parcels, const struct layout *layout, uint64_t lp,
                      enum section section, const char *start, const struct byte_reader *reader)
{
    if (!layout_knows(layout, lp))
        return false;
    bytes_put(&parcels[layout_worker(layout, lp)].sections[section], start,
              (size_t)(reader->cursor - start));
    return true;
}

static bool pack_part(struct parcel *parcels, const struct part *part, const struct layout *layout)
{
    struct byte_reader lps = part->sections[SECTION_LPS], events = part->sections[SECTION_EVENTS];
    for (const char *start; (start = lps.cursor) < lps.end;) {
        struct saved_lp lp;
        if (!reader_get(&lps, &lp, sizeof lp) || !reader_take(&lps, lp.image_size) ||
            !pack_item(parcels, layout, lp.id, SECTION_LPS, start, &lps))
            return false;
    }
    for (const char *start; (start = events.cursor) < events.end;) {
        struct message event;
        if (!reader_get(&events, &event, sizeof event) || !reader_take(&events, event.size) ||
            !pack_item(parcels, layout, keeper_of(event.kind, event.key.sender, event.to),
                       SECTION_EVENTS, start, &events))
            return false;
    }
    return true;
}

struct parcel *part_hand_out(const struct part *part, const struct layout *layout)
{
    struct parcel *parcels = parcels_create(layout->worker_count, part->head.totals.reached);
    const struct byte_reader *changes = &part->sections[SECTION_CHANGES];
    if (part->head.worker == 0)
        share_changes(parcels, layout->worker_count, changes->cursor, reader_left(changes));
    if (pack_part(parcels, part, layout))
        return parcels;
    parcels_destroy(parcels, layout->worker_count);
    return NULL;
}

static struct byte_reader open_section(const struct parcel *parcel, enum section section)
{
    const struct bytes *bytes = &parcel->sections[section];
    return (struct byte_reader){bytes->data, bytes->size ? bytes->data + bytes->size : bytes->data};
}

bool engine_take_in(struct engine *engine, const struct parcel *parcels,
                    enum cancellation cancellation)
{
    engine->settings.cancellation = cancellation;
    for (const struct parcel *parcel = parcels; parcel < parcels + engine->layout->worker_count;
         parcel++)
        if (!engine_load_lps(engine, open_section(parcel, SECTION_LPS), parcel->reached) ||
            !engine_load_changes(engine, open_section(parcel, SECTION_CHANGES)) ||
            !engine_load_events(engine, &(struct send_log){0}, open_section(parcel, SECTION_EVENTS),
                                true))
            return false;
    engine_end_loading(engine);
    engine_hold(engine, NEVER);
    return true;
}

static bool log_if_received(void *context, struct event *event)
{
    struct send_log *log = context;
    const struct engine *engine = log->engine;
    if (!(event->flags & EVENT_CANCELLED) &&
        layout_worker(engine->layout, event->key.sender) != engine->worker)
        send_log_add(
            log,
            &(struct message){event->key, event->lp->id, event->size, event->kind, event->type},
            event_data(event));
    return true;
}

void engine_log_received(struct engine *engine, struct send_log *log)
{
    queue_filter(&engine->queue, log_if_received, log);
}
