/* The changes that `sync.protocol: auto` may try, and the measurements under which each is worth a
 * trial. Whether it stays is for the trial to say, so these rules need only leave out what cannot
 * win. */
#pragma once

#include "sim/replan/load.h"
#include "sim/replan/revision.h"

#define GREAT_IMBALANCE 1.3

/* In the order in which they are tried. */
enum candidate {
    TRY_SCATTER,
    TRY_REBALANCE,
    TRY_PHASED,
    TRY_TIMEWARP,
    TRY_ONE_WORKER,
    TRY_CANCELLATION,
    TRY_HCTW,
    TRY_HIERARCHICAL,
    TRY_FEWER_WORKERS,
    TRY_MORE_WORKERS,
    CANDIDATE_COUNT,
};

/* The workers' loads, added up. */
struct survey {
    const struct load *loads;
    double span_ns;
    double rate;            /* committed events in a nanosecond */
    double busy_workers;    /* how many the useful work would keep busy */
    double undone;          /* the share of the events that ran */
    double pending, memory; /* events and bytes */
    uint32_t busiest;       /* worker */
    double imbalance;       /* its load over the mean */
};

struct survey survey_add_up(const struct load *loads, uint32_t count, uint32_t in_use);

static inline bool candidate_moves_lps(enum candidate candidate)
{
    return candidate <= TRY_REBALANCE || candidate == TRY_ONE_WORKER ||
           candidate >= TRY_FEWER_WORKERS;
}

/* Changes `revision`, which describes `plan`, into the candidate. False if that is not worth a
 * trial. `first` is the plan that the run began with. */
bool candidate_propose(enum candidate candidate, const struct survey *survey,
                       const struct plan *first, const struct plan *plan,
                       struct revision *revision);
