#include "sim/snapshot/survivors.h"

#include "sim/sync/protocol.h"

#include <stdio.h>
#include <stdlib.h>

#define MOST_NAMED 8

void survivors_init(struct survivors *survivors, const struct plan *plan,
                    struct membership *membership, uint32_t node)
{
    const struct scenario *scenario = plan->scenario;
    *survivors = (struct survivors){.plan = plan,
                                    .rank = node,
                                    .whole = plan,
                                    .membership = membership,
                                    .replans = json_array()};
    if (!scenario_outlives_nodes(scenario))
        return;
    node_view_init(&survivors->view, node, scenario->cluster.node_count,
                   scenario->fingerprint ^ plan_fingerprint(plan));
    membership->view = &survivors->view;
}

void survivors_destroy(struct survivors *survivors)
{
    plan_destroy(survivors->smaller);
    json_decref(survivors->replans);
}

static json_t *describe_change(const struct node_view *view, const struct view *before)
{
    char names[MOST_NAMED * sizeof ", 1023"] = "";
    uint32_t lost = 0;
    for (uint32_t node = 0; node < view->node_count; node++)
        if (view_has(before, node) && !view_has(&view->current, node) && lost++ < MOST_NAMED)
            snprintf(names + strlen(names), sizeof names - strlen(names), "%s%u",
                     lost > 1 ? ", " : "", node);
    if (lost == 0)
        return json_string("a node came back");
    return json_sprintf(lost == 1 ? "node %s%s was lost" : "nodes %s%s were lost", names,
                        lost > MOST_NAMED ? " and more" : "");
}

static uint64_t count_moved(const struct plan *before, const struct node_view *view_before,
                            const struct plan *plan, const struct node_view *view)
{
    uint32_t workers = plan->scenario->cluster.workers;
    uint64_t moved = 0;
    for (uint32_t lp = 0; lp < plan->model->lp_count; lp++)
        moved += view_place(view_before, before->layout.locations[lp].worker, workers) !=
                 view_place(view, plan->layout.locations[lp].worker, workers);
    return moved;
}

static void list_replan(struct survivors *survivors, const struct plan *plan,
                        const struct node_view *before)
{
    const struct node_view *view = &survivors->view;
    json_t *nodes = json_array(), *description = plan_describe(plan);
    for (uint32_t rank = 0; rank < view->size; rank++)
        json_array_append_new(nodes, json_integer(view->node_of_rank[rank]));
    survivors->pending = json_pack(
        "{sf si so ss ss sO sI so sI sf}", "at_seconds", 0.0, "at_ticks", 0, "reason",
        describe_change(view, &before->current), "protocol", plan->protocol->name, "cancellation",
        plan->scenario->sync.cancellation == CANCEL_LAZY ? "lazy" : "aggressive", "placement",
        json_object_get(description, "placement"), "workers", (json_int_t)plan->layout.worker_count,
        "nodes", nodes, "lps_moved", (json_int_t)count_moved(survivors->plan, before, plan, view),
        "seconds", 0.0);
    json_array_append_new(survivors->replans, survivors->pending);
    json_decref(description);
}

/* A tree or clusters that the scenario spells out name workers that are gone. */
static bool shrink(struct survivors *survivors, const struct node_view *before, struct error *error)
{
    struct scenario *scenario = &survivors->scenario;
    *scenario = *survivors->whole->scenario;
    scenario->cluster.node_count = survivors->view.size;
    scenario->sync.tree = scenario->sync.clusters = scenario->sync.links = NULL;
    struct plan *plan = plan_create_beside(survivors->whole, scenario, error);
    if (!plan)
        return false;
    list_replan(survivors, plan, before);
    plan_destroy(survivors->smaller);
    survivors->plan = survivors->smaller = plan;
    survivors->rank = survivors->view.rank;
    memset(survivors->membership->leases, 0,
           survivors->whole->layout.worker_count * sizeof(struct edge_leases));
    return true;
}

bool survivors_prepare(struct survivors *survivors, bool is_resuming, uint64_t now,
                       struct error *error)
{
    const struct scenario *scenario = survivors->whole->scenario;
    struct node_view *view = survivors->membership->view;
    survivors->started_at = now;
    survivors->lost_at = survivors->lost_at ? survivors->lost_at : now;
    if (!view)
        return true;
    /* Nodes that are only just starting get the time that they always get. */
    view->patience_ns = scenario->snapshots.wait_ns;
    if (!survivors->membership->is_member)
        view->patience_ns =
            is_resuming ? max_u64(view->patience_ns, scenario->cluster.join_timeout_ns) : NEVER;
    struct node_view before = *view;
    survivors->has_changed = node_view_advance(view);
    return !survivors->has_changed || shrink(survivors, &before, error);
}

void survivors_conclude(struct survivors *survivors, struct outcome *outcome, uint64_t now)
{
    if (!survivors->membership->view)
        return;
    const struct node_view *view = &survivors->view;
    outcome->has_regrouped |= view_is_newer(&view->next, &view->current);
    if (outcome->had_joined) {
        uint64_t began_at = survivors->started_at + survivors->membership->joined_after_ns;
        report_count(survivors->pending, "at_ticks", outcome->resumed_at);
        json_object_set_new(survivors->pending, "seconds",
                            json_real((double)(began_at - survivors->lost_at) / SECOND));
        survivors->pending = NULL;
        survivors->lost_at = now;
    }
    json_t *replans = json_copy(survivors->replans);
    json_array_extend(replans, json_object_get(outcome->summary, "replans"));
    json_object_set_new(outcome->summary, "replans", replans);
}

const char *survivors_reason(const struct survivors *survivors)
{
    return json_string_value(json_object_get(survivors->pending, "reason"));
}
