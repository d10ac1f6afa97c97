/* Sources of traffic: when items start, and how long their bytes take at a rate. The network's
 * flows and the office's paths share this, so that their parameters have the same names and
 * meaning. */
#pragma once

#include "rounding.h"

/* Stays at LW_NEVER instead of wrapping round, so that a send reports the overflow. */
static inline lw_time time_add(lw_time a, lw_time b)
{
    return a + b < a ? LW_NEVER : a + b;
}

struct arrivals {
    lw_time start, every;
    uint64_t count; /* LW_NEVER: no limit */
    bool is_poisson;
};

extern const char *const arrival_kinds[];

// clang-format off
#define ARRIVAL_PARAMS(usual_gap, usual_kind)                                                  \
    LW_PARAM(LW_DURATION, "every", usual_gap, "the mean time between items", .least = 1),      \
    LW_PARAM(LW_CHOICE, "arrivals", usual_kind, "how they are spaced", .choices = arrival_kinds), \
    LW_PARAM(LW_DURATION, "start", NULL, "when they begin; by default at once"),               \
    LW_PARAM(LW_INTEGER, "count", NULL, "how many there are; by default no limit", .least = 1, \
             .may_be_unlimited = true)
// clang-format on

/* The field of `own`, or else of `usual`. Either map may be NULL. */
const lw_value *field_or_usual(const lw_value *own, const lw_value *usual, const char *key);
/* The `count` of either map; LW_NEVER if there is no limit. */
uint64_t arrivals_count(lw_setup *model, const lw_value *own, const lw_value *usual);
/* Requires the scenario to have an `end` unless the arrivals have one. */
struct arrivals arrivals_read(lw_setup *model, const lw_value *own, const lw_value *usual);

void arrivals_note_rounding(const struct arrivals *arrivals, const char *name,
                            struct rounding *rounding);
/* What placement should expect of these arrivals, where the busiest come every `shortest_gap`. */
uint32_t arrivals_traffic(const struct arrivals *arrivals, lw_time shortest_gap);

/* The delay from the item before, or from time 0, to item `number`, counted from 0. */
static inline lw_time arrivals_gap(lw_lp *lp, const struct arrivals *arrivals, uint64_t number)
{
    lw_time gap = arrivals->is_poisson
                      ? lw_ticks(lw_random_exponential(lp, (double)arrivals->every))
                  : number ? arrivals->every
                           : 0;
    return number ? gap : time_add(arrivals->start, gap);
}

/* Rounded up to a whole tick. A rate of LW_UNLIMITED takes no time. */
lw_time transfer_time(const lw_setup *model, uint64_t bytes, uint64_t bits_per_second);
double exact_transfer_time(const lw_setup *model, uint64_t bytes, uint64_t bits_per_second);
