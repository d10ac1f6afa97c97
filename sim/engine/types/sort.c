/* Sorting the events that are due next. Comparison sorts lose most of their time to branches that
 * cannot be predicted, so these count and deal instead. Models with a clock have many events at one
 * time, so ties are no rare case. */
#include "sim/engine/types/entry.h"

#include <string.h>

#define INSERTION_LIMIT 3
#define RANK_BITS 8
#define RANK_LIMIT (1 << RANK_BITS)
#define LANES 8
#define MOST_BIN_BITS 11
#define EVEN_BIN 8   /* with fewer in every bin, an insertion sort has little left to do */
#define BIN_GROUP 64 /* otherwise small bins are sorted together, up to this many entries */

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

static unsigned bit_length(uint64_t value)
{
    return value ? 64 - (unsigned)__builtin_clzll(value) : 0;
}

static void sort_range(struct entry *items, struct entry *scratch, size_t count, uint64_t least,
                       uint64_t most);

static uint64_t above(uint64_t value, uint64_t differing)
{
    return differing ? value & ~(UINT64_MAX >> __builtin_clzll(differing)) : value;
}

/* Gives a field of the key the next bits of a word, as many as `differing` has. Returns the factor
 * that puts it there, or 0 if it or an earlier field does not fit. */
static ALWAYS_INLINE uint64_t take_bits(int *room, uint64_t differing)
{
    *room -= (int)bit_length(differing);
    return *room >= 0 && differing ? UINT64_C(1) << *room : 0;
}

/* Entries that tie lend their `time` to the rest of the key, packed into the bits in which it
 * differs among them. Those that still tie after that come here again, with fewer such bits. */
static void sort_ties(struct entry *items, struct entry *scratch, size_t count)
{
    struct key first = items[0].event->key, differing = {0};
    for (size_t i = 1; i < count; i++) {
        const struct key *key = &items[i].event->key;
        differing.sent |= key->sent ^ first.sent;
        differing.sender |= key->sender ^ first.sender;
        differing.depth |= key->depth ^ first.depth;
        differing.index |= key->index ^ first.index;
    }
    int room = 64;
    uint64_t sent = take_bits(&room, differing.sent), depth = take_bits(&room, differing.depth);
    uint64_t sender = take_bits(&room, differing.sender), index = take_bits(&room, differing.index);
    if (room == 64)
        return;
    /* Each field's higher bits are the same in all, and add this much. */
    uint64_t common = above(first.sent, differing.sent) * sent +
                      above(first.depth, differing.depth) * depth +
                      above(first.sender, differing.sender) * sender +
                      above(first.index, differing.index) * index;
    uint64_t tied = items[0].time, least = UINT64_MAX, most = 0;
    for (size_t i = 0; i < count; i++) {
        const struct key *key = &items[i].event->key;
        items[i].time = key->sent * sent + key->depth * depth + key->sender * sender +
                        key->index * index - common;
        least = min_u64(least, items[i].time);
        most = max_u64(most, items[i].time);
    }
    sort_range(items, scratch, count, least, most);
#pragma GCC unroll 4
    for (size_t i = 0; i < count; i++)
        items[i].time = tied;
}

typedef int32_t lanes __attribute__((vector_size(LANES * sizeof(int32_t))));

/* A value's rank is the number of smaller ones. That is a square number of comparisons, but they
 * take no branch, and go sixteen at a time. */
__attribute__((target_clones("avx2", "default"))) static void
count_smaller(const lanes *values, lanes *ranks, size_t count)
{
    const int32_t *each = (const int32_t *)values;
    for (size_t block = 0; block * LANES < count; block += 2) {
        lanes low = values[block], high = values[block + 1], low_ranks = {0}, high_ranks = {0};
        for (size_t i = 0; i < count; i += 4) {
#pragma GCC unroll 4
            for (size_t j = 0; j < 4; j++) {
                low_ranks -= low > each[i + j];
                high_ranks -= high > each[i + j];
            }
        }
        ranks[block] = low_ranks;
        ranks[block + 1] = high_ranks;
    }
}

/* Ranks by the leading bits of the time, then sorts what those could not tell apart. */
static void sort_by_rank(struct entry *items, struct entry *scratch, size_t count, uint64_t least,
                         uint64_t span)
{
    unsigned shift = bit_length(span >> (31 - RANK_BITS));
    union {
        lanes blocks[RANK_LIMIT / LANES + 2];
        int32_t each[RANK_LIMIT + 2 * LANES];
    } values, ranks;
    for (size_t i = 0; i < count; i++) {
        scratch[i] = items[i];
        values.each[i] = (int32_t)((items[i].time - least) >> shift << RANK_BITS | i);
    }
    for (size_t i = 0; i < 2 * (size_t)LANES; i++)
        values.each[count + i] = INT32_MAX;
    count_smaller(values.blocks, ranks.blocks, count);
    for (size_t i = 0; i < count; i++)
        items[ranks.each[i]] = scratch[i];

    for (size_t end = 1; end < count; end++) {
        if (LIKELY(items[end - 1].time < items[end].time))
            continue;
        uint64_t lead = (items[end].time - least) >> shift;
        size_t start = end - 1;
        while (start > 0 && (items[start - 1].time - least) >> shift == lead)
            start--;
        while (end < count && (items[end].time - least) >> shift == lead)
            end++;
        entries_sort(items + start, scratch, end - start);
    }
}

/* Deals the entries into more bins than there are entries, so that few are left to compare. */
static void sort_by_bins(struct entry *items, struct entry *scratch, size_t count, uint64_t least,
                         uint64_t span)
{
    unsigned shift = bit_length(span >> min_u64(bit_length(count) + 1, MOST_BIN_BITS));
    size_t bins = (span >> shift) + 1;
    uint32_t starts[((size_t)1 << MOST_BIN_BITS) + 1];
    memset(starts, 0, bins * sizeof *starts);
    uint32_t fullest = 0;
    for (size_t i = 0; i < count; i++)
        fullest |= starts[(items[i].time - least) >> shift]++;
    for (uint32_t bin = 0, total = 0; bin < bins; bin++)
        starts[bin] = total += starts[bin];
    memcpy(scratch, items, count * sizeof *items);
    for (size_t i = count; i-- > 0;)
        items[--starts[(scratch[i].time - least) >> shift]] = scratch[i];
    if (fullest < EVEN_BIN) {
        insertion_sort(items, count);
        return;
    }
    starts[bins] = (uint32_t)count;
    for (size_t first = 0, end; first < bins; first = end) {
        for (end = first + 1; end < bins && starts[end + 1] - starts[first] <= BIN_GROUP;)
            end++;
        entries_sort(items + starts[first], scratch, starts[end] - starts[first]);
    }
}

static void sort_range(struct entry *items, struct entry *scratch, size_t count, uint64_t least,
                       uint64_t most)
{
    if (count <= RANK_LIMIT)
        sort_by_rank(items, scratch, count, least, most - least);
    else
        sort_by_bins(items, scratch, count, least, most - least);
}

void entries_sort(struct entry *items, struct entry *scratch, size_t count)
{
    if (count <= INSERTION_LIMIT) {
        insertion_sort(items, count);
        return;
    }
    uint64_t least = items[0].time, most = least;
#pragma GCC unroll 2
    for (size_t i = 1; i < count; i++) {
        least = min_u64(least, items[i].time);
        most = max_u64(most, items[i].time);
    }
    if (least == most)
        sort_ties(items, scratch, count);
    else
        sort_range(items, scratch, count, least, most);
}
