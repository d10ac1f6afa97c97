/* A run's plots. Each row is left out if it would show nothing. */
#include "tools/linewarp/report/report.h"

#include "sim/engine/types/meter.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define MOST_HEAT_ROWS 256
#define MOST_LABELLED_COLUMNS 4
#define MOST_LINES 2

struct line {
    double at[MOST_SLICES];
};

static struct chart over_time(FILE *page, const struct run_data *run, unsigned across,
                              const char *title, const char *unit, enum quantity quantity)
{
    struct chart chart = {.page = page, .title = title, .across = across};
    chart.x.title = "time into the run";
    chart.x.quantity = QUANTITY_SECONDS;
    chart.x.top = (double)run->slice_count * run->slice_seconds;
    chart.y = (struct chart_axis){.title = unit, .quantity = quantity};
    return chart;
}

static struct line sum_of(const struct run_data *run, const char *group, const char *name)
{
    struct line line = {{0}};
    size_t i;
    const json_t *profile;
    json_array_foreach(run->profiles, i, profile)
        run_add_slices(run, profile, json_at(json_at(profile, group), name), line.at);
    return line;
}

static struct line rate_of(const struct run_data *run, const char *name, double scale)
{
    struct line line = sum_of(run, "slices", name);
    for (size_t i = 0; i < run->slice_count; i++)
        line.at[i] *= scale / run->slice_seconds;
    return line;
}

static struct line mean_of(const struct run_data *run, const char *total, const char *count,
                           double scale)
{
    struct line line = sum_of(run, "slices", total), counts = sum_of(run, "slices", count);
    for (size_t i = 0; i < run->slice_count; i++)
        line.at[i] = counts.at[i] > 0 ? scale * line.at[i] / counts.at[i] : NAN;
    return line;
}

/* A single line needs no `names`. */
static void plot_lines(const struct run_data *run, struct chart chart, const struct line *lines,
                       const char *const names[MOST_LINES])
{
    size_t count = names ? MOST_LINES : 1;
    for (size_t i = 0; i < count * run->slice_count; i++)
        chart.y.top = fmax(chart.y.top, lines[i % count].at[i / count]);

    chart_begin(&chart);
    replans_draw(&chart, run);
    for (size_t series = count; series-- > 0;) {
        struct mark marks[MOST_SLICES];
        for (size_t i = 0; i < run->slice_count; i++)
            marks[i] = (struct mark){((double)i + 0.5) * run->slice_seconds, lines[series].at[i]};
        chart_line(&chart, series, marks, run->slice_count);
    }
    chart_end_plot(&chart);
    if (names)
        chart_legend(&chart, names, count);
    chart_end(&chart);
}

static void plot_time_by_worker(FILE *page, const struct run_data *run)
{
    struct chart chart = {.page = page,
                          .title = "By worker",
                          .x = {"worker", .count = run->worker_count},
                          .y = {"share of its time", QUANTITY_SHARE, .top = 1},
                          .across = 2};
    double gap = run->worker_count <= 4 ? 0.2 : run->worker_count <= 48 ? 0.08 : 0;
    chart_begin(&chart);
    for (size_t i = 0; i < run->worker_count; i++) {
        struct spending spending = run_worker_spending(run, i);
        char name[48];
        snprintf(name, sizeof name, "worker %.0f",
                 number_at(json_array_get(run->workers, i), "worker"));
        spending_draw(&chart, &spending, (double)i + gap, (double)i + 1 - gap, name);
    }
    chart_end_plot(&chart);
    chart_end(&chart);
}

static void plot_time_by_slice(FILE *page, const struct run_data *run)
{
    struct chart chart =
        over_time(page, run, 2, "Over time", "share of the workers' time", QUANTITY_SHARE);
    chart.y.top = 1;
    struct line lines[ACTIVITY_COUNT];
    for (int i = 0; i < ACTIVITY_COUNT; i++)
        lines[i] = sum_of(run, "time_ns", activity_keys[i]);
    chart_begin(&chart);
    for (size_t slice = 0; slice < run->slice_count; slice++) {
        struct spending spending;
        for (int i = 0; i < ACTIVITY_COUNT; i++)
            spending.on[i] = lines[i].at[slice];
        double from = (double)slice * run->slice_seconds;
        spending_draw(&chart, &spending, from, from + run->slice_seconds,
                      format_seconds(from).text);
    }
    chart_end_plot(&chart);
    chart_end(&chart);
}

