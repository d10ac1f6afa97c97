/* A worker's pending events, earliest first. There are two schedulers behind these calls: the
 * ladder, which is the faster, and the two-level queue, which knows each LP's next event. The
 * choice is a branch that never changes, and so costs less than a call through a pointer.
 *
 * Neither can remove an event from its middle. A cancelled event is only marked, and dropped when
 * it reaches the front or when queue_filter() collects the garbage. */
#pragma once

#include "sim/engine/queue/ladder.h"
#include "sim/engine/queue/two_level.h"

struct queue {
    bool uses_ladder;
    size_t count;
    size_t garbage; /* about how many of them can come to nothing */
    struct two_level two_level;
    struct ladder ladder;
};

static inline void queue_init(struct queue *queue, enum scheduler_kind kind, struct pool *pool)
{
    queue->uses_ladder = kind == SCHEDULER_SINGLE;
    queue->two_level.pool = pool;
    ladder_init(&queue->ladder, pool);
}

static ALWAYS_INLINE void queue_push(struct queue *queue, struct event *event, uint64_t time)
{
    queue->count++;
    if (LIKELY(queue->uses_ladder))
        ladder_push(&queue->ladder, (struct entry){time, event});
    else
        two_level_push(&queue->two_level, (struct entry){time, event});
}

static ALWAYS_INLINE struct event *queue_peek(struct queue *queue)
{
    return LIKELY(queue->uses_ladder) ? ladder_peek(&queue->ladder)
                                      : two_level_peek(&queue->two_level);
}

/* Removes the event that queue_peek() has just returned. */
static ALWAYS_INLINE void queue_pop(struct queue *queue, const struct event *event)
{
    queue->count--;
    if (LIKELY(queue->uses_ladder))
        ladder_pop(&queue->ladder, event);
    else
        two_level_pop(&queue->two_level);
}

/* Shows every event to `keep`, in no order, and drops those that it refuses. The caller lowers
 * `count`. */
static inline void queue_filter(struct queue *queue, bool (*keep)(void *, struct event *),
                                void *context)
{
    if (queue->uses_ladder)
        ladder_filter(&queue->ladder, keep, context);
    else
        two_level_filter(&queue->two_level, keep, context);
}
