/* From the runs' summaries to sweep.json: medians, spread and a verdict on the digests. */
#include "runtime/json.h"
#include "tools/linewarp/sweep/sweep.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#define SWEEP_FORMAT 1
#define FIGURE_LIMIT 1000

/* Every number that is reached through maps alone is one, under its dotted name. */
static void add_figure(void *figures, const char *name, json_t *json)
{
    if (json_is_number(json) && json_object_size(figures) < FIGURE_LIMIT)
        json_object_set(figures, name, json);
}

static void set_ratio(json_t *figures, const char *name, const json_t *above, const json_t *below)
{
    if (json_number_value(below) > 0)
        json_object_set_new(figures, name,
                            json_real(json_number_value(above) / json_number_value(below)));
}

static void set_largest(json_t *figures, const char *name, const json_t *workers)
{
    for (size_t i = 0; i < json_array_size(workers); i++) {
        json_t *figure = json_object_get(json_array_get(workers, i), name);
        if (json_number_value(figure) >= json_number_value(json_object_get(figures, name)))
            json_object_set(figures, name, figure);
    }
}

static bool is_measured(const char *section)
{
    static const char *const others[] = {"format", "scenario", "hardware", "results"};
    for (size_t i = 0; i < COUNT_OF(others); i++)
        if (strcmp(section, others[i]) == 0)
            return false;
    return true;
}

json_t *figures_of_run(json_t *summary, const char *folder)
{
    json_t *figures = json_object(), *events = json_object_get(summary, "events"), *section;
    const json_t *committed = json_object_get(events, "committed");
    const json_t *workers = json_object_get(summary, "workers");
    set_ratio(figures, "rate", committed, json_object_get(summary, "run_seconds"));
    set_ratio(figures, "efficiency", committed, json_object_get(events, "processed"));
    json_object_set_new(figures, "workers", json_integer((json_int_t)json_array_size(workers)));
    set_largest(figures, "peak_memory", workers);
    set_largest(figures, "buffer_memory", workers);
    const char *name;
    json_object_foreach(summary, name, section)
    {
        if (is_measured(name))
            json_visit_leaves(section, name, add_figure, figures);
    }
    /* Last, since they may be cut short. */
    json_visit_leaves(json_at(summary, "results"), "results", add_figure, figures);
    return json_pack("{ss sO sO? so sO*}", "folder", folder, "digest",
                     json_object_get(summary, "digest"), "clock", json_object_get(summary, "clock"),
                     "figures", figures, "results", json_object_get(summary, "results"));
}

