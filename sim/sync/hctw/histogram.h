/* The distribution of a figure, for the medians and percentiles that `hctw` reports. Buckets widen
 * with the value, so the space is fixed and each value is kept to within 1/32. */
#pragma once

#include "base/common.h"

#define FINE_HISTOGRAM_BITS 4
#define FINE_HISTOGRAM_STEPS (1U << FINE_HISTOGRAM_BITS) /* to a doubling */

struct fine_histogram {
    uint64_t count;
    uint64_t buckets[64 * FINE_HISTOGRAM_STEPS];
};

static inline void fine_histogram_add(struct fine_histogram *histogram, uint64_t value)
{
    unsigned shift =
        (unsigned)(63 - __builtin_clzll(value | FINE_HISTOGRAM_STEPS)) - FINE_HISTOGRAM_BITS;
    histogram->buckets[(size_t)shift * FINE_HISTOGRAM_STEPS + (value >> shift)]++;
    histogram->count++;
}

/* 0 if nothing was added. */
static inline uint64_t fine_histogram_percentile(const struct fine_histogram *histogram,
                                                 unsigned percent)
{
    uint64_t rank = (histogram->count * percent + 99) / 100;
    unsigned bucket = 0;
    for (uint64_t seen = histogram->buckets[0]; seen < rank;)
        seen += histogram->buckets[++bucket];
    unsigned shift = bucket < FINE_HISTOGRAM_STEPS ? 0 : bucket / FINE_HISTOGRAM_STEPS - 1;
    return ((uint64_t)(bucket - shift * FINE_HISTOGRAM_STEPS) << shift) +
           (UINT64_C(1) << shift) / 2;
}
