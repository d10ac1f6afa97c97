/* Each combination as a scenario, checked before anything runs. */
#include "tools/linewarp/sweep/sweep.h"

#include "base/packed_json.h"
#include "runtime/json.h"
#include "runtime/remote/hosts.h"
#include "sim/simulation.h"
#include "tools/linewarp/console.h"

#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

uint32_t point_choice(const struct sweep *sweep, uint32_t point, uint32_t axis)
{
    for (uint32_t later = axis + 1; later < sweep->axis_count; later++)
        point /= sweep->axes[later].count;
    return point % sweep->axes[axis].count;
}

char *point_label(const struct sweep *sweep, uint32_t point)
{
    char *label = must_format("%s", sweep->axis_count ? "" : sweep->base->path);
    for (uint32_t i = 0; i < sweep->axis_count; i++) {
        char *value = axis_label(&sweep->axes[i], point_choice(sweep, point, i));
        char *longer = must_format("%s%s%s=%s", label, i ? " " : "", sweep->axes[i].key, value);
        free(value);
        free(label);
        label = longer;
    }
    return label;
}

struct scenario *point_scenario(const struct sweep *sweep, uint32_t point, uint32_t round,
                                struct error *error)
{
    struct value changes[AXIS_LIMIT + 1] = {{.key = "sweep"}}; /* a run is no sweep */
    for (uint32_t i = 0; i < sweep->axis_count; i++) {
        changes[i + 1] = sweep->axes[i].values[point_choice(sweep, point, i)];
        changes[i + 1].key = sweep->axes[i].key;
    }
    struct scenario *scenario = scenario_vary(sweep->base, changes, sweep->axis_count + 1, error);
    char **hosts = NULL;
    if (scenario && (!hosts_from_scenario(scenario, sweep->base, &hosts, error) ||
                     (hosts && !scenario_amend(scenario, (const char *const *)hosts, error)))) {
        scenario_destroy(scenario);
        scenario = NULL;
    }
    words_free(hosts);
    /* With one seed, the virtual cluster and injected faults would repeat themselves exactly. */
    if (scenario)
        scenario->cluster.seed += round;
    return scenario;
}

static uint64_t hash_json(const json_t *json, uint64_t seed)
{
    char *text = json_dumps(json, JSON_ENCODE_ANY | JSON_COMPACT);
    uint64_t hash = text ? XXH3_64bits_withSeed(text, strlen(text), seed) : seed;
    free(text);
    return hash;
}

static void name_point(struct point *point, const struct scenario *scenario,
                       const struct plan *plan)
{
    json_t *packed = scenario_to_json(scenario), *json = packed_open_all(packed);
    json_decref(packed);
    point->question = plan_fingerprint(plan);
    for (const char *const *key = SETTINGS("model", "seed", "tick", "end", "changes"); *key; key++)
        point->question = hash_json(json_object_get(json, *key), point->question);
    json_object_set_new(json, "version", json_string(LINEWARP_VERSION));
    point->identity = hash_json(json, point->question);
    json_decref(json);
}

/* The runs are quiet, so each warning is told here, once for all points. */
static void tell_warnings(const struct plan *plan, struct warnings *told)
{
    json_t *description = plan_describe(plan), *warning;
    size_t i;
    json_array_foreach(json_at(description, "warnings"), i, warning)
    {
        uint32_t before = told->count;
        warn_at(told, NULL, 0, text_of(warning));
        if (told->count > before)
            console_warn(told->messages[before]);
    }
    json_decref(description);
}

static void check_point(struct sweep *sweep, uint32_t index, struct warnings *told)
{
    struct point *point = &sweep->points[index];
    struct error error = {0};
    struct scenario *scenario = point_scenario(sweep, index, 0, &error);
    struct plan *plan = scenario ? plan_create(scenario, &error) : NULL;
    if (plan && run_check_machine(&(struct run_request){.scenario = scenario}, &error))
        name_point(point, scenario, plan);
    else
        *point = (struct point){.status = POINT_SKIPPED, .error = must_format("%s", error.message)};
    point->runs = json_array();
    if (plan)
        tell_warnings(plan, told);
    plan_destroy(plan);
    scenario_destroy(scenario);
}

/* Values that merely do not go together are skipped. One that goes with nothing is a mistake. */
static bool check_value_is_usable(const struct sweep *sweep, uint32_t axis, uint32_t choice,
                                  struct error *error)
{
    const char *reason = NULL;
    for (uint32_t i = 0; i < sweep->point_count; i++) {
        if (point_choice(sweep, i, axis) != choice)
            continue;
        if (sweep->points[i].status != POINT_SKIPPED)
            return true;
        reason = reason ? reason : sweep->points[i].error;
    }
    char *label = axis_label(&sweep->axes[axis], choice);
    fail(error, "nothing can run with %s=%.80s: %s", sweep->axes[axis].key, label, reason);
    free(label);
    return false;
}

bool sweep_check_points(struct sweep *sweep, struct error *error)
{
    sweep->points = must_allocate(sweep->point_count, sizeof *sweep->points);
    uint32_t skipped = 0;
    struct warnings told = {0};
    for (uint32_t i = 0; i < sweep->point_count; i++) {
        check_point(sweep, i, &told);
        skipped += sweep->points[i].status == POINT_SKIPPED;
    }
    warnings_free(&told);
    if (skipped == sweep->point_count)
        return fail(error, "%s", sweep->points[0].error);
    for (uint32_t axis = 0; axis < sweep->axis_count; axis++)
        for (uint32_t choice = 0; choice < sweep->axes[axis].count; choice++)
            if (!check_value_is_usable(sweep, axis, choice, error))
                return false;
    return true;
}

void sweep_destroy(struct sweep *sweep)
{
    for (uint32_t i = 0; sweep->points && i < sweep->point_count; i++) {
        free(sweep->points[i].error);
        json_decref(sweep->points[i].runs);
    }
    free(sweep->points);
    json_decref(sweep->origin);
    document_destroy(&sweep->memory);
}
