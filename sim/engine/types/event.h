/* An event as its worker keeps it, and as the message that travels between workers. An event is one
 * cache line with a small payload inside it, so running one costs one cache miss, which the queue
 * can prefetch. */
#pragma once

#include "sim/engine/types/key.h"

#define INLINE_PAYLOAD 16

enum event_kind {
    EVENT_PLAIN,
    EVENT_TIMER,     /* the payload is an lw_timer; the model's data waits in the LP's memory */
    EVENT_BIRTH,     /* creates its receiver */
    EVENT_BROADCAST, /* one for each worker: a change to a group, or a stop (calls/stop.c) */
    EVENT_INIT,      /* never sent */
};

enum event_flag {
    EVENT_EXECUTED = 1,          /* has a step in the history, and is not in the queue */
    EVENT_CANCELLED = 2,         /* if still in the queue, it is dropped on reaching the front */
    EVENT_DETACHED = 4,          /* was cancelled while out of the queue */
    EVENT_HELD = 8,              /* was undone, and the anti-messages for its sends are held */
    EVENT_WAITS_UNTIL_SAFE = 16, /* runs only once it is safe */
    EVENT_PINS_LP = 32,          /* its LP was created during the run, and counts its events */
};

struct event {
    struct key key;
    struct lp *lp;
    uint32_t size;
    uint8_t kind, flags;
    uint16_t type : 10; /* of the LP that an EVENT_BIRTH creates */
    uint16_t place : 6; /* of a large event, in its slab */
    union {
        uint64_t words[2]; /* zero beyond `size` */
        struct {           /* of a large event, whose payload follows it */
            uint64_t payload_hash;
            struct slab *slab;
        };
    };
};
static_assert(sizeof(struct event) == CACHE_LINE, "an event is one cache line");

/* An event on its way to another worker. */
struct message {
    struct key key;
    uint64_t to;
    uint32_t size;
    uint16_t kind, type;
};
static_assert(sizeof(struct message) == 48, "message_write() and the wire know its layout");

static inline const void *event_data(const struct event *event)
{
    return event->size <= INLINE_PAYLOAD ? (const void *)event->words : event + 1;
}

/* Makes a plain message. Its readers copy it 16 bytes at a time, and would stall if those bytes
 * had just been written by several narrower stores. */
static ALWAYS_INLINE void message_write(struct message *message, struct key key, uint64_t to,
                                        uint32_t size)
{
    typedef uint64_t pair __attribute__((vector_size(16), aligned(8), may_alias));
    pair *pairs = (pair *)message;
    pairs[0] = (pair){key.time, key.sent};
    pairs[1] = (pair){key.sender, key.depth | (uint64_t)key.index << 32};
    pairs[2] = (pair){to, size};
}
