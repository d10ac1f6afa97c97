/* The datacenter model's own plots: its flows, from output.txt, and its links, from the series. */
#include "tools/linewarp/report/report.h"

#include <math.h>
#include <stdlib.h>

#define MOST_FLOWS 65536 /* that are read; of more, an even sample */
#define FLOWS_DRAWN 128
#define CURVE_POINTS 400

bool is_datacenter_run(const json_t *summary)
{
    return json_at(summary, "results.flows_finished") && json_at(summary, "results.links.hosts_up");
}

struct flow_table flow_table_read(const char *folder, const json_t *summary)
{
    if (!is_datacenter_run(summary))
        return (struct flow_table){0};
    struct flow_table flows = {.items = must_allocate(MOST_FLOWS, sizeof *flows.items)};
    double finished = number_at(summary, "results.flows_finished");
    size_t stride = finished > MOST_FLOWS && finished < 1e9 ? (size_t)finished / MOST_FLOWS + 1 : 1;
    char *path = must_format("%s/output.txt", folder), line[160];
    FILE *file = fopen(path, "r");
    for (size_t i = 0; file && flows.count < MOST_FLOWS && fgets(line, sizeof line, file); i++) {
        struct flow_times *flow = &flows.items[flows.count];
        if (i % stride == 0 &&
            sscanf(line, "%*u,%*u,%*u,%*u,%lf,%lf", &flow->start, &flow->finish) == 2 &&
            flow->start >= 0 && flow->finish >= flow->start && isfinite(flow->finish))
            flows.count++;
    }
    if (file)
        fclose(file);
    free(path);
    return flows;
}

static int compare(double a, double b)
{
    return (a > b) - (a < b);
}

static int by_duration(const void *a, const void *b)
{
    const struct flow_times *left = a, *right = b;
    return compare(left->finish - left->start, right->finish - right->start);
}

static int by_start(const void *a, const void *b)
{
    const struct flow_times *left = a, *right = b;
    return left->start != right->start ? compare(left->start, right->start)
                                       : compare(left->finish, right->finish);
}

/* The flow that is `step` of `steps` along the table, ends included. */
static const struct flow_times *flow_at(const struct flow_table *flows, size_t step, size_t steps)
{
    return &flows->items[steps > 1 ? step * (flows->count - 1) / (steps - 1) : 0];
}

static void plot_completion_times(FILE *page, const struct run_data *run)
{
    const struct flow_table *flows = &run->flows;
    qsort(flows->items, flows->count, sizeof *flows->items, by_duration);
    struct mark marks[2 * CURVE_POINTS];
    size_t steps = min_u64(flows->count, CURVE_POINTS);
    for (size_t i = 0; i < steps; i++) {
        const struct flow_times *flow = flow_at(flows, i, steps);
        marks[2 * i] = (struct mark){flow->finish - flow->start, (double)i / (double)steps};
        marks[2 * i + 1] = (struct mark){marks[2 * i].x, (double)(i + 1) / (double)steps};
    }
    struct chart chart = {
        page,
        "Completion times",
        {"from start to finish", QUANTITY_SECONDS, marks[2 * steps - 1].x, .least = marks[0].x},
        {"share of flows", QUANTITY_SHARE, .top = 1},
        .across = RESULTS_ACROSS};
    if (chart.x.least > 0.99 * chart.x.top)
        chart.x.least = 0;
    chart_begin(&chart);
    chart_line(&chart, 0, marks, 2 * steps);
    chart_end_plot(&chart);
    page_element(page, "p class=soft", "Mean %s, longest %s.",
                 format_seconds(number_at(run->summary, "results.completion_time.mean")).text,
                 format_seconds(number_at(run->summary, "results.completion_time.max")).text);
    chart_end(&chart);
}

