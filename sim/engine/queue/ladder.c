#include "sim/engine/queue/ladder.h"

#include <string.h>

#define CHUNK_ENTRIES 31
#define LEAST_HELPING 4
#define MOST_HELPING 1024
#define MOST_LATE 64

struct chunk {
    struct chunk *older; /* always full */
    size_t older_entries;
    struct entry entries[CHUNK_ENTRIES];
};

void ladder_init(struct ladder *ladder, struct pool *pool)
{
    memset(ladder, 0, sizeof *ladder);
    ladder->pool = pool;
    ladder->batch = LEAST_HELPING;
}

static struct chunk *newest_chunk(const struct bucket *bucket)
{
    return (struct chunk *)bucket->limit - 1;
}

static size_t bucket_size(const struct bucket *bucket)
{
    const struct chunk *chunk = newest_chunk(bucket);
    return chunk->older_entries + (size_t)(bucket->cursor - chunk->entries);
}

static NOINLINE void extend(struct ladder *ladder, size_t index)
{
    struct bucket *bucket = &ladder->buckets[index];
    struct chunk *chunk = pool_allocate(ladder->pool, sizeof *chunk);
    chunk->older = bucket->limit ? newest_chunk(bucket) : NULL;
    chunk->older_entries = bucket->limit ? bucket_size(bucket) : 0;
    *bucket = (struct bucket){chunk->entries, chunk->entries + CHUNK_ENTRIES};
    ladder->occupied[index / 64] |= UINT64_C(1) << index % 64;
}

static ALWAYS_INLINE void shelve(struct ladder *ladder, struct entry entry)
{
    unsigned shift = (63 - (unsigned)__builtin_clzll(entry.time ^ ladder->reached)) & ~7U;
    size_t index = (size_t)shift * 32 + ((entry.time >> shift) & 255);
    struct bucket *bucket = &ladder->buckets[index];
    if (UNLIKELY(bucket->cursor == bucket->limit))
        extend(ladder, index);
    *bucket->cursor++ = entry;
}

void ladder_empty_tray(struct ladder *ladder)
{
    for (size_t i = 0, count = ladder->tray_count; i < count; i++)
        shelve(ladder, ladder->tray[i]);
    ladder->shelved += ladder->tray_count;
    ladder->tray_count = 0;
}

static size_t first_occupied(const struct ladder *ladder, size_t from)
{
    for (size_t word = from / 64; word < COUNT_OF(ladder->occupied); word++)
        if (ladder->occupied[word])
            return word * 64 + (size_t)__builtin_ctzll(ladder->occupied[word]);
    return LADDER_BUCKETS;
}

static ALWAYS_INLINE void place(struct ladder *ladder, struct entry entry)
{
    if (entry.time > ladder->reached) {
        shelve(ladder, entry);
        ladder->shelved++;
    } else {
        entries_append(&ladder->front, ladder->pool, entry);
    }
}

/* Empties a bucket, and places each entry anew: in `front` if it has been reached. */
static ALWAYS_INLINE void spill(struct ladder *ladder, size_t index,
                                bool (*keep)(void *, struct event *), void *context)
{
    struct bucket *bucket = &ladder->buckets[index];
    struct chunk *chunk = newest_chunk(bucket);
    size_t count = (size_t)(bucket->cursor - chunk->entries);
    ladder->shelved -= bucket_size(bucket);
    *bucket = (struct bucket){0};
    ladder->occupied[index / 64] &= ~(UINT64_C(1) << index % 64);
    for (struct chunk *older; chunk; chunk = older, count = CHUNK_ENTRIES) {
        older = chunk->older;
        for (size_t line = 0; older && line < sizeof *older; line += CACHE_LINE)
            __builtin_prefetch((char *)older + line);
        for (size_t i = 0; i < count; i++)
            if (!keep || keep(context, chunk->entries[i].event))
                place(ladder, chunk->entries[i]);
        pool_free(ladder->pool, chunk, sizeof *chunk);
    }
}

static void sort_front(struct ladder *ladder)
{
    struct entries *front = &ladder->front;
    if (ladder->scratch.capacity < front->count)
        entries_grow(&ladder->scratch, ladder->pool, front->count);
    entries_sort(front->items, ladder->scratch.items, front->count);
    ladder->heaped = 0;
    ladder->next = front->items;
    ladder->end = front->count ? front->items + front->count : front->items;
    for (size_t i = 0; i < min_u64(front->count, 17); i++)
        __builtin_prefetch(front->items[i].event);
}

/* Large helpings sort cheaply and prefetch well, but make more of the new events late. */
static void adjust_helping(struct ladder *ladder)
{
    if (ladder->sorted + ladder->late_ones < 512)
        return;
    if (ladder->late_ones > ladder->sorted / 6 && ladder->batch > LEAST_HELPING)
        ladder->batch /= 2;
    else if (ladder->late_ones < ladder->sorted / 16 && ladder->batch < MOST_HELPING)
        ladder->batch *= 2;
    ladder->sorted = ladder->late_ones = 0;
}

