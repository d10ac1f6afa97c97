/* From a scenario to a plan: the model, its placement and the workers' tree. */
#include "base/text.h"
#include "sim/output/merge.h"
#include "sim/plan/advice.h"
#include "sim/replan/revision.h"
#include "sim/setup/placement.h"
#include "sim/simulation.h"

#include <stdlib.h>
#include <string.h>

/* A tree of nodes, each with a tree of its own workers, so that few edges cross the network. */
static uint32_t default_parent(uint32_t worker, const struct scenario *scenario)
{
    uint32_t workers_per_node = scenario->cluster.workers, fan_out = scenario->sync.fan_out;
    uint32_t node = worker / workers_per_node, rank = worker % workers_per_node;
    if (rank > 0)
        return node * workers_per_node + (rank - 1) / fan_out;
    return node > 0 ? (node - 1) / fan_out * workers_per_node : NO_WORKER;
}

static void list_children(struct plan *plan)
{
    uint32_t count = plan->layout.worker_count;
    uint32_t *first = plan->first_child = must_allocate((size_t)count + 1, sizeof *first);
    plan->children = must_allocate(count, sizeof *plan->children);
    for (uint32_t worker = 1; worker < count; worker++)
        first[plan->parents[worker]]++;
    for (uint32_t worker = 1; worker <= count; worker++)
        first[worker] += first[worker - 1];
    for (uint32_t worker = count; worker-- > 1;)
        plan->children[--first[plan->parents[worker]]] = worker;
}

static bool lay_out(struct plan *plan, struct error *error)
{
    const struct scenario *scenario = plan->scenario;
    uint32_t count = scenario_worker_count(scenario);
    uint32_t *worker_of = must_allocate(plan->model->lp_count, sizeof *worker_of);
    bool is_placed = model_place(plan->model, scenario, worker_of, &plan->placement, error) &&
                     layout_init(&plan->layout, plan->model, worker_of, count, error);
    free(worker_of);
    if (!is_placed)
        return false;
    plan->parents = must_allocate(count, sizeof *plan->parents);
    for (uint32_t worker = 0; worker < count; worker++)
        plan->parents[worker] = default_parent(worker, scenario);
    if (plan->protocol->plan && !plan->protocol->plan(plan, error))
        return false;
    list_children(plan);
    return true;
}

static struct plan *create(struct model *model, bool shares_model, const struct scenario *scenario,
                           struct error *error)
{
    struct plan *plan = must_allocate(1, sizeof *plan);
    *plan = (struct plan){.scenario = scenario,
                          .protocol = protocol_of(scenario->sync.protocol),
                          .model = model,
                          .shares_model = shares_model};
    if (plan_check_revisable(plan, error) && lay_out(plan, error) &&
        output_check(&plan->layout, scenario, error))
        return plan;
    plan_destroy(plan);
    return NULL;
}

struct plan *plan_create_for(struct model *model, const struct scenario *scenario,
                             struct error *error)
{
    return model ? create(model, false, scenario, error) : NULL;
}

struct plan *plan_create_beside(const struct plan *other, const struct scenario *scenario,
                                struct error *error)
{
    return create(other->model, true, scenario, error);
}

struct plan *plan_create(const struct scenario *scenario, struct error *error)
{
    return plan_create_for(model_build(scenario, error), scenario, error);
}

void plan_destroy(struct plan *plan)
{
    if (!plan)
        return;
    if (plan->protocol_plan)
        plan->protocol->destroy_plan(plan->protocol_plan);
    layout_destroy(&plan->layout);
    if (!plan->shares_model)
        model_destroy(plan->model);
    free(plan->parents);
    free(plan->children);
    free(plan->first_child);
    free(plan);
}

uint64_t plan_fingerprint(const struct plan *plan)
{
    return plan->model->code_fingerprint ^ plan->model->input_fingerprint;
}

static json_t *ticks_or_null(uint64_t ticks)
{
    return ticks > INT64_MAX ? json_null() : json_integer((json_int_t)ticks);
}

static void append_warnings(json_t *list, const struct warnings *warnings)
{
    /* A message may have been cut within a character. */
    for (uint32_t i = 0; warnings && i < warnings->count; i++) {
        const char *message = warnings->messages[i];
        struct text text;
        if (json_array_append_new(list, json_string(message)) != 0 &&
            text_decode("", message, strlen(message), &text, &(struct error){0})) {
            json_array_append_new(list, json_string(text.bytes));
            free(text.bytes);
        }
    }
}

json_t *plan_describe(const struct plan *plan)
{
    const struct layout *layout = &plan->layout;
    json_t *workers = json_array(), *notes = json_array();
    for (uint32_t i = 0; i < layout->worker_count; i++) {
        json_t *worker = json_object();
        report_count(worker, "lps", layout->first_member[i + 1] - layout->first_member[i]);
        json_object_set_new(worker, "parent", i ? json_integer(plan->parents[i]) : json_null());
        json_array_append_new(workers, worker);
    }
    for (uint32_t i = 0; i < plan->model->note_count; i++)
        json_array_append_new(notes, json_string(plan->model->notes[i]));
    json_t *warnings = json_array();
    append_warnings(warnings, plan->scenario->warnings);
    append_warnings(warnings, &plan->model->warnings);
    struct advice advice = plan_advise(plan);
    return json_pack("{s:s?, s:I, s:s, s:s, s:o, s:o, s:o, s:o, s:{s:s, s:s}}", "model",
                     plan->model->name, "lps", (json_int_t)plan->model->lp_count, "protocol",
                     plan->protocol->name, "placement", placement_name(plan->placement),
                     "lookahead", ticks_or_null(layout->lookahead), "workers", workers, "notes",
                     notes, "warnings", warnings, "advice", "protocol",
                     protocol_of(advice.protocol)->name, "reason", advice.reason);
}
