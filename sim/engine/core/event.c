/* Making and freeing events. One with a large payload is a single block from a slab. Its payload
 * is hashed here, while it is in the cache, so that running the event need not read it. */
#include "base/xxh3.h"
#include "sim/engine/core/core.h"

static_assert(MAX_LP_TYPES <= 1 << 10, "an event has ten bits for a type");

struct event *event_allocate_large(struct engine *engine, const struct message *message,
                                   const void *data)
{
    size_t room = pool_block_size(message->size);
    struct slab *slab;
    uint8_t place;
    struct event *event = slab_allocate(&engine->pool, &engine->large_events[pool_class(room)],
                                        sizeof *event + room, &slab, &place);
    uint64_t payload_hash = XXH3_64bits(data, message->size);
    memcpy(event + 1, data, message->size);
    *event = (struct event){.key = message->key,
                            .size = message->size,
                            .place = place,
                            .payload_hash = payload_hash,
                            .slab = slab};
    return event;
}

/* Returns the event, not yet queued. */
struct event *event_create(struct engine *engine, const struct message *message, const void *data)
{
    struct event *event = event_allocate(engine, message, data);
    event->kind = (uint8_t)message->kind;
    event->type = message->type;
    if (UNLIKELY(message->kind == EVENT_BROADCAST)) {
        event->lp = &engine->lps.stopper;
        event->flags = EVENT_WAITS_UNTIL_SAFE;
    } else if (UNLIKELY(message->to >= CREATED_LP)) {
        event->lp = lp_find_created(engine, message->to);
        event->lp->cold->pins++;
        event->flags = EVENT_PINS_LP;
        if (message->kind == EVENT_BIRTH && layout_home(engine->layout, message->key.sender) ==
                                                layout_home(engine->layout, message->to))
            event->lp->cold->claim.birth = event;
    } else {
        event->lp = local_lp(engine, (uint32_t)message->to);
    }
    return event;
}

void event_free_generally(struct engine *engine, struct event *event)
{
    if (event->flags & EVENT_PINS_LP) {
        if (event->lp->cold->claim.birth == event)
            event->lp->cold->claim.birth = NULL;
        lp_unpin(engine, event->lp);
    }
    if (event->size <= INLINE_PAYLOAD) {
        pool_free(&engine->pool, event, sizeof *event);
        return;
    }
    size_t room = pool_block_size(event->size);
    slab_free(&engine->pool, &engine->large_events[pool_class(room)], sizeof *event + room,
              event->slab, event->place);
}
