#include "sim/engine/types/entry.h"

#include "base/heap.h"

#include <string.h>

#define INSERTION_SORT_LIMIT 16
#define MOST_BIN_BITS 11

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

static void insertion_sort(struct entry *items, size_t count)
{
    for (size_t i = 1; i < count; i++) {
        if (LIKELY(items[i - 1].time < items[i].time))
            continue;
        struct entry entry = items[i];
        size_t hole = i;
        for (; hole > 0 && entry_less(&entry, &items[hole - 1]); hole--)
            items[hole] = items[hole - 1];
        items[hole] = entry;
    }
}

enum key_field {
    BY_TIME,
    BY_SENT,
    BY_DEPTH,
    BY_SENDER,
    BY_INDEX
};

static uint64_t key_field(const struct key *key, enum key_field field)
{
    switch (field) {
    case BY_SENT:
        return key->sent;
    case BY_DEPTH:
        return key->depth;
    case BY_SENDER:
        return key->sender;
    default:
        return key->index;
    }
}

static void sort_by(struct entry *items, struct entry *scratch, size_t count, enum key_field field);

/* Entries that tie lend their `time` to the key's next field. */
static void sort_ties(struct entry *items, struct entry *scratch, size_t count,
                      enum key_field field)
{
    uint64_t tied = items[0].time;
    for (size_t i = 0; i < count; i++)
        items[i].time = key_field(&items[i].event->key, field);
    sort_by(items, scratch, count, field);
    for (size_t i = 0; i < count; i++)
        items[i].time = tied;
}

/* Deals the entries into more bins than there are entries, so that few are left to compare. */
static void sort_by(struct entry *items, struct entry *scratch, size_t count, enum key_field field)
{
    uint64_t least = UINT64_MAX, most = 0;
    for (size_t i = 0; i < count; i++) {
        least = min_u64(least, items[i].time);
        most = max_u64(most, items[i].time);
    }
    if (least == most) {
        if (field != BY_INDEX)
            sort_ties(items, scratch, count, field + 1);
        return;
    }

    int bin_bits = (int)min_u64(65 - (unsigned)__builtin_clzll(count), MOST_BIN_BITS);
    int span_bits = 64 - __builtin_clzll(most - least);
    int shift = span_bits > bin_bits ? span_bits - bin_bits : 0;
    size_t bins = ((most - least) >> shift) + 1;
    uint32_t starts[(size_t)1 << MOST_BIN_BITS];
    memset(starts, 0, bins * sizeof *starts);
    uint32_t fullest = 0;
    for (size_t i = 0; i < count; i++)
        fullest |= starts[(items[i].time - least) >> shift]++;
    for (uint32_t bin = 0, total = 0; bin < bins; bin++)
        starts[bin] = total += starts[bin];
    memcpy(scratch, items, count * sizeof *items);
    for (size_t i = count; i-- > 0;)
        items[--starts[(scratch[i].time - least) >> shift]] = scratch[i];

    if (fullest < INSERTION_SORT_LIMIT) {
        insertion_sort(items, count);
        return;
    }
    for (size_t bin = 0; bin < bins; bin++) {
        size_t size = (bin + 1 < bins ? starts[bin + 1] : count) - starts[bin];
        if (size > INSERTION_SORT_LIMIT)
            sort_by(items + starts[bin], scratch, size, field);
        else
            insertion_sort(items + starts[bin], size);
    }
}

void entries_sort(struct entry *items, struct entry *scratch, size_t count)
{
    if (count <= INSERTION_SORT_LIMIT / 2)
        insertion_sort(items, count);
    else
        sort_by(items, scratch, count, BY_TIME);
}
