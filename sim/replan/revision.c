#include "sim/replan/revision.h"

#include "sim/setup/placement.h"

#include <stdlib.h>

static const char *key_that_replans(const struct scenario *scenario)
{
    if (scenario->sync.protocol == PROTOCOL_AUTO)
        return "sync.protocol";
    return scenario->cluster.rebalance ? "cluster.rebalance" : "faults.replan_interval";
}

bool plan_check_revisable(const struct plan *plan, struct error *error)
{
    const struct scenario *scenario = plan->scenario;
    const struct model *model = plan->model;
    if (!scenario_replans(scenario))
        return true;
    const char *name = key_that_replans(scenario);
    const struct value *key = value_find_path(scenario->document, name);
    struct value nowhere = {.file = scenario->path};
    key = key ? key : &nowhere;
    for (uint32_t i = 0; i < model->type_count; i++)
        if (model->types[i].is.own_undo_items)
            return value_fail(key, error,
                              "this model's LPs cannot move between workers: the type '%s' has "
                              "own_undo_items, and so effects outside its state; save them by "
                              "LW_SAVE_CALLBACKS, or leave out %s",
                              model->types[i].is.name, name);
    if (scenario->sync.protocol == PROTOCOL_HCTW && scenario->sync.links)
        return value_fail(key, error,
                          "sync.links holds for one placement, so LPs cannot move; leave out "
                          "sync.links or %s",
                          name);
    return true;
}

uint32_t *placement_of(const struct layout *layout, uint32_t workers)
{
    uint32_t *worker_of = must_allocate(layout->model->lp_count, sizeof *worker_of);
    for (uint32_t worker = 0; worker < layout->worker_count; worker++) {
        uint32_t folded = block_of(worker, layout->worker_count, workers);
        for (uint32_t i = layout->first_member[worker]; i < layout->first_member[worker + 1]; i++)
            worker_of[layout->members[i]] = folded;
    }
    return worker_of;
}

uint32_t *placement_scattered(const struct model *model, uint32_t workers)
{
    uint32_t *worker_of = must_allocate(model->lp_count, sizeof *worker_of);
    place_scattered(model, workers, worker_of);
    return worker_of;
}

/* A protocol may lay out a tree of its own, but the workers have joined along the first. */
static bool plan_protocol(struct plan *plan, struct error *error)
{
    uint32_t *parents = plan->parents, count = plan->layout.worker_count;
    plan->parents = must_allocate(count, sizeof *parents);
    bool is_planned = !plan->protocol->plan || plan->protocol->plan(plan, error);
    free(plan->parents);
    plan->parents = parents;
    return is_planned;
}

struct plan *plan_revise(const struct plan *plan, const struct revision *revision,
                         struct error *error)
{
    uint32_t count = plan->layout.worker_count;
    struct plan *next = must_allocate(1, sizeof *next);
    *next = *plan;
    next->protocol = protocol_of(revision_protocol(revision));
    next->protocol_plan = NULL;
    uint32_t *same = revision->worker_of ? NULL : placement_of(&plan->layout, count);
    bool is_made =
        layout_init(&next->layout, plan->model, same ? same : revision->worker_of, count, error) &&
        plan_protocol(next, error);
    free(same);
    if (is_made)
        return next;
    plan_destroy_revised(next);
    return NULL;
}

void plan_destroy_revised(struct plan *plan)
{
    if (!plan)
        return;
    if (plan->protocol_plan)
        plan->protocol->destroy_plan(plan->protocol_plan);
    layout_destroy(&plan->layout);
    free(plan);
}