/* At least a pixel for each worker. */
static double progress_height(const struct run_data *run)
{
    return fmax(220, 50 + fmin((double)run->worker_count, MOST_HEAT_ROWS));
}

/* A row that stands for several workers shows the busiest, so that a slow one is not lost. */
static void plot_usefulness(FILE *page, const struct run_data *run)
{
    size_t count = json_array_size(run->profiles), per_row = (count - 1) / MOST_HEAT_ROWS + 1;
    size_t rows = (count - 1) / per_row + 1;
    double *cells = must_allocate(rows * run->slice_count, sizeof *cells), darkest = 0;
    for (size_t i = 0; i < count; i++) {
        const json_t *profile = json_array_get(run->profiles, i);
        struct line useful = {{0}};
        run_add_slices(run, profile, json_at(profile, "time_ns.useful"), useful.at);
        for (size_t slice = 0; slice < run->slice_count; slice++) {
            double *cell = &cells[i / per_row * run->slice_count + slice];
            *cell = fmax(*cell, useful.at[slice] / SECOND / run->slice_seconds);
            darkest = fmax(darkest, *cell);
        }
    }
    struct chart chart =
        over_time(page, run, 2, "Useful work of each worker", "worker", QUANTITY_AMOUNT);
    chart.y.count = count;
    chart.height = progress_height(run);
    chart_begin(&chart);
    chart_heat(&chart, cells, rows, run->slice_count,
               (struct mark){run->slice_seconds, (double)per_row}, darkest);
    chart_end_plot(&chart);
    page_element(page, "p class=soft",
                 "Darkest: %s of the time. The others wait for a row that stays dark.",
                 format_share(darkest).text);
    chart_end(&chart);
    free(cells);
}

static void plot_clocks(FILE *page, const struct run_data *run)
{
    double tick = seconds_at(run->summary, "scenario.tick");
    struct line line = {{0}};
    const json_t *profile = json_array_get(run->profiles, 0),
                 *clocks = json_at(profile, "slices.clock");
    double scale = ratio(run->slice_seconds * SECOND, number_at(profile, "slice_ns"));
    for (size_t i = 0; i < run->slice_count; i++) {
        double last = fmin(round((double)(i + 1) * scale), (double)json_array_size(clocks));
        line.at[i] = last >= 1 ? number_in(clocks, (size_t)last - 1) * tick : NAN;
    }
    plot_lines(run, over_time(page, run, 2, "Simulated time", "reached", QUANTITY_SECONDS), &line,
               NULL);
}

static void plot_progress(FILE *page, const struct run_data *run)
{
    page_markup(page, "\n<h2>Progress</h2><div class=row>");
    struct chart chart = over_time(page, run, 2, "Event rate", "events a second", QUANTITY_AMOUNT);
    chart.height = progress_height(run);
    plot_lines(run, chart,
               (struct line[]){rate_of(run, "committed", 1), rate_of(run, "rolled_back", 1)},
               (const char *[]){"committed", "undone"});
    if (json_array_size(run->profiles) > 1)
        plot_usefulness(page, run);
    else
        plot_clocks(page, run);
    page_markup(page, "</div>");
}

static void plot_rollbacks(FILE *page, const struct run_data *run)
{
    page_markup(page, "\n<h2>Speculation</h2>");
    run_distributions_write(page, run);
    page_markup(page, "<div class=row>");
    struct line length = mean_of(run, "rolled_back", "rollbacks", 1),
                lag = mean_of(run, "lag_us", "lagged_events", 1e-6);
    struct line causes[] = {rate_of(run, "stragglers", 1), rate_of(run, "rollbacks", 1)};
    for (size_t i = 0; i < run->slice_count; i++)
        causes[1].at[i] -= causes[0].at[i];
    plot_lines(run, over_time(page, run, 3, "Mean rollback length", "events", QUANTITY_AMOUNT),
               &length, NULL);
    plot_lines(run,
               over_time(page, run, 3, "Rollbacks by cause", "rollbacks a second", QUANTITY_AMOUNT),
               causes, (const char *[]){"a straggler", "a cancellation"});
    plot_lines(run, over_time(page, run, 3, "Mean commit lag", "lag", QUANTITY_SECONDS), &lag,
               NULL);
    page_markup(page, "</div>");
}

