#include "sim/snapshot/migration.h"

#include "sim/engine/loop.h"

#include <stdlib.h>

#define PREFETCH_DISTANCE ((size_t)12)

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
    struct engine *engine; /* already has the new layout */
    const struct layout *old;
    char *old_block; /* NULL if its LPs of set-up are the same, and stay where they are */
    struct parcel *parcels;
    struct bytes leaving; /* pointers to the created LPs that leave */
};

static bool has_same_members(const struct layout *a, const struct layout *b, uint32_t worker)
{
    const uint32_t *in_a = &a->first_member[worker], *in_b = &b->first_member[worker];
    return in_a[1] - in_a[0] == in_b[1] - in_b[0] &&
           memcmp(a->members + *in_a, b->members + *in_b,
                  (in_a[1] - in_a[0]) * sizeof *a->members) == 0;
}

/* State that is saved by callbacks may point into itself, so it goes by parcel even if it stays. */
static bool is_copied(const struct engine *engine, const struct lp *lp)
{
    return layout_worker(engine->layout, lp->id) == engine->worker &&
           engine->behaviours[lp->type].is.saving != LW_SAVE_CALLBACKS;
}

static void visit_old_block(struct migration *migration,
                            void (*visit)(struct migration *, struct lp *))
{
    const struct layout *old = migration->old;
    const uint32_t *first = &old->first_member[migration->engine->worker];
    for (uint32_t i = first[0]; migration->old_block && i < first[1]; i++) {
        size_t offset = old->locations[old->members[i]].offset;
        visit(migration, (struct lp *)(migration->old_block + offset * LP_ALIGNMENT));
    }
}

static void copy_lp(struct migration *migration, struct lp *lp)
{
    struct engine *engine = migration->engine;
    if (lp->cold) /* they hold events, which point to the LP */
        lp_drop_checkpoints(engine, lp);
    if (!is_copied(engine, lp))
        return;
    struct lp *copy = local_lp(engine, (uint32_t)lp->id);
    size_t size = engine->behaviours[lp->type].is.state_size;
    void *state = lp->state ? memcpy(copy->state, lp->state, size) : NULL;
    *copy = *lp;
    copy->state = state;
}

static void sort_event(struct migration *migration, struct event *event)
{
    struct engine *engine = migration->engine;
    bool is_broadcast = event->kind == EVENT_BROADCAST;
    uint64_t keeper = keeper_of(event->kind, event->key.sender, event->lp->id);
    uint32_t worker = layout_worker(engine->layout, keeper);
    if (event->kind == EVENT_INIT || event_is_void(event) ||
        (is_broadcast && layout_worker(migration->old, keeper) != engine->worker)) {
        event_free(engine, event);
    } else if (is_broadcast || worker != engine->worker) {
        event_save(event, &migration->parcels[worker].sections[SECTION_EVENTS]);
        event_free(engine, event);
    } else {
        if (keeper < CREATED_LP)
            event->lp = local_lp(engine, (uint32_t)keeper);
        queue_push(&engine->queue, event, event->key.time);
    }
}

static bool take_out(void *cursor, struct event *event)
{
    *(*(struct event ***)cursor)++ = event;
    return false;
}

/* Events lie all over memory. Listed first, they can be fetched ahead of their turn. */
static void sort_events(struct migration *migration)
{
    struct queue *queue = &migration->engine->queue;
    size_t count = queue->count;
    struct event **events = (struct event **)must_resize(NULL, count, sizeof(void *)),
                 **end = events;
    queue_filter(queue, take_out, (void *)&end);
    queue->count = queue->garbage = 0;
    for (size_t i = 0; i < count; i++) {
        if (i + 2 * PREFETCH_DISTANCE < count) {
            __builtin_prefetch(events[i + 2 * PREFETCH_DISTANCE], 1);
            __builtin_prefetch(events[i + PREFETCH_DISTANCE]->lp);
        }
        sort_event(migration, events[i]);
    }
    free((void *)events);
}

static void pack_lp(struct migration *migration, struct lp *lp)
{
    struct engine *engine = migration->engine;
    struct parcel *parcel = &migration->parcels[layout_worker(engine->layout, lp->id)];
    lp_save(engine, lp, &parcel->sections[SECTION_LPS]);
    if (lp->life == LIFE_ALIVE)
        lp_release(engine, lp);
    lp->life = LIFE_ENDED;
}

static void pack_unless_copied(struct migration *migration, struct lp *lp)
{
    struct engine *engine = migration->engine;
    if (is_copied(engine, lp))
        return;
    pack_lp(migration, lp);
    if (lp->cold) {
        entries_free(&lp->cold->pending, &engine->pool);
        pool_free(&engine->pool, lp->cold, sizeof *lp->cold);
    }
}

static void pack_if_created(struct engine *engine, struct lp *lp, void *context)
{
    struct migration *migration = context;
    if (lp->id < CREATED_LP || layout_worker(engine->layout, lp->id) == engine->worker)
        return;
    lp->cold->pins++; /* until the visit is over */
    pack_lp(migration, lp);
    bytes_put(&migration->leaving, (const void *)&lp, sizeof(void *));
}

static void pack_lps(struct migration *migration)
{
    struct engine *engine = migration->engine;
    visit_old_block(migration, pack_unless_copied);
    if (engine->lps.created.count)
        lps_visit(engine, pack_if_created, migration);
    for (size_t i = 0; i < migration->leaving.size / sizeof(void *); i++)
        lp_unpin(engine, ((struct lp **)migration->leaving.data)[i]);
    free(migration->leaving.data);
}

struct parcel *engine_hand_out(struct engine *engine, const struct layout *next)
{
    CHECK(engine_is_drained(engine));
    struct migration migration = {
        .engine = engine,
        .old = engine->layout,
        .parcels = parcels_create(next->worker_count, engine_reached(engine)),
    };
    if (engine->worker == 0) {
        struct bytes *changes = &migration.parcels[0].sections[SECTION_CHANGES];
        engine_save_changes(engine, false, changes);
        share_changes(migration.parcels, next->worker_count, changes->data, changes->size);
    }
    engine->layout = next;
    if (!has_same_members(migration.old, next, engine->worker)) {
        migration.old_block = engine->lps.block;
        lps_create(engine);
    }
    engine->loop.next_to_init = engine->loop.end_to_init = next->first_member[engine->worker + 1];
    visit_old_block(&migration, copy_lp);
    bool has_special_events = engine->schedule || engine->model->stop_delay != NEVER;
    if (migration.old_block || has_special_events)
        sort_events(&migration);
    pack_lps(&migration);
    if (migration.old_block)
        release_fenced(migration.old_block, migration.old->block_sizes[engine->worker] + 1);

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
