/* How much of a model could run at once, whatever the protocol, after Berry and Jefferson,
 * "Critical Path Analysis of Distributed Simulation".
 *
 * An event cannot begin before the one that sent it, nor before its LP's previous event. The
 * longest chain of such events is the critical path, and no number of cores runs the model in fewer
 * steps. Every event counts as one step, and messages as free, so the bound is a generous one. */
#pragma once

#include "sim/simulation.h"

struct parallelism {
    uint64_t events, ticks; /* that were measured, from the start */
    uint64_t critical_path;
    uint64_t placed_path; /* if each of the plan's workers also runs its events in key order */
    bool is_whole;        /* the run has no more events */
    struct error problem; /* what cut the measurement short, or kept it from being made */
};

/* Runs the model on this thread, for `most_events` or until the host is interrupted. It prints
 * nothing, and calls no `commit`. */
struct parallelism parallelism_measure(const struct plan *plan, const struct host *host,
                                       uint64_t most_events);