static void plot_matrix(FILE *page, const struct run_data *run)
{
    const json_t *first = json_array_get(run->profiles, 0);
    size_t columns =
        max_u64(min_u64(json_array_size(json_at(first, "traffic")), TRAFFIC_COLUMNS), 1);
    double per_column = fmin(fmax(number_at(first, "workers_per_column"), 1), UINT16_MAX),
           darkest = 0;
    double *cells = must_allocate(columns * columns, sizeof *cells);
    for (size_t i = 0; i < json_array_size(run->profiles); i++) {
        const json_t *profile = json_array_get(run->profiles, i);
        size_t row = (size_t)fmin(number_at(profile, "worker") / per_column, (double)columns - 1);
        for (size_t column = 0; column < columns; column++) {
            cells[row * columns + column] += number_in(json_at(profile, "traffic"), column);
            darkest = fmax(darkest, cells[row * columns + column]);
        }
    }
    bool is_labelled = columns <= MOST_LABELLED_COLUMNS;
    size_t workers = max_u64(run->worker_count, (size_t)((double)(columns - 1) * per_column) + 1);
    struct chart chart = {.page = page,
                          .title = "Events between workers",
                          .x = {"to worker", .count = workers},
                          .y = {"from worker", .count = workers},
                          .across = 3};
    chart_begin(&chart);
    chart_heat(&chart, cells, columns, columns, (struct mark){per_column, per_column},
               is_labelled ? 2 * darkest : darkest);
    for (size_t row = 0; row < columns && is_labelled; row++)
        for (size_t column = 0; column < columns; column++)
            if (row != column)
                chart_label(&chart, (struct mark){(double)column + 0.5, (double)row + 0.5},
                            format_amount(cells[row * columns + column]).text);
    chart_end_plot(&chart);
    page_element(page, "p class=soft", "Darkest: %s events.", format_amount(darkest).text);
    if (per_column > 1)
        page_element(page, "p class=soft", "A cell is %.0f by %.0f workers.", per_column,
                     per_column);
    chart_end(&chart);
    free(cells);
}

static void plot_traffic(FILE *page, const struct run_data *run)
{
    struct line events = rate_of(run, "remote", 1), bits = rate_of(run, "bytes_sent", 8);
    page_markup(page, "\n<h2>Traffic</h2><div class=row>");
    plot_matrix(page, run);
    plot_lines(
        run,
        over_time(page, run, 3, "Events sent to other workers", "events a second", QUANTITY_AMOUNT),
        &events, NULL);
    plot_lines(run, over_time(page, run, 3, "Load of all links", "bits a second", QUANTITY_AMOUNT),
               &bits, NULL);
    page_markup(page, "</div>");
}

void run_plots_write(FILE *page, const struct run_data *run)
{
    if (spending_total(&run->spending) == 0)
        return;
    page_markup(page, "\n<h2>Where the time went</h2><div class=card>");
    spending_write_bar(page, &run->spending);
    spending_write_legend(page, &run->spending);
    if (strcmp(text_at(run->summary, "clock"), "virtual") == 0)
        page_markup(page, "<p class=soft>The virtual cluster charges for events and frames, and "
                          "nothing for saving, cancelling or the protocol's own work.</p>");
    page_markup(page, "</div><div class=row>");
    if (run->worker_count > 1)
        plot_time_by_worker(page, run);
    if (run->slice_count > 0)
        plot_time_by_slice(page, run);
    page_markup(page, "</div>");
    if (run->slice_count == 0)
        return;
    plot_progress(page, run);
    if (number_at(run->summary, "events.speculative") > 0)
        plot_rollbacks(page, run);
    if (run->worker_count > 1)
        plot_traffic(page, run);
}
