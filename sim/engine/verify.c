/* Runs each event, undoes it and runs it again, with different litter on the stack each time. A
 * model that passes gives the same result under every protocol. */
#include "sim/engine/core/image.h"
#include "sim/engine/loop.h"
#include "sim/stats/stats.h"

#include <inttypes.h>

/* What one execution did: its effects, one after another, and the state that it left. */
struct trace {
    char *bytes;
    size_t size, capacity;
    struct image *state;
};

struct effect {
    struct message message; /* zero unless it is a send */
    uint32_t kind, size;
};

static void trace_add(struct engine *engine, struct trace *trace, struct effect effect,
                      const void *data)
{
    size_t size = sizeof effect + round_up(effect.size, _Alignof(struct effect));
    if (trace->size + size > trace->capacity) {
        size_t capacity = 2 * (trace->size + size);
        trace->bytes = pool_resize(&engine->pool, trace->bytes, trace->capacity, capacity);
        trace->capacity = capacity;
    }
    memcpy(trace->bytes + trace->size, &effect, sizeof effect);
    memcpy(trace->bytes + trace->size + sizeof effect, data, effect.size);
    trace->size += size;
}

static struct image *state_of(struct engine *engine, const struct lp *lp)
{
    return lp->life == LIFE_ALIVE ? image_take(engine, lp) : NULL;
}

static struct trace run_traced(struct engine *engine, struct event *event, uint8_t stack_fill)
{
    engine->guard.stack_fill = stack_fill;

    run_speculative(engine, event);
    struct trace trace = {.state = state_of(engine, event->lp)};
    FOR_EACH_ITEM(item, event->lp->last) {
        struct send send;
        if (item_as_send(engine, item, &send)) {
            trace_add(engine, &trace, (struct effect){send.message, ITEM_SENT, send.message.size},
                      send.data);
        } else if (item->kind == ITEM_PRINTED) {
            trace_add(engine, &trace, (struct effect){.kind = ITEM_PRINTED, .size = item->size},
                      item_data(item));
        } else if (item->kind == ITEM_OBSERVED) {
            const struct observation *seen = item_data(item);
            int64_t fields[] = {seen->stat, seen->integer};
            trace_add(engine, &trace, (struct effect){.kind = ITEM_OBSERVED, .size = sizeof fields},
                      fields);
        }
    }
    return trace;
}

static void trace_free(struct engine *engine, struct trace *trace)
{
    image_free(engine, trace->state);
    if (trace->bytes)
        pool_free(&engine->pool, trace->bytes, trace->capacity);
}

static size_t first_difference(const char *a, const char *b, size_t size)
{
    size_t offset = 0;
    while (offset < size && a[offset] == b[offset])
        offset++;
    return offset;
}

static bool same_state(const struct image *a, const struct image *b, const char *when,
                       const char *advice, struct error *error)
{
    if (!a || !b)
        return a == b || fail(error, "it ends its LP in only one of two runs; %s", advice);
    if (a->size == b->size && memcmp(a->bytes, b->bytes, a->size) == 0)
        return true;
    uint32_t state_size;
    memcpy(&state_size, a->bytes, sizeof state_size);
    size_t offset = first_difference(a->bytes, b->bytes, min_u64(a->size, b->size));
    if (offset < sizeof state_size)
        return fail(error, "the size of its state differs %s; %s", when, advice);
    if (offset - sizeof state_size < state_size)
        return fail(error, "byte %zu of its state differs %s; %s", offset - sizeof state_size, when,
                    advice);
    return fail(error, "its allocated memory differs %s; %s", when, advice);
}

#define UNDO_ADVICE                                                                                \
    "announce every change with LW_SET, lw_touch or lw_write, and let set_state restore all that " \
    "get_state saves"
#define REDO_ADVICE                                                                            \
    "look for a global or static variable, randomness not from lw_random, an address kept in " \
    "state, or an uninitialised value"

static bool same_effects(const struct trace *a, const struct trace *b, struct error *error)
{
    size_t offset = 0;
    for (unsigned sends = 0; offset < a->size && offset < b->size;) {
        const struct effect *first = (const void *)(a->bytes + offset);
        const struct effect *second = (const void *)(b->bytes + offset);
        bool alike = memcmp(first, second, sizeof *first) == 0;
        size_t byte = alike ? first_difference((const char *)(first + 1),
                                               (const char *)(second + 1), first->size)
                            : 0;
        sends += first->kind == ITEM_SENT;
        if (alike && byte == first->size)
            offset += sizeof *first + round_up(first->size, _Alignof(struct effect));
        else if (first->kind != ITEM_SENT)
            return fail(error, "its %s when it runs again; " REDO_ADVICE,
                        first->kind == ITEM_PRINTED ? "output differs" : "statistics differ");
        else if (!alike)
            return fail(error,
                        "send %u (to LP %" PRIu64
                        ") has another receiver, delay or size when it runs again; " REDO_ADVICE,
                        sends, first->message.to);
        else
            return fail(
                error,
                "byte %zu of send %u (to LP %" PRIu64 ") differs when it runs again; "
                "if that is padding, memset the payload before filling it in; if not, " REDO_ADVICE,
                byte, sends, first->message.to);
    }
    return a->size == b->size ||
           fail(error,
                "it sends or prints a different number of times when it runs again; " REDO_ADVICE);
}

static NOINLINE bool verify_event(struct engine *engine, struct event *event)
{
    struct error *error = &engine->failure;
    struct image *before = state_of(engine, event->lp);
    struct trace first = run_traced(engine, event, 0x5a);
    /* Marked as cancelled, the event is undone without going back into the queue. */
    event->flags |= EVENT_CANCELLED;
    roll_back_through(engine, event, false);
    finish_cancellations(engine);
    event->flags &= ~EVENT_CANCELLED;
    struct image *undone = state_of(engine, event->lp);
    bool is_sound = same_state(before, undone, "after an undo", UNDO_ADVICE, error);
    if (is_sound) {
        struct trace second = run_traced(engine, event, 0xa5);
        is_sound = same_effects(&first, &second, error) &&
                   same_state(first.state, second.state, "when it runs again", REDO_ADVICE, error);
        trace_free(engine, &second);
    }
    trace_free(engine, &first);
    image_free(engine, before);
    image_free(engine, undone);
    return is_sound;
}

struct batch {
    struct engine *engine;
    uint32_t most, count;
};

static void verify_batch(void *context)
{
    struct batch *batch = context;
    struct engine *engine = batch->engine;
    for (struct event *event; batch->count < batch->most && (event = take_next_event(engine));
         batch->count++) {
        if (event->kind == EVENT_BROADCAST) {
            broadcast_apply(engine, event);
            event_free(engine, event);
        } else if (verify_event(engine, event)) {
            commit_lp(engine, event->lp);
            history_clear(&engine->history);
        } else {
            engine_halt_failed(engine, event);
        }
    }
}

uint32_t engine_verify(struct engine *engine, uint32_t most)
{
    budget_keep(engine);
    engine->history.swept_below = KEY_FIRST;
    bounds_make_thorough(engine);
    struct batch batch = {engine, most, 0};
    if (!guard_run(engine, verify_batch, &batch)) {
        const struct event *event = engine->call.event;
        abandon_step(engine);
        engine_halt_failed(engine, event);
    }
    return batch.count;
}
