/* The event path: take the earliest event, and run it as final or as speculation. */
#include "base/xxh3.h"
#include "sim/engine/loop.h"
#include "sim/engine/types/hash.h"

#define HISTORY_PREFETCH 512 /* bytes ahead */

/* The sanitizer would put an unfilled red zone just where a handler keeps its variables. */
__attribute__((no_sanitize("address", "undefined"))) static NOINLINE void fill_stack(uint8_t fill)
{
    char stack[16384];
    memset(stack, fill, sizeof stack);
    __asm__ volatile("" : : "r"(stack) : "memory");
}

static ALWAYS_INLINE void call_in_bounds(struct engine *engine, const struct behaviour *behaviour,
                                         const struct event *event, lw_event *view, size_t room,
                                         bool is_general)
{
    const struct lp *lp = event->lp;
    void *state = bounds_enter(engine, lp, room, view);
    if (is_general && UNLIKELY(engine->guard.stack_fill))
        fill_stack(engine->guard.stack_fill);
    engine->guard.in_handler = true;
    if (is_general && UNLIKELY(event->kind == EVENT_INIT))
        behaviour->is.init(&engine->call.running, state);
    else
        behaviour->is.handle(&engine->call.running, state, view);
    bounds_leave(engine, behaviour, lp, room, state);
    engine->guard.in_handler = false;
}

/* Returns the event's share of the digest. */
static ALWAYS_INLINE uint64_t handle(struct engine *engine, struct event *event, const void *data,
                                     size_t size, const uint64_t words[2], bool is_general)
{
    struct lp *lp = event->lp;
    const struct behaviour *behaviour = &engine->behaviours[lp->type];
    uint64_t hash = hash_event(engine->seed, lp->id, &event->key);
    uint64_t digest = hash_payload(hash, words, size);
    lw_event view = {event->key.time, event->key.sent, event->key.sender, data, size};
    engine->call.running.now = event->key.time;
    engine->call.running.self = lp->id;
    engine->call.running.draw = hash;
    engine->call.next_edge = 0;
    engine->guard.executions++;
    /* With a constant size, the smallest states are copied and checked with no loop. */
    if (!is_general && LIKELY(behaviour->quick_room == LP_ALIGNMENT))
        call_in_bounds(engine, behaviour, event, &view, LP_ALIGNMENT, false);
    else
        call_in_bounds(engine, behaviour, event, &view, behaviour->quick_room, is_general);
    return digest;
}

static ALWAYS_INLINE void count_final(struct engine *engine, const struct event *event,
                                      uint64_t digest)
{
    engine->loop.digest += digest;
    engine->loop.last_time = event->key.time;
    engine->counters.processed++;
    engine->counters.committed++;
}

static ALWAYS_INLINE void count_speculative(struct engine *engine, uint64_t digest)
{
    engine->history.step->digest = digest;
    engine->history.step_flags |= STEP_COUNTS;
    engine->counters.processed++;
    engine->counters.speculative++;
}

static void call_handler(struct engine *engine, struct event *event, const void *data, size_t size)
{
    uint64_t words[2] = {0};
    if (size <= INLINE_PAYLOAD)
        load_words(words, data, size);
    else
        words[0] = event->kind == EVENT_TIMER ? XXH3_64bits(data, size) : event->payload_hash;
    uint64_t digest = handle(engine, event, data, size, words, true);
    if (event->kind == EVENT_INIT || engine->call.mode == RUN_COASTING)
        return;
    bool is_announced = engine->behaviours[event->lp->type].is_announced;
    if (engine->call.mode == RUN_SPECULATIVE) {
        count_speculative(engine, digest);
        if (is_announced)
            memcpy(item_data(item_append(engine, ITEM_HANDLED, size, STEP_COMMIT_WORK)), data,
                   size);
    } else {
        count_final(engine, event, digest);
        if (is_announced)
            announce_commit(engine, event, data, size);
    }
}

static ALWAYS_INLINE uint64_t handle_plain(struct engine *engine, struct event *event)
{
    uint64_t words[2] = {event->words[0], event->size <= INLINE_PAYLOAD ? event->words[1] : 0};
    return handle(engine, event, event_data(event), event->size, words, false);
}

