#include "sim/snapshot/recovery.h"

#include "base/units.h"
#include "sim/sync/protocol.h"

/* Where the run may go on without a node, the rest must have time to join after the wait. */
static uint64_t deadline_for(const struct scenario *scenario, uint64_t wait_ns, uint64_t now)
{
    const struct cluster_settings *cluster = &scenario->cluster;
    if (scenario_outlives_nodes(scenario))
        wait_ns = add_saturating(max_u64(wait_ns, cluster->timeout_ns), cluster->join_timeout_ns);
    return add_saturating(now, wait_ns);
}

/* A node that comes back may be the first of several to do so. */
struct recovery recovery_begin(const struct scenario *scenario, bool is_resuming, uint64_t now)
{
    bool waits = is_resuming && scenario->snapshots.every_ns != NEVER;
    uint64_t patience =
        max_u64(scenario->cluster.join_timeout_ns, waits ? scenario->snapshots.wait_ns : 0);
    return (struct recovery){.scenario = scenario,
                             .deadline = waits ? deadline_for(scenario, patience, now)
                                               : add_saturating(now, patience)};
}

uint64_t recovery_patience(const struct recovery *recovery, uint64_t now)
{
    return max_u64(recovery->deadline, now + 1) - now;
}

static uint64_t figure(const json_t *summary, const char *name)
{
    return (uint64_t)json_integer_value(
        json_object_get(json_object_get(summary, "snapshots"), name));
}

static void keep_summary(struct recovery *recovery, struct outcome *outcome)
{
    recovery->completed += figure(outcome->summary, "completed");
    recovery->failed += figure(outcome->summary, "failed");
    json_decref(recovery->summary);
    recovery->summary = outcome->summary;
}

bool recovery_goes_on(struct recovery *recovery, struct outcome *outcome, uint64_t now)
{
    const struct scenario *scenario = recovery->scenario;
    if (outcome->had_joined || outcome->has_regrouped)
        recovery->deadline = max_u64(deadline_for(scenario, scenario->snapshots.wait_ns, now),
                                     outcome->had_joined ? 0 : recovery->deadline);
    if (!outcome->lost_peer || now >= recovery->deadline)
        return false;
    if (outcome->had_joined) {
        recovery->loss = outcome->error;
        recovery->recoveries++;
        keep_summary(recovery, outcome);
    } else {
        json_decref(outcome->summary);
    }
    outcome->summary = NULL;
    return true;
}

void recovery_end(struct recovery *recovery, struct outcome *outcome)
{
    if (outcome->had_joined || !recovery->summary) {
        keep_summary(recovery, outcome);
    } else {
        json_object_set(recovery->summary, "stop_reason",
                        json_object_get(outcome->summary, "stop_reason"));
        json_decref(outcome->summary);
    }
    if (!outcome->had_joined && has_failed(&recovery->loss)) {
        recovery->recoveries--;
        if (outcome->lost_peer && scenario_outlives_nodes(recovery->scenario)) {
            outcome->error = (struct error){0};
            fail(&outcome->error,
                 "%s, and the run cannot go on without more than half of its %u nodes "
                 "(snapshots.on_loss)",
                 recovery->loss.message, recovery->scenario->cluster.node_count);
        } else if (outcome->lost_peer) {
            outcome->error = (struct error){0};
            fail(&outcome->error, "%s, and not all nodes were back within %s (snapshots.wait)",
                 recovery->loss.message,
                 format_seconds((double)recovery->scenario->snapshots.wait_ns / SECOND).text);
        }
    }
    outcome->summary = recovery->summary;
    recovery->summary = NULL;
    json_t *figures = json_object_get(outcome->summary, "snapshots");
    report_count(figures, "completed", recovery->completed);
    report_count(figures, "failed", recovery->failed);
    report_count(figures, "recoveries", recovery->recoveries);
}
