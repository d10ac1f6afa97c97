/* What other workers send to this one: events, and their cancellations. */
#include "sim/engine/loop.h"

bool engine_can_accept(const struct engine *engine, const struct message *message)
{
    if (message->key.time == NEVER || message->size > LW_PAYLOAD_LIMIT)
        return false;
    if (UNLIKELY(message->kind != EVENT_PLAIN)) {
        if (message->kind == EVENT_BROADCAST)
            return true;
        if (message->kind != EVENT_BIRTH || message->to < CREATED_LP ||
            message->type >= engine->model->type_count)
            return false;
    }
    return layout_knows(engine->layout, message->to) &&
           layout_worker(engine->layout, message->to) == engine->worker;
}

static ALWAYS_INLINE struct event *enqueue(struct engine *engine, struct event *event)
{
    CHECK(!key_less(&event->key, &engine->loop.safe));
    if (event->key.time <= engine->history.frontier)
        engine->history.in_order_from = engine->history.frontier + 1;
    queue_push(&engine->queue, event, event->key.time);
    return event;
}

static NOINLINE struct event *accept_generally(struct engine *engine, const struct message *message,
                                               const void *data)
{
    return engine_can_accept(engine, message) ? enqueue(engine, event_create(engine, message, data))
                                              : NULL;
}

struct event *engine_accept(struct engine *engine, const struct message *message, const void *data)
{
    if (UNLIKELY(message->kind != EVENT_PLAIN || message->size > LW_PAYLOAD_LIMIT ||
                 message->key.time == NEVER || message->to >= engine->call.running.lp_count ||
                 engine->layout->locations[message->to].worker != engine->worker))
        return accept_generally(engine, message, data);
    struct event *event = event_allocate(engine, message, data);
    event->lp = local_lp(engine, (uint32_t)message->to);
    return enqueue(engine, event);
}

void engine_cancel(struct engine *engine, struct event *event, uint32_t depth)
{
    if (engine->halt.cause != HALT_NONE)
        return;
    CHECK(!key_less(&event->key, &engine->loop.safe));
    enum activity outer = switch_to(engine, ACTIVITY_CANCELLING);
    cancel_event(engine, event, depth);
    finish_cancellations(engine);
    switch_to(engine, outer);
}

uint32_t engine_cancel_depth(const struct engine *engine)
{
    return engine->history.cascade_depth + 1;
}