static void discard(struct engine *engine, const struct event *event)
{
    if (event->kind == EVENT_TIMER || event->kind == EVENT_INIT)
        return;
    if (engine->call.mode == RUN_SPECULATIVE)
        engine->history.step_flags |= STEP_DISCARDED;
    else if (engine->call.mode == RUN_FINAL)
        engine->counters.discarded++;
}

static bool is_admitted(struct engine *engine, const struct event *event)
{
    return LIKELY(!engine->schedule) || groups_admit(engine, event);
}

static void fire_timer(struct engine *engine, struct event *event)
{
    if (!timer_is_live(event)) {
        engine->queue.garbage -= engine->queue.garbage > 0;
        return;
    }
    struct block *block = memory_detach(engine, event->lp, (lw_ref)(event->words[0]));
    call_handler(engine, event, block_data(block), block->size);
    if (!engine->call.logs_changes)
        block_free(engine, block);
}

static void dispatch(struct engine *engine, struct event *event)
{
    if (!is_admitted(engine, event))
        discard(engine, event);
    else if (event->kind == EVENT_TIMER)
        fire_timer(engine, event);
    else if (event->kind != EVENT_INIT || engine->behaviours[event->lp->type].is.init)
        call_handler(engine, event, event_data(event), event->size);
}

static ALWAYS_INLINE void begin(struct engine *engine, struct event *event)
{
    struct lp *lp = event->lp;
    engine->call.event = event;
    lp->sends = lp->now == event->key.time ? lp->sends : 0;
    lp->now = event->key.time;
}

/* False if the event finds no living LP. */
static bool meets_lp(struct engine *engine, struct event *event)
{
    struct lp *lp = event->lp;
    if (event->kind == EVENT_BIRTH && is_admitted(engine, event))
        begin_birth(engine, event);
    if (lp->life == LIFE_ALIVE)
        return true;
    discard(engine, event);
    return false;
}

static ALWAYS_INLINE bool is_straggler(const struct engine *engine, const struct event *event)
{
    const struct lp *lp = event->lp;
    return UNLIKELY((event->key.time < engine->history.in_order_from) &
                    (event->key.time <= lp->now)) &&
           lp->last && key_less(&event->key, &lp->last->event->key);
}

static ALWAYS_INLINE void undo_if_straggler(struct engine *engine, const struct event *event)
{
    if (is_straggler(engine, event)) {
        engine->counters.stragglers++;
        roll_back_after(engine, event->lp, &event->key);
    }
}

static ALWAYS_INLINE void open_step(struct engine *engine, struct event *event)
{
    struct lp *lp = event->lp;
    struct step *step = (struct step *)engine->history.top;
    step->event = event;
    step->lp_now = lp->now;
    step->lp_sends = lp->sends;
    engine->history.step_flags = 0;
    engine->history.frontier = max_u64(engine->history.frontier, event->key.time);
    engine->history.top += sizeof *step;
    __builtin_prefetch((char *)step + HISTORY_PREFETCH, 1);
    engine->history.newest = NULL;
    engine->history.step = step;
    engine->call.mode = RUN_SPECULATIVE;
}

static ALWAYS_INLINE void close_step(struct engine *engine)
{
    struct step *step = engine->history.step;
    step->units = (size_t)(engine->history.top - (char *)step) / HISTORY_UNIT;
    step->flags = engine->history.step_flags;
    step_link(step);
    engine->call.mode = RUN_FINAL;
    engine->call.logs_changes = false;
}

static void release_held(struct engine *engine)
{
    struct held *held = engine->history.held;
    engine->history.held = NULL;
    if (held)
        lazy_release(engine, held);
    finish_cancellations(engine);
}

void run_speculative(struct engine *engine, struct event *event)
{
    struct lp *lp = event->lp;
    undo_if_straggler(engine, event);
    if (UNLIKELY(event->flags & EVENT_HELD)) {
        if (lazy_roll_forward(engine, event))
            return;
        engine->history.held = lazy_take(event);
    }
    open_step(engine, event);
    engine->call.event = event;
    bool lives =
        LIKELY(lp->life == LIFE_ALIVE && event->kind != EVENT_BIRTH) || meets_lp(engine, event);
    const struct behaviour *behaviour = &engine->behaviours[lp->type];
    if (lives && UNLIKELY(behaviour->by_image))
        checkpoint_if_due(engine, lp);
    begin(engine, event);
    if (lives) {
        engine->call.logs_changes = !behaviour->by_image;
        if (behaviour->copy_size)
            save_bytes(engine, lp->state, behaviour->copy_size);
        dispatch(engine, event);
        if (UNLIKELY(engine->call.has_deferred))
            run_deferred(engine, lp);
    }
    close_step(engine);
    if (UNLIKELY(lp->cold != NULL)) {
        if (lp->cold->held && !step_changed_nothing(lp->last))
            lazy_note_change(lp);
        release_held(engine);
    }
}

