/* A sweep's plots of the model's results: means over seeds, with their confidence intervals. */
#include "tools/linewarp/headlines.h"
#include "tools/linewarp/report/grid.h"

#include <math.h>
#include <stdlib.h>

/* With its sign, unlike the figures of speed. */
static double result_of(const json_t *point, const char *name, const char *statistic)
{
    const json_t *number =
        json_object_get(json_object_get(json_at(point, "figures"), name), statistic);
    return json_is_number(number) ? json_number_value(number) : NAN;
}

static struct spread read_interval(const json_t *group, const char *name)
{
    double mean = result_of(group, name, "mean");
    return (struct spread){mean, fmin(mean, result_of(group, name, "ci95_low")),
                           fmax(mean, result_of(group, name, "ci95_high"))};
}

/* Where nothing but the seed is varied. */
static void plot_replications(FILE *page, const json_t *sweep, const char *name)
{
    const json_t *points = json_at(sweep, "points"), *point;
    struct spread interval = read_interval(json_array_get(json_at(sweep, "results"), 0), name);
    double count = (double)json_array_size(points), low = interval.low, high = interval.high;
    char *figure = must_format("results.%s", name);
    size_t i;
    json_array_foreach(points, i, point)
    {
        low = fmin(low, result_of(point, figure, "median"));
        high = fmax(high, result_of(point, figure, "median"));
    }
    struct chart chart = {page,
                          name,
                          {"replication", QUANTITY_AMOUNT, .top = count + 1},
                          {"", QUANTITY_RESULT, .top = 0},
                          .across = RESULTS_ACROSS};
    grid_fit_results(&chart.y, low, high);
    chart_begin(&chart);
    chart_box(&chart, "shade", (struct mark){0, interval.low},
              (struct mark){count + 1, interval.high}, "95% confidence interval of the mean");
    chart_line(&chart, 1, (struct mark[]){{0, interval.middle}, {count + 1, interval.middle}}, 2);
    json_array_foreach(points, i, point)
    {
        double value = result_of(point, figure, "median");
        char *tip = point_name(point, NULL, NULL);
        chart_dot(&chart, 0, (struct mark){(double)i + 1, value}, value, value, tip);
        free(tip);
    }
    chart_end_plot(&chart);
    if (isfinite(interval.high - interval.middle))
        page_element(page, "p class=soft", "mean %.6g ± %.3g", interval.middle,
                     interval.high - interval.middle);
    chart_end(&chart);
    free(figure);
}

/* The keys that the groups of replications have: all but the seed. */
static json_t *keys_of_groups(const json_t *sweep)
{
    const json_t *values = json_at(json_array_get(json_at(sweep, "results"), 0), "values");
    json_t *vary = json_array(), *axis;
    size_t i;
    json_array_foreach(json_at(sweep, "vary"), i, axis)
    {
        if (json_object_get(values, text_at(axis, "key")) &&
            json_array_size(json_at(axis, "values")) > 1)
            json_array_append(vary, axis);
    }
    return vary;
}

void sweep_results_write(FILE *page, const json_t *sweep)
{
    size_t count;
    const char **names = headlines_of_sweep(sweep, &count);
    struct figure figures[MOST_RESULT_PLOTS];
    json_t *vary = keys_of_groups(sweep);
    struct grid grid = {"The model's results by", vary, json_at(sweep, "results"), figures,
                        .figure_count = min_u64(count, MOST_RESULT_PLOTS)};
    for (size_t i = 0; i < grid.figure_count; i++)
        figures[i] = (struct figure){names[i], "", QUANTITY_RESULT, read_interval, names[i]};
    const char *remark =
        "Dots are means over the seeds, and whiskers their 95% confidence intervals.";
    if (json_array_size(grid.points) == json_array_size(json_at(sweep, "points")))
        remark = "Each dot is one run; add --vary seed=1..30 for confidence intervals.";
    if (count > 0 && !grid_write(page, &grid)) {
        page_markup(page, "\n<h2>The model's results over the seeds</h2><div class=plots>");
        for (size_t i = 0; i < grid.figure_count; i++)
            plot_replications(page, sweep, names[i]);
        page_markup(page, "</div>");
        remark =
            "Dots are seeds, the line is their mean, and the band its 95% confidence interval.";
    }
    if (count > 0) {
        page_element(page, "p class=soft", "%s results.csv has every result.", remark);
        page_markup(page, "\n<h2>The simulator's speed</h2>");
    }
    json_decref(vary);
    free((void *)names);
}
