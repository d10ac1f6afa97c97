/* One queue for all of a worker's events, after Tang, Goh and Thng, "Ladder Queue", but with rungs
 * fixed at the bytes of the time, so that nothing is ever resized. An event waits unsorted on the
 * rung of the highest byte in which its time differs from `reached`. The earliest buckets are moved
 * down or, once small, sorted into `front`, where the next events can be seen and prefetched. */
#pragma once

#include "sim/engine/types/entry.h"

#define LADDER_BUCKETS (8 * 256)
#define LADDER_TRAY 256

struct bucket {
    struct entry *cursor, *limit; /* in its newest chunk */
};

struct ladder {
    struct entry *next, *end; /* what is left of `front` */
    /* Those that came after their time was reached: a heap of those that sort inside `front`, and
     * the rest. */
    struct entries late, beyond;
    uint64_t reached, reached_before; /* the latest batch, and the one before */
    struct pool *pool;
    struct entries front, scratch;
    uint32_t batch;             /* how many to sort at once */
    uint32_t sorted, late_ones; /* since `batch` was last adjusted */
    size_t heaped;              /* pushed onto `late` since `front` was sorted */
    /* New events wait here to be shelved together. A store to a bucket that a handler's random
     * delay picks would make the next event wait for that arithmetic. While all events
     * fit here, none is shelved. */
    size_t tray_count, shelved;
    uint64_t stride; /* about the time that a batch spans in the tray */
    struct entry tray[LADDER_TRAY];
    uint64_t occupied[LADDER_BUCKETS / 64];
    struct bucket buckets[LADDER_BUCKETS];
};

void ladder_init(struct ladder *ladder, struct pool *pool);
void ladder_push_late(struct ladder *ladder, struct entry entry);
void ladder_empty_tray(struct ladder *ladder);
struct event *ladder_peek_slowly(struct ladder *ladder);
/* Shows every event to `keep`, in no order, and drops those that it refuses. */
void ladder_filter(struct ladder *ladder, bool (*keep)(void *, struct event *), void *context);

static inline void ladder_push(struct ladder *ladder, struct entry entry)
{
    if (UNLIKELY(entry.time <= ladder->reached)) {
        ladder_push_late(ladder, entry);
        return;
    }
    ladder->tray[ladder->tray_count++] = entry;
    if (UNLIKELY(ladder->tray_count == LADDER_TRAY))
        ladder_empty_tray(ladder);
}

/* The earliest event, or NULL. */
static inline struct event *ladder_peek(struct ladder *ladder)
{
    if (LIKELY(ladder->next != ladder->end && ladder->late.count == 0))
        return ladder->next->event;
    return ladder_peek_slowly(ladder);
}

/* Removes the event that ladder_peek() has just returned. */
static inline void ladder_pop(struct ladder *ladder, const struct event *event)
{
    if (UNLIKELY(ladder->late.count) && ladder->late.items[0].event == event) {
        entries_pop(&ladder->late);
        return;
    }
    struct entry *next = ++ladder->next;
    if (ladder->end - next > 16) {
        __builtin_prefetch(next[16].event);
        __builtin_prefetch(next[8].event->lp);
    }
}
