/* Fossil collection: what is final takes effect, and its history is freed. */
#include "sim/engine/history/history.h"

#define LEAST_TRIM ((size_t)4 << 10)
#define LEAST_SWEEP ((size_t)64 << 10)
/* The events of a longer history have left the cache by the time that they commit. */
#define LONGEST_WARM ((size_t)128 << 10)
#define PREFETCH_STEPS 12

void announce_commit(struct engine *engine, const struct event *event, const void *data,
                     size_t size)
{
    lw_event view = {event->key.time, event->key.sent, event->key.sender, data, size};
    const lw_lp_type *type = &engine->behaviours[event->lp->type].is;
    if (engine->watcher.event)
        engine->watcher.event(engine->watcher.context, event, data, size);
    if (type->commit)
        type->commit(event->lp->id, &view, engine->call.running.shared);
}

void item_release(struct engine *engine, struct item *item)
{
    if (item->kind == ITEM_SLOT) {
        const struct slot_change *change = item_data(item);
        if (change->slot.block)
            block_free(engine, change->slot.block);
    }
    if (item->size > INLINE_ITEM_DATA)
        pool_free(&engine->pool, item_data(item), item->size);
}

static void commit_item(struct engine *engine, const struct event *event, struct item *item)
{
    void *data = item_data(item);
    const struct remote_send *remote = data;
    struct own_item *own = data;
    switch (item->kind) {
    case ITEM_SENT_REMOTE:
        if (engine->outlet.commit)
            engine->outlet.commit(engine->outlet.context, remote->worker, &remote->message,
                                  remote->data, item->ticket);
        break;
    case ITEM_PRINTED:
        engine->printer.print(engine->printer.context, &event->key, data, item->size);
        break;
    case ITEM_HANDLED:
        announce_commit(engine, event, data, item->size);
        break;
    case ITEM_OWN:
        if (own->clean_up)
            own->clean_up(own->data);
        break;
    case ITEM_END:
        lp_release(engine, event->lp);
        break;
    default:
        break;
    }
    item_release(engine, item);
}

static ALWAYS_INLINE bool needs_commit(const struct item *item)
{
    return (item->kind != ITEM_BYTES && item->kind != ITEM_SENT) || item->size > INLINE_ITEM_DATA;
}

/* The step is its LP's oldest. */
static ALWAYS_INLINE void commit_step(struct engine *engine, struct step *step, bool is_cold)
{
    struct event *event = step->event;
    assert(!step->previous);
    *(step->next ? &step->next->previous : &event->lp->last) = NULL;
    if (LIKELY(step->flags & STEP_COUNTS)) {
        engine->loop.digest += step->digest;
        engine->loop.last_time = max_u64(engine->loop.last_time, event->key.time);
        engine->counters.committed++;
    } else {
        engine->counters.discarded += (step->flags & STEP_DISCARDED) != 0;
        engine->loop.reached = max_u64(engine->loop.reached, event->key.time + 1);
    }
    bool is_kept = UNLIKELY(step->flags & STEP_IMAGE) && checkpoint_commit(engine, step);
    if (step->flags & STEP_COMMIT_WORK) {
        FOR_EACH_ITEM(item, step) {
            if (item->kind == ITEM_OBSERVED)
                engine->observe(engine->observer, item_data(item));
            else if (needs_commit(item))
                commit_item(engine, event, item);
        }
    }
    if (!is_kept)
        (is_cold ? event_free_cold : event_free)(engine, event);
    step->event = NULL;
}

/* For an LP that is about to run a final event. */
void commit_lp(struct engine *engine, struct lp *lp)
{
    struct step *step = lp->last;
    while (step && step->previous)
        step = step->previous;
    for (; step; step = step->next)
        commit_step(engine, step, false);
}

static void move_step(struct step *step, char *place)
{
    struct step *moved = memmove(place, step, step_size(step));
    if (moved->previous)
        moved->previous->next = moved;
    *(moved->next ? &moved->next->previous : &moved->event->lp->last) = moved;
}

/* Returns the next step. */
static ALWAYS_INLINE char *prefetch_event(const struct history *history, char *place)
{
    if (place >= history->top)
        return place;
    __builtin_prefetch(((struct step *)place)->event, 1);
    return place + step_size((struct step *)place);
}

/* Commits steps in the order in which they ran, from `cursor` up to the first that is not below
 * `bound`, which it returns. */
static ALWAYS_INLINE char *commit_from(struct engine *engine, char *cursor, const struct key *bound,
                                       bool is_cold)
{
    const struct history *history = &engine->history;
    char *ahead = cursor;
    for (int i = 0; is_cold && i < PREFETCH_STEPS; i++)
        ahead = prefetch_event(history, ahead);
    for (char *top = history->top; cursor < top;) {
        struct step *step = (struct step *)cursor;
        if (step->event && !key_less(&step->event->key, bound))
            break;
        if (is_cold)
            ahead = prefetch_event(history, ahead);
        cursor += step_size(step);
        if (step->event)
            commit_step(engine, step, is_cold);
    }
    return cursor;
}

static bool is_cold(const struct history *history)
{
    return (size_t)(history->top - history->oldest) > LONGEST_WARM;
}

/* Stops at the first step that is not final, so it may miss some that ran again after a rollback.
 * That is cheap enough to do often, and frees events while they are still in the cache. */
void commit_oldest(struct engine *engine, const struct key *bound)
{
    struct history *history = &engine->history;
    enum activity outer = switch_to(engine, ACTIVITY_SAVING);
    history->oldest = is_cold(history) ? commit_from(engine, history->oldest, bound, true)
                                       : commit_from(engine, history->oldest, bound, false);
    if (history->oldest == history->top)
        history_clear(history);
    history->trim_at = history->top + LEAST_TRIM;
    switch_to(engine, outer);
}

void commit_below(struct engine *engine, const struct key *bound)
{
    struct history *history = &engine->history;
    commit_oldest(engine, bound);
    enum activity outer = switch_to(engine, ACTIVITY_SAVING);
    for (char *cursor = history->oldest, *top = history->top; cursor < top;) {
        struct step *step = (struct step *)cursor;
        cursor += step_size(step);
        if (step->event && UNLIKELY(key_less(&step->event->key, bound)))
            commit_step(engine, step, is_cold(history));
    }
    history->swept_below = *bound;
    switch_to(engine, outer);
}

/* Moves the steps that are left to the start of the history. */
void pack_history(struct engine *engine)
{
    struct history *history = &engine->history;
    enum activity outer = switch_to(engine, ACTIVITY_SAVING);
    char *kept = history->start;
    for (char *cursor = history->oldest; cursor < history->top;) {
        struct step *step = (struct step *)cursor;
        size_t size = step_size(step);
        cursor += size;
        if (!step->event)
            continue;
        if (kept != (char *)step)
            move_step(step, kept);
        kept += size;
    }
    history->top = kept;
    history->oldest = history->start;
    history->trim_at = kept + LEAST_TRIM;
    history->sweep_at = kept + 4 * (kept - history->start) + LEAST_SWEEP;
    switch_to(engine, outer);
}
