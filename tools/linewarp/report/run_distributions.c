/* The distributions of rollback length, cascade depth and commit lag. */
#include "tools/linewarp/report/report.h"

#include "sim/engine/types/meter.h"

#include <math.h>
#include <stdlib.h>

struct bars {
    double heights[HISTOGRAM_BINS];
    struct label labels[HISTOGRAM_BINS], ranges[HISTOGRAM_BINS];
    size_t count;
};

/* Empty bars at either end are left out. */
static void plot_bars(struct chart chart, const struct bars *bars, const char *remark)
{
    size_t first = 0, end = bars->count;
    while (end > 1 && bars->heights[end - 1] == 0)
        end--;
    while (first + 1 < end && bars->heights[first] == 0)
        first++;
    const char *labels[HISTOGRAM_BINS];
    double total = 0, most = 0;
    for (size_t i = first; i < end; i++) {
        labels[i - first] = bars->labels[i].text;
        total += bars->heights[i];
        most = fmax(most, bars->heights[i]);
    }
    chart.x.count = end - first;
    chart.x.labels = labels;
    chart.y.quantity = QUANTITY_SHARE;
    chart.y.top = ratio(most, total);
    chart.across = 3;
    chart_begin(&chart);
    for (size_t i = first; i < end; i++) {
        double x = (double)(i - first), share = ratio(bars->heights[i], total);
        char *tip = must_format("%s: %s (%s)", bars->ranges[i].text,
                                format_amount(bars->heights[i]).text, format_share(share).text);
        chart_box(&chart, "area s0", (struct mark){x + 0.1, 0}, (struct mark){x + 0.9, share},
                  NULL);
        chart_box(&chart, "hover", (struct mark){x, 0}, (struct mark){x + 1, chart.y.top}, tip);
        free(tip);
    }
    chart_end_plot(&chart);
    page_element(chart.page, "p class=soft", "%s", remark);
    chart_end(&chart);
}

static struct bars bars_of(const struct run_data *run, const char *histogram,
                           enum quantity quantity, double unit)
{
    struct bars bars = {.count = HISTOGRAM_BINS};
    for (size_t bin = 0; bin < HISTOGRAM_BINS; bin++) {
        for (size_t i = 0; i < json_array_size(run->profiles); i++)
            bars.heights[bin] +=
                number_in(json_at(json_array_get(run->profiles, i), histogram), bin);
        double top = ldexp(unit, (int)bin);
        bars.labels[bin] = format_quantity(quantity, bin ? top / 2 : 0);
        snprintf(bars.ranges[bin].text, sizeof bars.ranges[bin].text, "%.16s to below %.16s",
                 bars.labels[bin].text, format_quantity(quantity, top).text);
    }
    return bars;
}

static void plot_cascades(FILE *page, const struct run_data *run)
{
    static const char *const depths[][2] = {
        {"0", "events.stragglers"},           {"1", "sync.cascade_depth_1"},
        {"2", "sync.cascade_depth_2"},        {"3-4", "sync.cascade_depth_3_to_4"},
        {"5-8", "sync.cascade_depth_5_to_8"}, {"9-16", "sync.cascade_depth_9_to_16"},
        {"17+", "sync.cascade_depth_over_16"}};
    struct bars bars = {.count = COUNT_OF(depths)};
    for (size_t i = 0; i < bars.count; i++) {
        snprintf(bars.labels[i].text, sizeof bars.labels[i].text, "%s", depths[i][0]);
        bars.ranges[i] = bars.labels[i];
        bars.heights[i] = number_at(run->summary, depths[i][1]);
    }
    plot_bars((struct chart){.page = page,
                             .title = "Cascade depth",
                             .x.title = "cancellations since the straggler",
                             .y.title = "share of rollbacks"},
              &bars, "At 0, a straggler itself is the cause.");
}

/* Events that were safe when they ran would dwarf the rest. */
static void plot_lags(FILE *page, const struct run_data *run)
{
    struct bars bars = bars_of(run, "commit_lag_ns", QUANTITY_SECONDS, 1e-9);
    double total = 0;
    for (size_t i = 0; i < bars.count; i++)
        total += bars.heights[i];
    char *remark = must_format("Not shown: the %s that were safe at once.",
                               format_share(ratio(bars.heights[0], total)).text);
    bars.heights[0] = 0;
    plot_bars((struct chart){.page = page,
                             .title = "Commit lag",
                             .x.title = "from running to being safe, at least",
                             .y.title = "share of events"},
              &bars, remark);
    free(remark);
}

void run_distributions_write(FILE *page, const struct run_data *run)
{
    struct bars lengths = bars_of(run, "rollback_length", QUANTITY_AMOUNT, 1);
    char *remark = must_format("%s rollbacks, of %.1f events on average.",
                               format_amount(number_at(run->summary, "events.rollbacks")).text,
                               ratio(number_at(run->summary, "events.rolled_back"),
                                     number_at(run->summary, "events.rollbacks")));
    page_markup(page, "<div class=row>");
    plot_bars((struct chart){.page = page,
                             .title = "Rollback length",
                             .x.title = "events undone, at least",
                             .y.title = "share of rollbacks"},
              &lengths, remark);
    free(remark);
    plot_cascades(page, run);
    plot_lags(page, run);
    page_markup(page, "</div>");
}
