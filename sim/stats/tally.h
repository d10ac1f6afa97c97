/* How a tally holds its sums. Everything is an integer that is only ever added to, or a minimum or
 * maximum, so nothing depends on order.
 *
 * A double is a 53-bit integer times a power of two. Cell i of a sum collects the terms whose
 * exponent is from 8i to 8i + 7; a term takes 61 bits, which leaves room for 2^66 of them with no
 * carry between cells. A series keeps only the stretch of cells that its values have reached. */
#pragma once

#include "base/bits.h"
#include "sim/stats/stat_table.h"

#define CELL_BITS 8
/* Cell 0 of a sum counts 2^-SUM_BIAS, and cell 0 of a sum of squares 2^-(2 SUM_BIAS). */
#define SUM_BIAS (EXPONENT_BIAS + FRACTION_BITS)
/* A histogram counts magnitudes rounded to 6 bits of fraction, which moves them by under 0.8%. */
#define BUCKET_SHIFT (FRACTION_BITS - 6)

typedef unsigned __int128 cell; /* in two's complement */

struct series {
    cell *cells;
    uint32_t first, count;
};

enum series_kind {
    SERIES_SUM,
    SERIES_SQUARES,
    SERIES_POSITIVE, /* a histogram's buckets; zeros are what the two leave over */
    SERIES_NEGATIVE,
    SERIES_KINDS,
};

struct sums {
    uint64_t count;
    union {
        struct { /* of a counter or a level */
            cell total;
            cell moment; /* the sum of change x time */
        };
        struct { /* of a mean or a histogram */
            double min, max;
        };
    };
    struct series series[]; /* of a mean or a histogram */
};

struct tally {
    const struct stat_table *table;
    struct pool *pool;
    struct sums **sums; /* by lw_stat - 1; NULL until observed */
};

static inline bool is_of_reals(enum stat_kind kind)
{
    return kind == STAT_MEAN || kind == STAT_HISTOGRAM;
}