static int compare_numbers(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

/* Interpolated between the two nearest, as spreadsheets and NumPy do by default. */
static json_t *quantile(const double *sorted, size_t count, double share)
{
    double place = share * (double)(count - 1);
    size_t below = (size_t)place, above = min_u64(below + 1, count - 1);
    double number = sorted[below] + (place - (double)below) * (sorted[above] - sorted[below]);
    bool is_whole = number > -0x1p63 && number < 0x1p63 && number == (double)(json_int_t)number;
    return is_whole ? json_integer((json_int_t)number) : json_real(number);
}

static json_t *spread_of(const json_t *runs, const char *name)
{
    double *sorted = must_allocate(json_array_size(runs), sizeof *sorted);
    size_t count = 0;
    for (size_t i = 0; i < json_array_size(runs); i++) {
        json_t *figure = json_object_get(json_object_get(json_array_get(runs, i), "figures"), name);
        if (figure)
            sorted[count++] = json_number_value(figure);
    }
    qsort(sorted, count, sizeof *sorted, compare_numbers);
    json_t *spread =
        json_pack("{so* so* so* so* so*}", "median", quantile(sorted, count, 0.5), "min",
                  quantile(sorted, count, 0), "q1", quantile(sorted, count, 0.25), "q3",
                  quantile(sorted, count, 0.75), "max", quantile(sorted, count, 1));
    free(sorted);
    return spread;
}

static json_t *spreads_of(const json_t *runs)
{
    json_t *spreads = json_object(), *figure;
    for (size_t i = 0; i < json_array_size(runs); i++) {
        const char *name;
        json_object_foreach(json_object_get(json_array_get(runs, i), "figures"), name, figure)
        {
            if (!json_object_get(spreads, name))
                json_object_set_new(spreads, name, spread_of(runs, name));
        }
    }
    return spreads;
}

static json_t *owned_text(char *text)
{
    json_t *json = text_to_json(text);
    free(text);
    return json;
}

/* Their whole `results` serve the intervals, and are in their own folders. */
static json_t *runs_to_json(const json_t *runs)
{
    json_t *list = json_array();
    for (size_t i = 0; i < json_array_size(runs); i++) {
        json_t *run = json_copy(json_array_get(runs, i));
        json_object_del(run, "results");
        json_array_append_new(list, run);
    }
    return list;
}

/* `vary` has each key and its labels. */
static json_t *point_to_json(const struct sweep *sweep, uint32_t index, const json_t *vary)
{
    static const char *const statuses[] = {[POINT_UNFINISHED] = "unfinished",
                                           [POINT_DONE] = "done",
                                           [POINT_FAILED] = "failed",
                                           [POINT_SKIPPED] = "skipped"};
    const struct point *point = &sweep->points[index];
    json_t *values = json_object(), *first = json_array_get(point->runs, 0);
    for (uint32_t i = 0; i < sweep->axis_count; i++) {
        const json_t *axis = json_array_get(vary, i);
        json_object_set(
            values, text_at(axis, "key"),
            json_array_get(json_object_get(axis, "values"), point_choice(sweep, index, i)));
    }
    return json_pack("{so ss so* sO? sO? so so}", "values", values, "status",
                     statuses[point->status], "error",
                     point->error ? text_to_json(point->error) : NULL, "digest",
                     json_object_get(first, "digest"), "clock", json_object_get(first, "clock"),
                     "figures", spreads_of(point->runs), "runs", runs_to_json(point->runs));
}

static json_t *axes_to_json(const struct sweep *sweep)
{
    json_t *vary = json_array();
    for (const struct axis *axis = sweep->axes; axis < sweep->axes + sweep->axis_count; axis++) {
        json_t *values = json_array();
        for (uint32_t i = 0; i < axis->count; i++)
            json_array_append_new(values, owned_text(axis_label(axis, i)));
        json_array_append_new(
            vary, json_pack("{so so}", "key", text_to_json(axis->key), "values", values));
    }
    return vary;
}

/* Each run is held to the first that was asked the same question. */
static json_t *compare_digests(const struct sweep *sweep)
{
    json_t *firsts = json_object(), *mismatches = json_array(), *run;
    json_int_t compared = 0;
    for (uint32_t i = 0; i < sweep->point_count; i++) {
        char *question = must_format("%" PRIx64, sweep->points[i].question);
        size_t round;
        json_array_foreach(sweep->points[i].runs, round, run)
        {
            json_t *first = json_object_get(firsts, question);
            json_t *digest = json_object_get(run, "digest");
            json_t *witness =
                json_pack("{si so sO sO}", "point", i, "label", owned_text(point_label(sweep, i)),
                          "folder", json_object_get(run, "folder"), "digest", digest);
            compared += first != NULL;
            if (!first)
                json_object_set(firsts, question, witness);
            else if (!json_equal(digest, json_object_get(first, "digest")))
                json_array_append_new(mismatches, json_pack("[OO]", first, witness));
            json_decref(witness);
        }
        free(question);
    }
    json_decref(firsts);
    return json_pack("{sI so}", "compared", compared, "mismatches", mismatches);
}

json_t *sweep_to_json(const struct sweep *sweep)
{
    json_t *vary = axes_to_json(sweep), *points = json_array();
    bool is_complete = true;
    for (uint32_t i = 0; i < sweep->point_count; i++) {
        json_array_append_new(points, point_to_json(sweep, i, vary));
        is_complete &= sweep->points[i].status != POINT_UNFINISHED;
    }
    json_t *json =
        json_pack("{si sb si so so so so so}", "format", SWEEP_FORMAT, "complete", is_complete,
                  "repeat", sweep->repeat, "vary", vary, "digests", compare_digests(sweep),
                  "points", points, "scenario_file", text_to_json(sweep->base->path), "scenario",
                  scenario_to_json(sweep->base));
    json_object_set_new(json, "results", intervals_to_json(sweep, points));
    json_object_update(json, sweep->origin);
    return json;
}
