/* The model's figures over simulated time. */
#include "base/value.h"
#include "tools/linewarp/headlines.h"
#include "tools/linewarp/report/report.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static double warmup_seconds(const json_t *summary)
{
    struct value tick = {.text = (char *)text_at(summary, "scenario.tick")};
    struct value warmup = {.text = (char *)text_at(summary, "scenario.warmup")};
    struct error error = {0};
    uint64_t tick_fs, ticks;
    bool is_set = value_duration(&tick, 1, &tick_fs, &error) && tick_fs > 0 &&
                  value_duration(&warmup, tick_fs, &ticks, &error);
    return is_set ? (double)ticks * (double)tick_fs * 1e-15 : 0;
}

/* False if the column is empty. */
static bool plot_column(FILE *page, const struct series_table *table, const char *name,
                        double warmup)
{
    struct mark marks[MOST_SERIES_POINTS];
    series_column(table, name, marks);
    struct chart chart = {
        page,
        name,
        {"simulated time", QUANTITY_SECONDS, .top = marks[table->point_count - 1].x},
        {"", QUANTITY_RESULT, .top = 0},
        .across = RESULTS_ACROSS};
    bool has_values = false;
    for (size_t i = 0; i < table->point_count; i++) {
        has_values |= !isnan(marks[i].y);
        chart.y.top = fmax(chart.y.top, marks[i].y);
        chart.y.least = fmin(chart.y.least, marks[i].y);
    }
    if (!has_values)
        return false;
    chart_begin(&chart);
    if (warmup > 0)
        chart_box(&chart, "shade", (struct mark){0, chart.y.least},
                  (struct mark){warmup, chart.y.top}, "warm-up");
    chart_line(&chart, 0, marks, table->point_count);
    chart_end_plot(&chart);
    chart_end(&chart);
    return true;
}

void series_plots_write(FILE *page, const struct series_table *table, const json_t *summary)
{
    if (table->point_count == 0)
        return;
    size_t count = table->column_count - 1;
    const char **names = must_allocate(count, sizeof *names);
    memcpy((void *)names, (void *)(table->names + 1), count * sizeof *names);
    size_t ranked = headlines_rank(names, count), shown = 0;
    double warmup = warmup_seconds(summary);
    page_markup(page, "\n<h2>The model over time</h2><div class=plots>");
    for (size_t i = 0; i < ranked && shown < MOST_RESULT_PLOTS; i++)
        shown += plot_column(page, table, names[i], warmup);
    page_markup(page, "</div><p class=soft>%zu of the %zu figures in series.csv. ", shown, count);
    page_text(page, "A row covers %s", text_at(summary, "scenario.series.every"));
    if (table->rows_per_point > 1)
        page_text(page, ", and a point is the mean of %zu rows", table->rows_per_point);
    page_markup(page, ".%s</p>", warmup > 0 ? " The results leave out the shaded warm-up." : "");
    free((void *)names);
}
