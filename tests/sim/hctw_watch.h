/* Runs under hctw with an observer that sees all workers at once, and asserts the paper's
 * invariants at each of their steps and on each record that crosses a gateway. */
#pragma once

#include "trial.h"

struct hctw_watch {
    uint64_t crossings;          /* of a gateway, by an event */
    uint64_t timestamp_releases; /* those of them under `sync.release: timestamp` */
    uint64_t ivt_ahead;          /* steps at which IVT was above CVT */
    uint64_t violations;
};

/* Summed over all runs so far. */
extern struct hctw_watch hctw_watch;

/* For trial_adapt_plan. It leaves other protocols alone. */
void hctw_watch_plan(struct plan *plan);
