/* The scheduler of Wang and Zhang, "A Unconventional Rollback Synchronization Algorithm in Parallel
 * and Distributed Simulation System": a queue of LPs, each with its own queue of events. Since each
 * LP's next event is known, it is the alternative to the single ladder queue that `sync.scheduler:
 * two_level` selects. */
#pragma once

#include "sim/engine/types/lp.h"

struct two_level {
    struct entries firsts; /* a heap of each LP's earliest event */
    struct pool *pool;
};

void two_level_push(struct two_level *queue, struct entry entry);
void two_level_pop(struct two_level *queue);
void two_level_filter(struct two_level *queue, bool (*keep)(void *, struct event *), void *context);

static inline struct event *two_level_peek(const struct two_level *queue)
{
    return queue->firsts.count ? queue->firsts.items[0].event : NULL;
}
