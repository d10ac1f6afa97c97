/* The simulator's part of summary.json. */
#include "sim/stats/stats.h"
#include "sim/worker/worker.h"

#include <inttypes.h>

static void report_cascades(const struct engine_counters *engine, json_t *sync)
{
    static const char *const bins[CASCADE_BINS] = {
        "cascade_depth_1",      "cascade_depth_2",       "cascade_depth_3_to_4",
        "cascade_depth_5_to_8", "cascade_depth_9_to_16", "cascade_depth_over_16",
    };
    report_count(sync, "max_cascade_depth", engine->max_cascade_depth);
    for (size_t i = 0; i < CASCADE_BINS; i++)
        report_count(sync, bins[i], engine->cascade_bins[i]);
}

static void add_counts(json_t *totals, json_t *figures)
{
    for (void *each = json_object_iter(figures); each;
         each = json_object_iter_next(figures, each)) {
        const char *name = json_object_iter_key(each);
        if (!json_is_integer(json_object_iter_value(each)))
            continue;
        uint64_t figure = (uint64_t)json_integer_value(json_object_iter_value(each));
        uint64_t sum = (uint64_t)json_integer_value(json_object_get(totals, name));
        report_count(totals, name,
                     strncmp(name, "max_", 4) == 0 ? max_u64(sum, figure) : sum + figure);
    }
}

void summary_add_protocol(const struct worker *worker, json_t *figures)
{
    if (!worker->protocol->report)
        return;
    json_t *own = json_object();
    worker->protocol->report(worker->protocol_state, own);
    add_counts(figures, own);
    json_object_update_missing(figures, own);
    json_decref(own);
}

json_t *summary_figures(const struct worker *worker)
{
    const struct sync_context *sync = &worker->sync;
    const struct engine_counters *engine = engine_counters(sync->engine);
    const struct link_counters *links = endpoint_counters(sync->endpoint);
    const uint32_t *members = &sync->plan->layout.first_member[sync->self];
    json_t *figures = json_object(), *events = json_object(), *link = json_object(),
           *protocol = json_object();
#define X(name) report_count(events, #name, engine->name);
    ENGINE_COUNTERS(X)
#undef X
    if (worker->snapshotter) {
        report_count(events, "committed",
                     engine->committed + worker->snapshotter->loaded.committed);
        report_count(events, "discarded",
                     engine->discarded + worker->snapshotter->loaded.discarded);
    }
#define X(name) report_count(link, #name, links->name);
    LINK_COUNTERS(X)
#undef X
    report_cascades(engine, protocol);
    if (worker->replanner)
        json_object_update(protocol, worker->replanner->figures);
    summary_add_protocol(worker, protocol);
    report_count(figures, "worker", sync->self);
    report_count(figures, "node",
                 membership_node(worker->host->membership,
                                 sync->self / sync->plan->scenario->cluster.workers));
    report_count(figures, "lps", members[1] - members[0]);
    report_count(figures, "peak_memory", engine->peak_memory);
    report_count(figures, "buffer_memory",
                 pool_footprint(&worker->pool) +
                     (worker->replanner ? pool_footprint(&worker->replanner->pool) : 0));
    json_object_set_new(figures, "events", events);
    json_object_set_new(figures, "link", link);
    json_object_set_new(figures, "sync", protocol);
    profile_report(&worker->profile, figures);
    return figures;
}

enum stop_reason summary_reason(const struct worker *root)
{
    if (root->was_cut_short)
        return STOP_INTERRUPTED;
    if (root->result.halt_cause != HALT_NONE)
        return root->result.halt_cause == HALT_FAILED ? STOP_FAILED : STOP_STOPPED;
    return root->result.has_pending ? STOP_END : STOP_DRAINED;
}

static json_t *total(const json_t *workers, const char *section)
{
    json_t *totals = json_object();
    for (size_t i = 0; i < json_array_size(workers); i++)
        add_counts(totals, json_object_get(json_array_get(workers, i), section));
    return totals;
}

/* When a node was lost, the totals are those that it last reported. */
static json_t *known_figures(const struct worker *root)
{
    json_t *workers = json_array();
    for (size_t i = 0; i < json_array_size(root->figures); i++) {
        json_t *figures = json_array_get(root->figures, i);
        if (json_is_object(figures))
            json_array_append(workers, figures);
        else if (i == 0)
            json_array_append_new(workers, summary_figures(root));
    }
    return workers;
}

static uint64_t covered_ticks(const struct worker *root, enum stop_reason reason)
{
    uint64_t end = root->sync.plan->scenario->end;
    if (reason == STOP_DRAINED)
        return root->result.last_time;
    return reason == STOP_END ? end : min_u64(root->progress.committed.time, end);
}

uint64_t summary_ticks(const struct worker *root)
{
    return covered_ticks(root, summary_reason(root));
}

static double paced_seconds(const struct worker *root, uint64_t ticks)
{
    const struct pacing *pacing = &root->pacing;
    if (pacing->ticks_per_second == 0 || ticks < pacing->resumed_at)
        return 0;
    return (double)(ticks - pacing->resumed_at) / (double)pacing->ticks_per_second;
}

static json_t *snapshot_figures(const struct snapshotter *snapshotter)
{
    json_t *figures = json_object();
    report_count(figures, "completed", snapshotter->completed);
    report_count(figures, "failed", snapshotter->failed);
    report_count(figures, "resumed_from", snapshotter->resumed_from);
    report_count(figures, "recoveries", 0);
    return figures;
}

json_t *summary_create(const struct worker *root, enum stop_reason reason)
{
    static const char *const reasons[] = {[STOP_END] = "end",
                                          [STOP_DRAINED] = "drained",
                                          [STOP_STOPPED] = "stopped",
                                          [STOP_INTERRUPTED] = "interrupted",
                                          [STOP_FAILED] = "failed"};
    /* Workers that were cut off had each got to another key: their sums belong to no one state. */
    bool is_whole = reason != STOP_INTERRUPTED && reason != STOP_FAILED;
    uint64_t ticks = covered_ticks(root, reason);
    uint64_t measured = ticks - min_u64(ticks, root->sync.plan->scenario->warmup);
    json_t *workers = known_figures(root), *events = total(workers, "events"),
           *summary = json_object();
    if (json_array_size(workers) < json_array_size(root->figures)) {
        report_count(events, "committed", root->progress.committed_events);
        report_count(events, "processed", root->progress.processed_events);
    }
    json_object_set_new(summary, "digest",
                        is_whole ? json_sprintf("%016" PRIx64, root->result.digest) : json_null());
    json_object_set_new(summary, "stop_reason", json_string(reasons[reason]));
    json_object_set_new(summary, "run_seconds",
                        json_real((double)(root->ended_at - root->started_at) / SECOND));
    report_count(summary, "simulated_ticks", ticks);
    json_object_set_new(summary, "events", events);
    json_object_set_new(summary, "link", total(workers, "link"));
    json_object_set_new(summary, "sync", total(workers, "sync"));
    if (root->snapshotter)
        json_object_set_new(summary, "snapshots", snapshot_figures(root->snapshotter));
    if (scenario_replans(root->sync.plan->scenario))
        json_object_set(summary, "replans", root->replanner->leader.replans);
    json_object_set_new(summary, "workers", workers);
    profile_summarize(summary);
    json_object_set_new(summary, "rollback_overhead",
                        profile_rollback_overhead(summary, paced_seconds(root, ticks)));
    json_object_set_new(summary, "results",
                        is_whole ? tally_results(engine_tally(root->sync.engine),
                                                 root->sync.plan->model->shared, measured)
                                 : json_object());
    return summary;
}
