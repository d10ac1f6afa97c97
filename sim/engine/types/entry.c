#include "sim/engine/types/entry.h"

#include "base/heap.h"

void entries_grow(struct entries *entries, struct pool *pool, size_t capacity)
{
    capacity = max_u64(capacity, (size_t)entries->capacity * 2);
    CHECK(capacity <= UINT32_MAX);
    entries->items = pool_resize(pool, entries->items, entries->capacity * sizeof(struct entry),
                                 capacity * sizeof(struct entry));
    entries->capacity = (uint32_t)capacity;
}

void entries_free(struct entries *entries, struct pool *pool)
{
    if (entries->items)
        pool_free(pool, entries->items, entries->capacity * sizeof(struct entry));
    *entries = (struct entries){0};
}

static inline bool precedes(UNUSED const void *context, const void *a, const void *b)
{
    return entry_less(a, b);
}

static const struct heap_order by_key = {.item_size = sizeof(struct entry), .precedes = precedes};

void entries_push(struct entries *heap, struct pool *pool, struct entry entry)
{
    entries_append(heap, pool, entry);
    heap_rise(by_key, heap->items, heap->count - 1, &entry);
}

void entries_pop(struct entries *heap)
{
    heap_remove(by_key, heap->items, --heap->count, 0);
}
