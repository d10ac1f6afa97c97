/* Keeping to the memory budget. A worker at its budget stops speculating, and goes on with safe
 * events, which need no history. Only a model whose final events outgrow the budget fails. */
#include "sim/engine/loop.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#define LEAST_GARBAGE 1024
#define STEP_LIMIT ((size_t)1 << 30)
#define HOLDERS_NAMED 3

/* True if nothing can ever come of the event. */
bool event_is_void(const struct event *event)
{
    const struct lp *lp = event->lp;
    if (event->flags & EVENT_CANCELLED)
        return true;
    return event->kind == EVENT_TIMER && !lp->last && !lp->cold->held && !timer_is_live(event);
}

static bool list_if_void(void *context, struct event *event)
{
    struct engine *engine = context;
    if (!event_is_void(event))
        return true;
    entries_append(&engine->history.to_cancel, &engine->pool, (struct entry){.event = event});
    return false;
}

/* Freeing an event may free its LP, so that waits until the queue is whole again. */
static void collect_garbage(struct engine *engine)
{
    enum activity outer = switch_to(engine, ACTIVITY_CANCELLING);
    queue_filter(&engine->queue, list_if_void, engine);
    engine->queue.count -= engine->history.to_cancel.count;
    while (engine->history.to_cancel.count)
        event_free(engine,
                   engine->history.to_cancel.items[--engine->history.to_cancel.count].event);
    engine->queue.garbage = 0;
    switch_to(engine, outer);
}

struct holding {
    uint64_t lp, bytes;
};

struct census {
    uint64_t final_before; /* events sent before this time are final */
    uint64_t bytes;
    struct holding *holdings; /* NULL while only adding up */
    size_t count;
};

static void count_holding(struct census *census, const struct lp *lp, size_t bytes)
{
    census->bytes += bytes;
    if (census->holdings)
        census->holdings[census->count] = (struct holding){lp->id, bytes};
    census->count++;
}

static bool count_event(void *context, struct event *event)
{
    struct census *census = context;
    if (event->key.sent <= census->final_before && !event_is_void(event))
        count_holding(census, event->lp,
                      sizeof *event + (event->size > INLINE_PAYLOAD ? event->size : 0));
    return true;
}

static void count_lp(struct engine *engine, struct lp *lp, void *census)
{
    if (!lp->cold || lp->last || lp->life != LIFE_ALIVE)
        return;
    const struct lp_memory *memory = &lp->cold->memory;
    size_t bytes = memory->marks.count * sizeof *memory->slots;
    for (uint32_t i = 0; i < memory->marks.count; i++)
        bytes += memory->slots[i].block ? sizeof(struct block) + memory->slots[i].block->size : 0;
    if (lp->id >= CREATED_LP)
        bytes += sizeof *lp + sizeof *lp->cold + engine->behaviours[lp->type].is.state_size;
    count_holding(census, lp, bytes);
}

static struct census take_census(struct engine *engine, struct holding *holdings)
{
    struct census census = {.final_before = engine->history.swept_below.time, .holdings = holdings};
    queue_filter(&engine->queue, count_event, &census);
    lps_visit(engine, count_lp, &census);
    return census;
}

static int by_lp(const void *a, const void *b)
{
    const struct holding *first = a, *second = b;
    return (first->lp > second->lp) - (first->lp < second->lp);
}

static int most_first(const void *a, const void *b)
{
    const struct holding *first = a, *second = b;
    return first->bytes == second->bytes ? by_lp(a, b) : first->bytes < second->bytes ? 1 : -1;
}

static void fail_over_budget(struct engine *engine, size_t count)
{
    struct holding *holdings = must_allocate(count, sizeof *holdings);
    take_census(engine, holdings);
    qsort(holdings, count, sizeof *holdings, by_lp);
    size_t lps = 0;
    for (size_t i = 0; i < count; i++) {
        if (lps > 0 && holdings[lps - 1].lp == holdings[i].lp)
            holdings[lps - 1].bytes += holdings[i].bytes;
        else
            holdings[lps++] = holdings[i];
    }
    qsort(holdings, lps, sizeof *holdings, most_first);
    char names[HOLDERS_NAMED * 64] = "";
    for (size_t i = 0, length = 0; i < min_u64(lps, HOLDERS_NAMED); i++)
        length += (size_t)snprintf(names + length, sizeof names - length,
                                   "%sLP %" PRIu64 " (%" PRIu64 " KiB)", i ? ", " : "",
                                   holdings[i].lp, holdings[i].bytes >> 10);
    free(holdings);
    engine->halt = (struct halt){.cause = HALT_FAILED, .key = engine->history.swept_below};
    fail(&engine->halt.error,
         "at time %" PRIu64 " the model's pending events and allocations on worker %u outgrew the "
         "budget of %zu KiB (cluster.memory); most is held by %s",
         engine->halt.key.time, engine->worker, engine->loop.budget >> 10, names);
}

static void audit(struct engine *engine)
{
    collect_garbage(engine);
    struct census census = take_census(engine, NULL);
    if (census.bytes > engine->loop.budget)
        fail_over_budget(engine, census.count);
    engine->loop.audit_at = max_u64(engine->loop.budget, engine->pool.used + engine->pool.used / 8);
}

/* Between batches of events. */
void budget_keep(struct engine *engine)
{
    struct history *history = &engine->history;
    size_t in_use = memory_in_use(engine);
    engine->counters.peak_memory = max_u64(engine->counters.peak_memory, in_use);
    if (history->top >= history->sweep_at || in_use >= engine->loop.budget) {
        struct key before = history->swept_below, bound = engine_committed(engine);
        if (history->top >= history->sweep_at || history->oldest > history->start ||
            !key_equal(&before, &bound))
            pack_history(engine);
    } else if (history->top > history->trim_at) {
        struct key bound = commit_bound(engine);
        commit_oldest(engine, &bound);
    }
    if (engine->halt.cause != HALT_NONE)
        return;
    if (engine->queue.garbage > LEAST_GARBAGE + engine->queue.count / 2)
        collect_garbage(engine);
    if (engine->pool.used > engine->loop.audit_at)
        audit(engine);
    size_t room = (size_t)(history->top - history->start) + STEP_LIMIT;
    history->end = history->start + min_u64(room, engine->history.capacity);
}
