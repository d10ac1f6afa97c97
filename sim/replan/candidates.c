#include "sim/replan/candidates.h"

#include "sim/replan/rebalance.h"
#include "sim/setup/placement.h"

#include <stdarg.h>
#include <stdio.h>

/* Links and saved state make an event up to about this much dearer than it is on a lone worker. */
#define MOST_OVERHEAD 3
#define UNDONE_FOR_LAZY 0.05
#define UNDONE_FOR_A_TREE 0.2
/* A worker fails at its budget, so LPs gather only where they fit this many times over. */
#define MEMORY_MARGIN 4

struct survey survey_add_up(const struct load *loads, uint32_t count, uint32_t in_use)
{
    struct survey survey = {.loads = loads, .span_ns = (double)loads[0].span_ns};
    double processed = 1, most = 0;
    for (const struct load *load = loads; load < loads + count; load++) {
        double share = load_useful_ns(load) / (double)load->span_ns;
        survey.rate += (double)load->committed / (double)load->span_ns;
        survey.busy_workers += share;
        survey.undone += (double)load->rolled_back;
        survey.pending += (double)load->pending;
        survey.memory += (double)load->memory;
        processed += (double)load->processed;
        if (share > most) {
            most = share;
            survey.busiest = (uint32_t)(load - loads);
        }
    }
    survey.undone /= processed;
    survey.imbalance = most > 0 ? most * in_use / survey.busy_workers : 1;
    return survey;
}

static PRINTF_LIKE(2, 3) bool because(struct revision *revision, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(revision->reason, sizeof revision->reason, format, arguments);
    va_end(arguments);
    return true;
}

static bool is_scattered(const struct revision *revision)
{
    return strcmp(revision->placement, placement_name(PLACEMENT_SCATTER)) == 0;
}

static bool use_protocol(struct revision *revision, enum protocol_kind protocol)
{
    if (revision->workers == 1 || revision->protocol == protocol)
        return false;
    revision->protocol = protocol;
    return because(revision, "to try %s", protocol_of(protocol)->name);
}

static bool use_workers(struct revision *revision, uint32_t workers, const struct survey *survey,
                        const struct plan *first)
{
    double budget = (double)first->scenario->cluster.memory;
    if (workers == revision->workers ||
        (workers < revision->workers && MEMORY_MARGIN * survey->memory > budget * workers))
        return false;
    because(revision, "to try %u worker%s; the work kept %.1f of %u busy", workers,
            workers == 1 ? "" : "s", survey->busy_workers, revision->workers);
    revision->workers = workers;
    if (is_scattered(revision)) {
        revision->worker_of = placement_scattered(first->model, workers);
    } else {
        revision->worker_of = placement_of(&first->layout, workers);
        revision->placement = placement_name(first->placement);
    }
    return true;
}

static bool use_scatter(struct revision *revision, const struct survey *survey,
                        const struct plan *plan)
{
    if (survey->imbalance < GREAT_IMBALANCE || is_scattered(revision))
        return false;
    revision->worker_of = placement_scattered(plan->model, revision->workers);
    revision->placement = placement_name(PLACEMENT_SCATTER);
    return because(revision,
                   "moving LPs did not end the imbalance: worker %u had %.1f times the "
                   "mean load",
                   survey->busiest, survey->imbalance);
}

static bool use_balance(struct revision *revision, const struct survey *survey,
                        const struct plan *plan)
{
    revision->worker_of = rebalance(&plan->layout, survey->loads, revision->workers);
    if (!is_scattered(revision))
        revision->placement = "rebalanced";
    return revision->worker_of && because(revision, "worker %u had %.2f times the mean load",
                                          survey->busiest, survey->imbalance);
}

static bool use_other_cancellation(struct revision *revision, const struct survey *survey)
{
    bool is_lazy = revision->cancellation == CANCEL_LAZY;
    revision->cancellation = is_lazy ? CANCEL_AGGRESSIVE : CANCEL_LAZY;
    return survey->undone > (is_lazy ? 0 : UNDONE_FOR_LAZY) &&
           because(revision, "to try %s cancellation; %.0f%% of events were undone",
                   is_lazy ? "aggressive" : "lazy", 100 * survey->undone);
}

bool candidate_propose(enum candidate candidate, const struct survey *survey,
                       const struct plan *first, const struct plan *plan, struct revision *revision)
{
    const struct scenario *scenario = plan->scenario;
    uint32_t workers = revision->workers, all = plan->layout.worker_count;
    bool has_lookahead = plan->layout.lookahead > 0;
    bool has_clusters = scenario->cluster.workers > 1 && workers > scenario->cluster.workers;
    switch (candidate) {
    case TRY_SCATTER:
        return use_scatter(revision, survey, plan);
    case TRY_REBALANCE:
        return use_balance(revision, survey, plan);
    case TRY_PHASED:
        return has_lookahead && use_protocol(revision, PROTOCOL_PHASED);
    case TRY_TIMEWARP:
        return use_protocol(revision, PROTOCOL_TIMEWARP);
    case TRY_ONE_WORKER:
        return survey->busy_workers < MOST_OVERHEAD && use_workers(revision, 1, survey, first);
    case TRY_CANCELLATION:
        return use_other_cancellation(revision, survey);
    case TRY_HCTW:
        return has_lookahead && has_clusters && !scenario->sync.links &&
               use_protocol(revision, PROTOCOL_HCTW);
    case TRY_HIERARCHICAL:
        return workers > 2 && survey->undone > UNDONE_FOR_A_TREE &&
               use_protocol(revision, PROTOCOL_HIERARCHICAL);
    case TRY_FEWER_WORKERS:
        return workers > 2 && 2 * survey->busy_workers < workers &&
               use_workers(revision, (workers + 1) / 2, survey, first);
    case TRY_MORE_WORKERS:
        return use_workers(revision, (uint32_t)min_u64(2 * (uint64_t)workers, all), survey, first);
    default:
        return false;
    }
}