static void plot_flows(FILE *page, const struct run_data *run)
{
    const struct flow_table *flows = &run->flows;
    qsort(flows->items, flows->count, sizeof *flows->items, by_start);
    size_t steps = min_u64(flows->count, FLOWS_DRAWN);
    struct chart chart = {page,
                          "Each flow, from start to finish",
                          {"simulated time", QUANTITY_SECONDS,
                           .top = number_at(run->summary, "results.finish_time.max")},
                          {"flows, in order of start", QUANTITY_SHARE, .top = 1},
                          .across = RESULTS_ACROSS};
    chart_begin(&chart);
    for (size_t i = 0; i < steps; i++) {
        const struct flow_times *flow = flow_at(flows, i, steps);
        double row = 1 / (double)steps, gap = steps < FLOWS_DRAWN / 2 ? 0.2 : 0;
        chart_box(&chart, "area s0", (struct mark){flow->start, ((double)i + gap) * row},
                  (struct mark){flow->finish, (double)(i + 1) * row}, NULL);
    }
    chart_end_plot(&chart);
    page_element(page, "p class=soft", "%.0f of %.0f flows finished.",
                 number_at(run->summary, "results.flows_finished"),
                 number_at(run->summary, "results.flows"));
    chart_end(&chart);
}

/* A line for each of `names` for which the series has a column `prefix`, name, `suffix`. */
struct lines {
    const char *title;
    struct chart_axis y;
    const char *prefix, *suffix;
    const char *const *names;
};

static void plot_lines(FILE *page, const struct series_table *table, const struct lines *lines)
{
    struct mark(*marks)[MOST_SERIES_POINTS] = must_allocate(SERIES_COLOURS, sizeof *marks);
    struct chart chart = {page,
                          lines->title,
                          {"simulated time", QUANTITY_SECONDS, .top = 0},
                          lines->y,
                          .across = RESULTS_ACROSS};
    const char *found[SERIES_COLOURS];
    size_t count = 0;
    for (const char *const *name = lines->names; *name; name++) {
        char *column = must_format("%s%s%s", lines->prefix, *name, lines->suffix);
        if (series_column(table, column, marks[count])) {
            for (size_t i = 0; i < table->point_count; i++)
                chart.y.top = fmax(chart.y.top, marks[count][i].y);
            chart.x.top = marks[count][table->point_count - 1].x;
            found[count++] = *name;
        }
        free(column);
    }
    /* A packet counts in full when it is sent, so one interval's use may be a little over 100%. */
    if (chart.y.quantity == QUANTITY_SHARE)
        chart.y.top = fmin(chart.y.top, 1);
    chart_begin(&chart);
    for (size_t i = 0; i < count; i++)
        chart_line(&chart, i, marks[i], table->point_count);
    chart_end_plot(&chart);
    chart_legend(&chart, found, count);
    chart_end(&chart);
    free(marks);
}

void datacenter_plots_write(FILE *page, const struct run_data *run)
{
    static const char *const links[] = {"tier0_up",   "tier1_up", "tier2_down", "tier1_down",
                                        "tier0_down", "hosts_up", NULL};
    static const char *const signals[] = {"marked", "trimmed", "retransmitted", "dropped", NULL};
    static const char *const delivered[] = {"bytes_delivered", NULL};
    static const struct lines plots[] = {
        {"Delivered", {"in each interval", QUANTITY_AMOUNT, .top = 0}, "", "", delivered},
        {"Link use", {"mean of the links", QUANTITY_SHARE, .top = 0}, "links.", ".use", links},
        {"Queue depth",
         {"bytes, at all ports together", QUANTITY_AMOUNT, .top = 0},
         "links.",
         ".queued_bytes.mean",
         links},
        {"Congestion", {"packets in each interval", QUANTITY_AMOUNT, .top = 0}, "", "", signals},
    };
    page_markup(page, "\n<h2>Flows and links</h2><div class=plots>");
    if (run->flows.count > 0) {
        plot_completion_times(page, run);
        plot_flows(page, run);
    }
    for (size_t i = 0; i < COUNT_OF(plots) && run->series.point_count > 0; i++)
        plot_lines(page, &run->series, &plots[i]);
    page_markup(page, "</div>");
    if (run->series.point_count == 0)
        page_markup(page, "<p class=soft>Set <code>series.every</code> to see link use and queue "
                          "depth over time.</p>");
}