/* Neither the event nor its LP needs more than the plain path. */
static ALWAYS_INLINE bool is_plain(const struct engine *engine, const struct event *event)
{
    const struct lp *lp = event->lp;
    return LIKELY(event->kind == EVENT_PLAIN && lp->life == LIFE_ALIVE &&
                  engine->behaviours[lp->type].is_plain) &&
           !UNLIKELY(engine->settings.cancellation == CANCEL_LAZY && lp->cold && lp->cold->held) &&
           !is_straggler(engine, event);
}

static ALWAYS_INLINE void run_plain_speculative(struct engine *engine, struct event *event)
{
    struct lp *lp = event->lp;
    size_t copy_size = engine->behaviours[lp->type].copy_size;
    open_step(engine, event);
    begin(engine, event);
    engine->call.logs_changes = true;
    if (copy_size)
        save_bytes(engine, lp->state, copy_size);
    count_speculative(engine, handle_plain(engine, event));
    if (UNLIKELY(engine->call.has_deferred))
        run_deferred(engine, lp);
    close_step(engine);
}

/* A failure may come from a state that will never be final. Try again once the event is safe. */
void abandon_step(struct engine *engine)
{
    struct event *event = engine->call.event;
    engine->call.has_deferred = engine->call.is_ending = false;
    close_step(engine);
    event->flags |= EVENT_WAITS_UNTIL_SAFE;
    lazy_note_change(event->lp);
    roll_back_through(engine, event, false);
    release_held(engine);
}

void run_coasting(struct engine *engine, struct event *event)
{
    engine->call.mode = RUN_COASTING;
    begin(engine, event);
    dispatch(engine, event);
    engine->call.mode = RUN_FINAL;
    engine->call.has_deferred = engine->call.is_ending = false;
    engine->counters.coasted++;
}

static NOINLINE void run_final(struct engine *engine, struct event *event)
{
    struct lp *lp = event->lp;
    undo_if_straggler(engine, event);
    if (lp->cold && lp->cold->held) {
        /* Only a step can be compared with what was held. */
        if (!(event->flags & EVENT_WAITS_UNTIL_SAFE) && engine->history.top < engine->history.end) {
            run_speculative(engine, event);
            return;
        }
        lazy_release_all(engine, lp);
    }
    commit_lp(engine, lp);
    if (lp->cold)
        lp_drop_checkpoints(engine, lp);
    begin(engine, event);
    engine->loop.reached = max_u64(engine->loop.reached, event->key.time + 1);
    if (event->kind == EVENT_BROADCAST) {
        broadcast_apply(engine, event);
    } else if (meets_lp(engine, event)) {
        dispatch(engine, event);
        if (engine->call.has_deferred)
            run_deferred(engine, lp);
    }
    event_free(engine, event);
}

/* The LP's earlier steps are left to the next sweep: nothing that they do at commit has an order.
 */
static ALWAYS_INLINE void run_plain_final(struct engine *engine, struct event *event)
{
    struct lp *lp = event->lp;
    begin(engine, event);
    count_final(engine, event, handle_plain(engine, event));
    if (UNLIKELY(engine->call.has_deferred))
        run_deferred(engine, lp);
    event_free(engine, event);
}

static ALWAYS_INLINE struct event *first_queued(struct engine *engine)
{
    struct event *event;
    while ((event = queue_peek(&engine->queue)) && UNLIKELY(event->flags & EVENT_CANCELLED)) {
        queue_pop(&engine->queue, event);
        event_free(engine, event);
        engine->queue.garbage -= engine->queue.garbage > 0;
    }
    return event;
}

static struct key init_key(const struct engine *engine)
{
    return (struct key){.sender = engine->layout->members[engine->loop.next_to_init]};
}

