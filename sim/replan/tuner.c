#include "sim/replan/tuner.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

/* A measurement lasts for this share of the run so far, within limits. */
#define WINDOWS_IN_RUN 64
#define SHORTEST_WINDOW_NS (3 * MILLISECOND)
#define LONGEST_WINDOW_NS SECOND
#define LEAST_EVENTS 1000 /* that a busy worker can run in one */
#define LEAST_GAIN 1.03
#define HOPELESS 0.5         /* of the rate to beat, while a plan still settles */
#define NOISE 0.35           /* of one measurement's rate, at worst */
#define LEAST_MEASUREMENTS 3 /* of the rate to beat */
#define MOST_MEASUREMENTS 5  /* of a trial */
#define CLOSE 0.8
#define TOLERATED_IMBALANCE 1.05
#define SHARE_FOR_TRIALS 0.025
/* What a re-plan takes at the least. */
#define REPLAN_NS 300e3
#define PLANNING_NS_PER_LP 10
#define MOVING_NS_PER_ITEM 40

static uint64_t window_ns(const struct tuner *tuner, uint64_t now)
{
    uint64_t share = min_u64((now - tuner->began_at) / WINDOWS_IN_RUN, LONGEST_WINDOW_NS);
    return max_u64(max_u64(share, SHORTEST_WINDOW_NS), (uint64_t)(LEAST_EVENTS * tuner->event_ns));
}

void tuner_init(struct tuner *tuner, const struct plan *first, uint64_t now, uint64_t time)
{
    const struct scenario *scenario = first->scenario;
    bool is_on = scenario->cluster.rebalance || scenario->sync.protocol == PROTOCOL_AUTO;
    *tuner = (struct tuner){
        .first = first,
        .began_at = now,
        .survey_at = is_on ? now + SHORTEST_WINDOW_NS : NEVER,
        .first_time = time,
        .excess_ns = must_allocate(first->layout.worker_count, sizeof *tuner->excess_ns),
        .recent = must_allocate(first->layout.worker_count, sizeof *tuner->recent),
        .patience = 1,
    };
}

void tuner_drop_trial(struct tuner *tuner)
{
    free(tuner->fallback.worker_of);
    tuner->fallback.worker_of = NULL;
    tuner->is_on_trial = false;
}

void tuner_destroy(struct tuner *tuner)
{
    tuner_drop_trial(tuner);
    free(tuner->excess_ns);
    free(tuner->recent);
}

void tuner_note_replan(struct tuner *tuner, bool has_moved_lps, uint64_t cost_ns, uint64_t now)
{
    if (tuner->survey_at == NEVER)
        return;
    tuner->cost_ns[has_moved_lps] = (double)cost_ns;
    tuner->wasted_ns += (double)cost_ns;
    tuner->has_settled = false;
    tuner->measurements = 0;
    tuner->survey_at = now + window_ns(tuner, now) / 2;
    memset(tuner->excess_ns, 0, tuner->first->layout.worker_count * sizeof *tuner->excess_ns);
    memset(tuner->recent, 0, tuner->first->layout.worker_count * sizeof *tuner->recent);
}

static double cost_of(const struct tuner *tuner, enum candidate candidate,
                      const struct survey *survey, uint32_t workers)
{
    double lps = tuner->first->model->lp_count, cost = REPLAN_NS + PLANNING_NS_PER_LP * lps;
    if (candidate_moves_lps(candidate))
        cost += MOVING_NS_PER_ITEM * (lps + survey->pending) /
                (candidate == TRY_ONE_WORKER ? 1 : workers);
    return fmax(cost, REPLAN_NS + tuner->cost_ns[candidate_moves_lps(candidate)]);
}

/* A run with no end is taken to be young. */
static double remaining_ns(const struct tuner *tuner, uint64_t now, uint64_t time)
{
    uint64_t end = tuner->first->scenario->end;
    double elapsed = (double)(now - tuner->began_at);
    if (end == NEVER || time <= tuner->first_time)
        return 4 * elapsed;
    return elapsed * (double)(end - min_u64(time, end)) / (double)(time - tuner->first_time);
}

/* A cumulative sum, after Page, "Continuous Inspection Schemes": noise cancels out of it, and a
 * lasting imbalance adds up. */
static void add_excess(struct tuner *tuner, const struct survey *survey, uint32_t workers)
{
    tuner->most_excess_ns = 0;
    double tolerated = TOLERATED_IMBALANCE * survey->busy_workers / workers;
    for (uint32_t i = 0; i < workers; i++) {
        const struct load *load = &survey->loads[i];
        double excess = load_useful_ns(load) - tolerated * (double)load->span_ns;
        tuner->excess_ns[i] = fmax(tuner->excess_ns[i] + excess, 0);
        tuner->most_excess_ns = fmax(tuner->most_excess_ns, tuner->excess_ns[i]);
    }
}

struct outlook {
    double remaining_ns, elapsed_ns, window_ns;
};

static bool can_afford(const struct tuner *tuner, enum candidate candidate,
                       const struct survey *survey, const struct outlook *outlook, uint32_t workers)
{
    double cost = cost_of(tuner, candidate, survey, workers);
    if (candidate == TRY_SCATTER && !tuner->has_rebalanced)
        return false;
    double patience = candidate == TRY_REBALANCE ? tuner->patience : 1;
    if (candidate <= TRY_REBALANCE)
        return tuner->most_excess_ns > patience * (cost + outlook->window_ns / 2) &&
               outlook->remaining_ns * (1 - 1 / survey->imbalance) > 2 * cost;
    /* While the load is very uneven, balance comes first, unless it has been seen not to help. */
    if (survey->imbalance > GREAT_IMBALANCE && tuner->patience == 1)
        return false;
    double risk = 2 * cost + outlook->window_ns / 2;
    return tuner->measurements >= LEAST_MEASUREMENTS && outlook->remaining_ns > 16 * risk &&
           tuner->wasted_ns + risk <
               SHARE_FOR_TRIALS * (outlook->elapsed_ns + outlook->remaining_ns);
}

