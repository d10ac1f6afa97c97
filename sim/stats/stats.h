/* The sums behind a model's statistics. Each worker adds its committed observations to a tally, and
 * the tallies are merged at the end. The sums are exact, so the order in which observations are
 * added and workers are merged cannot change a bit of the results. */
#pragma once

#include "base/pool.h"

#include <jansson.h>
#include <linewarp/model.h>

struct stat_table;

enum stat_kind {
    STAT_COUNTER,
    STAT_LEVEL,
    STAT_MEAN,
    STAT_HISTOGRAM,
};

struct observation {
    uint32_t stat;
    enum stat_kind kind; /* what the call takes it for; lw_observe says STAT_MEAN */
    uint64_t time;
    union {
        int64_t integer;
        double real;
    };
};

/* Whether a statistic of the declared kind takes an observation of the other. */
static inline bool stat_is_of_kind(enum stat_kind declared, enum stat_kind observed)
{
    return declared == observed || (observed == STAT_MEAN && declared == STAT_HISTOGRAM);
}

/* Costs memory only for the statistics that were observed. */
struct tally *tally_create(const struct stat_table *table, struct pool *pool);
void tally_destroy(struct tally *tally);
/* The observation's kind must be its statistic's. */
void tally_add(struct tally *tally, const struct observation *observation);
/* For a tally whose times count from `start`. Of what comes before, it keeps only the levels. */
void tally_add_from(struct tally *tally, const struct observation *observation, uint64_t start);
/* Forgets all, or all but the value that each level has reached. */
void tally_restart(struct tally *tally, bool keeps_levels);

/* Calls `emit` with pieces of at most 64 KiB, for tally_merge() on another worker or from a file.
 */
void tally_encode(const struct tally *tally, void (*emit)(void *context, const void *, size_t),
                  void *context);
/* False if the piece is malformed. */
bool tally_merge(struct tally *tally, const void *piece, size_t size);

/* The summary's `results`, for a run that covered `duration` ticks. `shared` is the model's. */
json_t *tally_results(const struct tally *tally, const void *shared, uint64_t duration);
/* The same for one interval of a series. `is_wanted` has an item for each statistic, or is NULL. */
json_t *tally_interval_results(const struct tally *tally, const void *shared, uint64_t duration,
                               const bool *is_wanted);