/* An LP's init is an event that is made when its turn comes. */
static struct event *create_init(struct engine *engine)
{
    struct message init = {.key = init_key(engine), .kind = EVENT_INIT};
    init.to = init.key.sender;
    engine->loop.next_to_init++;
    return event_create(engine, &init, NULL);
}

struct event *take_next_event(struct engine *engine)
{
    if (engine->halt.cause != HALT_NONE)
        return NULL;
    if (!has_started(engine))
        return create_init(engine);
    struct event *event = first_queued(engine);
    if (!event || event->key.time >= engine->loop.end)
        return NULL;
    queue_pop(&engine->queue, event);
    return event;
}

struct key engine_next_key(struct engine *engine)
{
    if (UNLIKELY(engine->halt.cause != HALT_NONE))
        return engine->halt.key;
    if (UNLIKELY(!has_started(engine)))
        return init_key(engine);
    const struct event *event = first_queued(engine);
    return event && LIKELY(event->key.time < engine->loop.cut) ? event->key : KEY_NEVER;
}

struct key commit_bound(struct engine *engine)
{
    struct key bound = engine_next_key(engine);
    key_lower(&bound, &engine->loop.safe);
    key_lower(&bound, &(struct key){.time = engine->loop.cut});
    return bound;
}

struct key engine_committed(struct engine *engine)
{
    struct key bound = commit_bound(engine);
    struct history *history = &engine->history;
    if (!key_equal(&bound, &history->swept_below) || history->top >= history->sweep_at)
        commit_below(engine, &bound);
    return bound;
}

NOINLINE uint32_t run_batch(struct engine *engine, uint32_t most, uint64_t horizon)
{
    uint32_t count = 0;
    for (; count < most && UNLIKELY(!has_started(engine)); count++)
        run_final(engine, create_init(engine));
    for (struct event *event; count < most && (event = first_queued(engine)); count++) {
        if (UNLIKELY(event->key.time >= engine->loop.end))
            break;
        if (event->key.time < engine->loop.final_before ||
            (UNLIKELY(event->key.time <= engine->loop.safe.time) &&
             key_less(&event->key, &engine->loop.safe))) {
            queue_pop(&engine->queue, event);
            if (is_plain(engine, event))
                run_plain_final(engine, event);
            else
                run_final(engine, event);
            continue;
        }
        if (event->key.time >= horizon || UNLIKELY(event->flags & EVENT_WAITS_UNTIL_SAFE))
            break;
        if (UNLIKELY(memory_in_use(engine) >= engine->loop.budget)) {
            engine->counters.memory_stalls++;
            break;
        }
        queue_pop(&engine->queue, event);
        if (is_plain(engine, event))
            run_plain_speculative(engine, event);
        else
            run_speculative(engine, event);
    }
    return count;
}

/* An answer to what this worker has yet to send takes two lookaheads. */
static void raise_safe_to_quiet(struct engine *engine)
{
    struct key bound = engine_next_key(engine);
    bound = key_after(&bound, add_saturating(engine->layout->lookahead, engine->layout->lookahead));
    key_lower(&bound, &(struct key){.time = engine->loop.final_before});
    key_raise(&engine->loop.safe, &bound);
}

struct batch {
    struct engine *engine;
    uint32_t most, count;
    uint64_t horizon;
};

static void run_guarded(void *context)
{
    struct batch *batch = context;
    batch->count = (batch->engine->meter.stopwatch.is_running ? run_timed_batch : run_batch)(
        batch->engine, batch->most, batch->horizon);
}

uint32_t engine_run(struct engine *engine, uint32_t most, uint64_t horizon)
{
    budget_keep(engine);
    if (engine->halt.cause != HALT_NONE)
        return 0;
    enum activity outer = switch_to(engine, ACTIVITY_EVENTS);
    struct batch batch = {engine, most, .count = 1, horizon};
    if (!guard_run(engine, run_guarded, &batch)) {
        if (engine->call.mode == RUN_SPECULATIVE) {
            engine->counters.speculative_failures++;
            abandon_step(engine);
        } else {
            engine_halt_failed(engine, engine->call.event);
        }
    }
    if (engine->loop.final_before > engine->loop.safe.time)
        raise_safe_to_quiet(engine);
    switch_to(engine, outer);
    return batch.count;
}