static bool begin_trial(struct tuner *tuner, const struct plan *plan, const struct survey *survey,
                        uint64_t now, uint64_t time, struct revision *revision)
{
    const struct revision in_force = *revision;
    struct outlook outlook = {remaining_ns(tuner, now, time), (double)(now - tuner->began_at),
                              (double)window_ns(tuner, now)};
    bool is_auto = plan->scenario->sync.protocol == PROTOCOL_AUTO;
    for (enum candidate candidate = 0; candidate < CANDIDATE_COUNT; candidate++) {
        if ((!is_auto && candidate != TRY_REBALANCE) || now < tuner->not_before[candidate] ||
            !can_afford(tuner, candidate, survey, &outlook, in_force.workers))
            continue;
        *revision = in_force;
        tuner->has_rebalanced |= candidate == TRY_REBALANCE;
        if (!candidate_propose(candidate, survey, tuner->first, plan, revision)) {
            tuner->patience *= candidate == TRY_REBALANCE ? 2 : 1;
            continue;
        }
        tuner->is_on_trial = true;
        tuner->candidate = candidate;
        tuner->not_before[candidate] = now + WINDOWS_IN_RUN * window_ns(tuner, now);
        tuner->rate_to_beat = survey->rate;
        tuner->fallback = in_force;
        if (revision->worker_of)
            tuner->fallback.worker_of = placement_of(&plan->layout, plan->layout.worker_count);
        return true;
    }
    return false;
}

/* A close result may be noise, and is looked at again sooner. */
static uint64_t next_trial_at(const struct tuner *tuner, double ratio, uint64_t now)
{
    return now + (ratio > CLOSE ? 1 : 4) * (uint64_t)WINDOWS_IN_RUN * window_ns(tuner, now);
}

/* The change that would undo the one on trial, which has just been measured too. */
static enum candidate reverse_of(const struct tuner *tuner)
{
    static const enum candidate by_protocol[] = {[PROTOCOL_TIMEWARP] = TRY_TIMEWARP,
                                                 [PROTOCOL_HIERARCHICAL] = TRY_HIERARCHICAL,
                                                 [PROTOCOL_HCTW] = TRY_HCTW,
                                                 [PROTOCOL_PHASED] = TRY_PHASED};
    enum candidate candidate = tuner->candidate;
    if (candidate == TRY_ONE_WORKER || candidate == TRY_FEWER_WORKERS)
        return TRY_MORE_WORKERS;
    if (candidate == TRY_MORE_WORKERS)
        return tuner->fallback.workers == 1 ? TRY_ONE_WORKER : TRY_FEWER_WORKERS;
    if (candidate_moves_lps(candidate) || candidate == TRY_CANCELLATION)
        return candidate;
    return by_protocol[tuner->fallback.protocol];
}

/* True if the run is to go back. */
static bool end_trial(struct tuner *tuner, double ratio, uint64_t now, struct revision *revision)
{
    bool has_won = ratio >= LEAST_GAIN;
    if (tuner->candidate == TRY_REBALANCE) {
        tuner->not_before[TRY_REBALANCE] = 0;
        tuner->patience = has_won ? fmax(tuner->patience / 2, 1) : 4 * tuner->patience;
    } else if (has_won) {
        tuner->not_before[reverse_of(tuner)] = next_trial_at(tuner, 1 / ratio, now);
    } else {
        tuner->not_before[tuner->candidate] = next_trial_at(tuner, ratio, now);
    }
    if (has_won) {
        tuner->wasted_ns = 0;
    } else {
        *revision = tuner->fallback;
        tuner->fallback.worker_of = NULL;
        snprintf(revision->reason, sizeof revision->reason,
                 "back again: the trial ran at %.2f times the rate", ratio);
    }
    tuner_drop_trial(tuner);
    return !has_won;
}

/* A close result needs more measurements, and they cost little, since it is close. */
static bool is_clear(const struct tuner *tuner, double ratio)
{
    if (tuner->measurements == 0)
        return ratio < HOPELESS;
    return tuner->measurements >= MOST_MEASUREMENTS ||
           fabs(log(ratio / LEAST_GAIN)) > NOISE / sqrt(tuner->measurements);
}

bool tuner_review(struct tuner *tuner, const struct plan *plan, const struct load *loads,
                  uint64_t now, uint64_t time, struct revision *revision)
{
    uint32_t count = plan->layout.worker_count;
    struct survey latest = survey_add_up(loads, count, revision->workers), recent = latest;
    const struct load *busiest = &loads[latest.busiest];
    if (busiest->processed)
        tuner->event_ns = (double)busiest->busy_ns / (double)busiest->processed;
    tuner->survey_at = now + window_ns(tuner, now);
    if (tuner->has_settled) {
        tuner->measurements++;
        for (uint32_t i = 0; i < count; i++)
            load_add(&tuner->recent[i], &loads[i]);
        recent = survey_add_up(tuner->recent, count, revision->workers);
        add_excess(tuner, &latest, revision->workers);
    }
    tuner->has_settled = true;
    if (tuner->is_on_trial) {
        double ratio = recent.rate / tuner->rate_to_beat;
        tuner->wasted_ns += latest.span_ns * fmax(1 - ratio, 0);
        if (!is_clear(tuner, ratio))
            return false;
        if (end_trial(tuner, ratio, now, revision))
            return true;
    }
    return tuner->measurements > 0 && recent.rate > 0 &&
           begin_trial(tuner, plan, &recent, now, time, revision);
}
