#include "sim/engine/core/core.h"

/* Returns the event, not yet queued. */
struct event *event_create(struct engine *engine, const struct message *message, const void *data)
{
    struct event *event = pool_allocate(&engine->pool, sizeof *event);
    event->key = message->key;
    event->size = message->size;
    event->kind = (uint8_t)message->kind;
    event->type = message->type;
    event->flags = 0;
    if (LIKELY(message->size <= INLINE_PAYLOAD))
        load_words(event->words, data, message->size);
    else
        event->large = memcpy(pool_allocate(&engine->pool, message->size), data, message->size);

    if (UNLIKELY(message->kind == EVENT_BROADCAST)) {
        event->lp = &engine->lps.stopper;
        event->flags = EVENT_WAITS_UNTIL_SAFE;
    } else if (UNLIKELY(message->to >= CREATED_LP)) {
        event->lp = lp_find_created(engine, message->to);
        event->lp->cold->pins++;
        event->flags = EVENT_PINS_LP;
    } else {
        event->lp = local_lp(engine, (uint32_t)message->to);
    }
    return event;
}

void event_free_rest(struct engine *engine, struct event *event)
{
    if (event->size > INLINE_PAYLOAD)
        pool_free(&engine->pool, event->large, event->size);
    if (event->flags & EVENT_PINS_LP)
        lp_unpin(engine, event->lp);
}
