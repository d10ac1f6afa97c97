/* What an engine notes for its worker's profile: which LPs are busiest, and which cause and suffer
 * rollbacks. The tables have a fixed size, so that profiling takes the same memory for ten million
 * LPs as for ten. */
#pragma once

#include "proto/stopwatch.h"

#define RANKING_BITS 8
#define TRAFFIC_COLUMNS 64
#define HISTOGRAM_BINS 40

/* The heaviest LPs of a stream. Those that hash to one slot hold a majority vote for it, after
 * Boyer and Moore, "MJRTY", so an LP keeps its slot if it outweighs its rivals there together. */
struct ranking {
    struct rank {
        uint64_t lp, votes;
        uint64_t weight, count; /* since it took the slot, so never too high */
        uint64_t heaviest;
    } slots[1 << RANKING_BITS];
};

static inline void ranking_add(struct ranking *ranking, uint64_t lp, uint64_t weight)
{
    struct rank *rank = &ranking->slots[lp * UINT64_C(0x9e3779b97f4a7c15) >> (64 - RANKING_BITS)];
    if (rank->lp != lp) {
        if (rank->votes > weight)
            rank->votes -= weight;
        else
            *rank = (struct rank){lp, weight - rank->votes, weight, 1, weight};
        return;
    }
    rank->votes += weight;
    rank->weight += weight;
    rank->count++;
    rank->heaviest = max_u64(rank->heaviest, weight);
}

/* Bin 0 counts zeros, and bin i from 2^(i-1) to below 2^i. The last has no top. */
struct histogram {
    uint64_t bins[HISTOGRAM_BINS];
};

static inline void histogram_add(struct histogram *histogram, uint64_t value, uint64_t count)
{
    uint64_t bin = value ? 64 - (uint64_t)__builtin_clzll(value) : 0;
    histogram->bins[min_u64(bin, HISTOGRAM_BINS - 1)] += count;
}

struct meter {
    struct stopwatch stopwatch;
    bool is_on;
    unsigned traffic_shift; /* a column is 2^this workers */
    uint64_t random;
    uint64_t turn_weight;              /* how many turns a timed one stands for */
    uint64_t event_stride;             /* one event in this many is timed by itself */
    uint64_t traffic[TRAFFIC_COLUMNS]; /* events sent */
    struct histogram rollback_lengths;
    struct ranking causes, victims; /* by events undone */
    struct ranking busiest;         /* by nanoseconds */
};

/* Not the model's randomness: it only picks what is timed. */
static inline uint64_t meter_draw_below(struct meter *meter, uint32_t limit)
{
    meter->random = meter->random * UINT64_C(6364136223846793005) + 1;
    return (meter->random >> 32) * limit >> 32;
}

static inline void meter_note_rollback(struct meter *meter, uint64_t cause, uint64_t victim,
                                       uint64_t length)
{
    if (!meter->is_on)
        return;
    histogram_add(&meter->rollback_lengths, length, 1);
    ranking_add(&meter->causes, cause, length);
    ranking_add(&meter->victims, victim, length);
}
