/* What the event queues hold: a pointer to an event, beside a copy of its time. Most comparisons
 * need only the time, so sorting seldom has to load the event's own cache line. */
#pragma once

#include "base/pool.h"
#include "sim/engine/types/event.h"

struct entry {
    uint64_t time;
    struct event *event;
};

struct entries {
    struct entry *items;
    uint32_t count, capacity;
};

static inline bool entry_less(const struct entry *a, const struct entry *b)
{
    if (LIKELY(a->time != b->time))
        return a->time < b->time;
    return key_less(&a->event->key, &b->event->key);
}

void entries_grow(struct entries *entries, struct pool *pool, size_t capacity);
void entries_free(struct entries *entries, struct pool *pool);

static inline void entries_append(struct entries *entries, struct pool *pool, struct entry entry)
{
    if (UNLIKELY(entries->count == entries->capacity))
        entries_grow(entries, pool, (size_t)entries->count + 1);
    entries->items[entries->count++] = entry;
}

/* As a binary heap, least first. */
void entries_push(struct entries *heap, struct pool *pool, struct entry entry);
void entries_pop(struct entries *heap);

/* Into key order. `scratch` has room for `count` entries. */
void entries_sort(struct entry *items, struct entry *scratch, size_t count);
