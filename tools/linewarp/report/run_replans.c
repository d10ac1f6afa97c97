/* What the report says of balance over time: an imbalance that moves from worker to worker, which
 * totals hide, and the changes of plan that the run made. */
#include "tools/linewarp/report/report.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Slices are joined into this many spans, so that the give and take of a balanced run evens out. */
#define SPANS 32
#define LEAST_IMBALANCE 1.4 /* within spans, over that of the whole run */
#define REPLANS_SHOWN 100

struct imbalance {
    double momentary, overall; /* the busiest worker's useful time, over the mean */
    size_t workers;            /* that were the busiest in some span */
};

static struct imbalance measure_imbalance(const struct run_data *run)
{
    size_t count = json_array_size(run->profiles), busiest[SPANS] = {0};
    double peaks[SPANS] = {0}, all = 0, most = 0, sum_of_peaks = 0;
    for (size_t worker = 0; worker < count; worker++) {
        const json_t *profile = json_array_get(run->profiles, worker);
        double slices[MOST_SLICES] = {0}, spans[SPANS] = {0}, own = 0;
        run_add_slices(run, profile, json_at(profile, "time_ns.useful"), slices);
        for (size_t i = 0; i < run->slice_count; i++)
            spans[i * SPANS / run->slice_count] += slices[i];
        for (size_t i = 0; i < SPANS; i++) {
            own += spans[i];
            busiest[i] = spans[i] > peaks[i] ? worker : busiest[i];
            peaks[i] = fmax(peaks[i], spans[i]);
        }
        all += own;
        most = fmax(most, own);
    }
    struct imbalance imbalance = {.overall = ratio(most * (double)count, all)};
    for (size_t i = 0; i < SPANS; i++) {
        size_t first = 0;
        while (busiest[first] != busiest[i])
            first++;
        imbalance.workers += first == i;
        sum_of_peaks += peaks[i];
    }
    imbalance.momentary = ratio(sum_of_peaks * (double)count, all);
    return imbalance;
}

bool find_moving_imbalance(struct findings *findings, const struct run_data *run)
{
    struct imbalance imbalance = measure_imbalance(run);
    if (run->slice_count < SPANS || imbalance.momentary <= LEAST_IMBALANCE * imbalance.overall)
        return false;
    struct finding *finding = findings_add(findings, "The load is uneven, and the imbalance moves");
    finding_say(finding,
                "At any time the busiest worker has %.1f times the mean load, but over the whole "
                "run none has more than %.1f times.",
                imbalance.momentary, imbalance.overall);
    finding_say(finding, "%zu workers take turns at holding the others back.", imbalance.workers);
    if (strcmp(text_at(run->summary, "scenario.cluster.placement"), "scatter") != 0)
        finding_advise(finding, "cluster.placement=scatter",
                       "It gives every worker a share of each busy region, at the price of more "
                       "traffic. sync.protocol=auto tries that by itself.");
    else
        finding_advise(finding, "cluster.workers",
                       "Too few LPs are busy at a time for so many workers.");
    return true;
}

char *replan_describe(const json_t *replan)
{
    double workers = number_at(replan, "workers");
    bool is_lazy = strcmp(text_at(replan, "cancellation"), "lazy") == 0;
    return must_format("%s%s on %.0f worker%s, placement %s", text_at(replan, "protocol"),
                       is_lazy ? " (lazy)" : "", workers, workers == 1 ? "" : "s",
                       text_at(replan, "placement"));
}

void replans_draw(const struct chart *chart, const struct run_data *run)
{
    const json_t *replans = json_at(run->summary, "replans");
    for (size_t i = 0; i < min_u64(json_array_size(replans), REPLANS_SHOWN); i++) {
        const json_t *replan = json_array_get(replans, i);
        double from = number_at(replan, "at_seconds");
        double to = from + fmax(number_at(replan, "seconds"), chart->x.top / 250);
        char *plan = replan_describe(replan), *tip = must_format("re-plan %zu: %s", i + 1, plan);
        if (from >= 0 && from < chart->x.top)
            chart_box(chart, "replan", (struct mark){from, 0},
                      (struct mark){fmin(to, chart->x.top), chart->y.top}, tip);
        free(tip);
        free(plan);
    }
}

void replans_write(FILE *page, const struct run_data *run)
{
    const json_t *replans = json_at(run->summary, "replans");
    size_t count = json_array_size(replans);
    if (count == 0)
        return;
    page_markup(page, "\n<h2>Changes of plan</h2><div class=card>");
    page_table(page, "when|why|the new plan|LPs moved|took");
    for (size_t i = 0; i < min_u64(count, REPLANS_SHOWN); i++) {
        const json_t *replan = json_array_get(replans, i);
        char *plan = replan_describe(replan);
        page_markup(page, "\n<tr>");
        page_element(page, "td", "%s", format_seconds(number_at(replan, "at_seconds")).text);
        page_element(page, "td class=text", "%s", text_at(replan, "reason"));
        page_element(page, "td class=text", "%s", plan);
        page_element(page, "td", "%s", format_amount(number_at(replan, "lps_moved")).text);
        page_element(page, "td", "%s", format_seconds(number_at(replan, "seconds")).text);
        free(plan);
    }
    page_markup(page, "</table><p class=soft>Yellow bars mark them on the plots over time.");
    if (count > REPLANS_SHOWN)
        page_text(page, " These are the first %d of %zu.", REPLANS_SHOWN, count);
    page_markup(page, "</p></div>");
}