static void take_from_buckets(struct ladder *ladder)
{
    ladder_empty_tray(ladder);
    size_t index = 0;
    while (ladder->front.count <= ladder->batch / 2 &&
           (index = first_occupied(ladder, index)) < LADDER_BUCKETS) {
        unsigned shift = (unsigned)(index / 256 * 8);
        uint64_t start = (ladder->reached >> shift >> 8 << 8 | index % 256) << shift;
        bool fits = ladder->front.count + bucket_size(&ladder->buckets[index]) <= ladder->batch;
        if (!fits && ladder->front.count > 0)
            break;
        bool whole = fits || shift == 0;
        ladder->reached = whole ? start + ((UINT64_C(1) << shift) - 1) : start;
        spill(ladder, index, NULL, NULL);
        if (!whole)
            index = 0;
    }
}

static void unshelve_all(struct ladder *ladder)
{
    uint64_t reached = ladder->reached;
    ladder->reached = UINT64_MAX;
    while (ladder->shelved)
        spill(ladder, first_occupied(ladder, 0), NULL, NULL);
    ladder->reached = reached;
    while (ladder->front.count)
        ladder->tray[ladder->tray_count++] = ladder->front.items[--ladder->front.count];
}

/* With so few events, most buckets would hold one, and a pass with no branch costs less. */
static void take_from_tray(struct ladder *ladder)
{
    struct entry *tray = ladder->tray;
    size_t count = ladder->tray_count, taken = 0;
    if (count == 0)
        return;
    uint64_t bound = add_saturating(ladder->reached, ladder->stride);
    uint8_t places[LADDER_TRAY];
    for (size_t i = 0; i < count; i++) {
        places[taken] = (uint8_t)i;
        taken += tray[i].time <= bound;
    }
    if (taken == 0) {
        uint64_t least = UINT64_MAX;
        for (size_t i = 0; i < count; i++)
            least = min_u64(least, tray[i].time);
        ladder->stride = add_saturating(ladder->stride, ladder->stride + 1);
        ladder->reached = least - 1;
        take_from_tray(ladder);
        return;
    }
    ladder->stride = taken > ladder->batch ? ladder->stride - ladder->stride / 4
                                           : add_saturating(ladder->stride, ladder->stride / 8 + 1);
    while (taken-- > 0) {
        struct entry *entry = &tray[places[taken]];
        entries_append(&ladder->front, ladder->pool, *entry);
        ladder->reached = max_u64(ladder->reached, entry->time);
        *entry = tray[--count];
    }
    ladder->tray_count = count;
}

static void refill(struct ladder *ladder)
{
    adjust_helping(ladder);
    ladder->front.count = 0;
    if (ladder->beyond.count) {
        struct entries emptied = ladder->front;
        ladder->front = ladder->beyond;
        ladder->beyond = emptied;
        sort_front(ladder);
        return;
    }
    ladder->reached_before = ladder->reached;
    if (ladder->shelved + ladder->tray_count <= LADDER_TRAY * 3 / 4)
        unshelve_all(ladder);
    if (ladder->shelved)
        take_from_buckets(ladder);
    else
        take_from_tray(ladder);
    ladder->sorted += ladder->front.count;
    sort_front(ladder);
}

/* Places anew, and sorts, what is left of `front` and all that is late. */
static void merge_late(struct ladder *ladder, bool (*keep)(void *, struct event *), void *context)
{
    ladder->front.count = 0;
    for (const struct entry *entry = ladder->next; entry != ladder->end; entry++)
        if (!keep || keep(context, entry->event))
            place(ladder, *entry);
    struct entries *lists[] = {&ladder->late, &ladder->beyond};
    for (size_t list = 0; list < COUNT_OF(lists); lists[list++]->count = 0)
        for (size_t i = 0; i < lists[list]->count; i++)
            if (!keep || keep(context, lists[list]->items[i].event))
                place(ladder, lists[list]->items[i]);
    sort_front(ladder);
}

/* After a jump to a far event, or a deep rollback, nearly everything would be late. */
static void climb_back(struct ladder *ladder)
{
    ladder_empty_tray(ladder);
    uint64_t time = ladder->late.items[0].time;
    size_t rung = (63 - (size_t)__builtin_clzll((time ^ ladder->reached) | 1)) / 8;
    ladder->reached = time;
    for (size_t index = 0; (index = first_occupied(ladder, index)) < rung * 256;)
        spill(ladder, index, NULL, NULL);
    merge_late(ladder, NULL, NULL);
}

void ladder_push_late(struct ladder *ladder, struct entry entry)
{
    /* A smaller batch would not have helped a straggler, or an event that was undone. */
    ladder->late_ones += entry.time > ladder->reached_before;
    if (ladder->next == ladder->end || entry_less(ladder->end - 1, &entry)) {
        entries_append(&ladder->beyond, ladder->pool, entry);
        return;
    }
    entries_push(&ladder->late, ladder->pool, entry);
    if (++ladder->heaped > MOST_LATE + ladder->beyond.count + (size_t)(ladder->end - ladder->next))
        climb_back(ladder);
}

struct event *ladder_peek_slowly(struct ladder *ladder)
{
    const struct entry *late = ladder->late.items;
    if (ladder->late.count)
        return entry_less(ladder->next, late) ? ladder->next->event : late->event;
    refill(ladder);
    return ladder->next == ladder->end ? NULL : ladder->next->event;
}

void ladder_filter(struct ladder *ladder, bool (*keep)(void *, struct event *), void *context)
{
    ladder_empty_tray(ladder);
    merge_late(ladder, keep, context);
    for (size_t index = 0; index < LADDER_BUCKETS; index++)
        if (ladder->buckets[index].limit)
            spill(ladder, index, keep, context);
}
