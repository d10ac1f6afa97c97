/* The policy behind `cluster.rebalance` and `sync.protocol: auto`, on worker 0.
 *
 * Every change is a trial. The tuner measures the rate of committed events, changes the plan, lets
 * it settle and measures again. If the run is not clearly faster it goes back, and waits longer
 * before it tries that change again. So a run does not swing between two plans.
 *
 * LPs are moved once an imbalance has lost more time than the move will take, after Nicol and
 * Saltz, "Dynamic Remapping of Parallel Computations with Varying Resource Demands". Other trials
 * have no such evidence for them, and together may cost only a small share of the run. */
#pragma once

#include "sim/replan/candidates.h"

struct tuner {
    const struct plan *first;
    bool has_settled;             /* the first measurement of a plan does not count */
    uint32_t measurements;        /* that do */
    uint64_t began_at, survey_at; /* survey_at is NEVER if there is nothing to tune */
    double event_ns;
    uint64_t first_time; /* in ticks, where this start of the run began */

    struct load *recent; /* of each worker, since the plan has settled */
    uint64_t not_before[CANDIDATE_COUNT];
    double *excess_ns; /* of each worker: how long it has been busier than the mean */
    double most_excess_ns;
    double patience; /* with imbalance; it grows with each move that did not help */
    bool has_rebalanced;
    double cost_ns[2]; /* of the last re-plan that moved no LPs, and some */
    double wasted_ns;  /* on trials, since one last won */

    bool is_on_trial;
    enum candidate candidate;
    struct revision fallback;
    double rate_to_beat;
};

/* `time` is the simulated time that is committed. */
void tuner_init(struct tuner *tuner, const struct plan *first, uint64_t now, uint64_t time);
void tuner_destroy(struct tuner *tuner);

/* Takes the load of each worker. `revision` comes in as the plan in force; true if it is changed.
 */
bool tuner_review(struct tuner *tuner, const struct plan *plan, const struct load *loads,
                  uint64_t now, uint64_t time, struct revision *revision);
/* After every re-plan. */
void tuner_note_replan(struct tuner *tuner, bool has_moved_lps, uint64_t cost_ns, uint64_t now);
/* When the change on trial was not made, or another has overtaken it. */
void tuner_drop_trial(struct tuner *tuner);
