/* A run's page: the answer, then the plots, then the tables. */
#include "tools/linewarp/closing.h"
#include "tools/linewarp/report/report.h"

#include <stdlib.h>
#include <string.h>

#define LPS_SHOWN 8

static void write_heading(FILE *page, const json_t *summary)
{
    char *layout = summary_describe_layout(json_at(summary, "scenario"));
    const char *model = text_at(summary, "scenario.model.name"), *slash = strrchr(model, '/');
    const char *digest = text_at(summary, "digest");
    bool is_virtual = strcmp(text_at(summary, "clock"), "virtual") == 0;
    char *title = must_format("%s: %s", slash ? slash + 1 : model, layout);
    char *subtitle =
        must_format("%s · %s · digest %s · %s", text_at(summary, "scenario_file"),
                    text_at(summary, "started"), *digest ? digest : "none",
                    is_virtual ? "a forecast: all times are by the virtual cluster's clock"
                               : text_at(summary, "hardware.cpu"));
    page_begin(page, title, subtitle);
    free(subtitle);
    free(title);
    free(layout);
}

static void write_tiles(FILE *page, const struct run_data *run)
{
    char remark[128];
    page_markup(page, "\n<div class=row>");
    page_tile(page, "Committed rate", format_amount(run->rate).text, "events a second");
    snprintf(remark, sizeof remark, "of %s events that ran were kept",
             format_amount(number_at(run->summary, "events.processed")).text);
    page_tile(page, "Efficiency", format_share(run->efficiency).text, remark);
    bool is_profiled = spending_total(&run->spending) > 0;
    snprintf(remark, sizeof remark, "%s of it on useful events",
             format_share(spending_share(&run->spending, ACTIVITY_EVENTS)).text);
    page_tile(page, "Run time", format_seconds(run->seconds).text, is_profiled ? remark : "");
    if (is_profiled) {
        struct cost costs[ACTIVITY_COUNT];
        costs_rank(&run->spending, costs);
        snprintf(remark, sizeof remark, "%s of the time", format_share(costs->share).text);
        page_tile(page, "Biggest cost", costs->title, remark);
    }
    double overhead = number_at(run->summary, "rollback_overhead");
    if (overhead > 0)
        page_tile(page, "Rollback overhead", format_share(overhead).text, "of the run time");
    page_markup(page, "</div>");
}

/* Weights are events, or nanoseconds if `is_time`. */
static void write_ranking(FILE *page, const char *title, const struct ranked_lps *lps, double whole,
                          bool is_time)
{
    if (lps->count == 0)
        return;
    page_markup(page, "\n<div class=card>");
    page_element(page, "h3", "%s", title);
    page_table(page,
               is_time ? "LP|worker|samples|time|of all" : "LP|worker|rollbacks|undone|of all");
    for (const struct ranked_lp *lp = lps->items; lp < lps->items + min_u64(lps->count, LPS_SHOWN);
         lp++) {
        char *name = ranked_lp_name(lp);
        page_markup(page, "\n<tr>");
        page_element(page, "td class=text", "%s", name + strlen("LP "));
        page_element(page, "td", "%.0f", number_at(lp->lp, "worker"));
        page_element(page, "td", "%s", format_amount(lp->count).text);
        page_element(page, "td", "%s",
                     is_time ? format_seconds(lp->weight / SECOND).text
                             : format_amount(lp->weight).text);
        page_element(page, "td", "%s",
                     format_share(ratio(lp->weight < whole ? lp->weight : whole, whole)).text);
        free(name);
    }
    page_markup(page, "</table></div>");
}

static void write_rankings(FILE *page, const struct run_data *run)
{
    if (run->causes.count + run->victims.count + run->busiest.count == 0)
        return;
    double undone = number_at(run->summary, "events.rolled_back");
    double events = run->spending.on[ACTIVITY_EVENTS] + run->spending.on[ACTIVITY_UNDONE];
    page_markup(page, "\n<h2>The LPs that stand out</h2><div class=row>");
    write_ranking(page, "Cause most undoing", &run->causes, undone, false);
    write_ranking(page, "Suffer most undoing", &run->victims, undone, false);
    write_ranking(page, "Take most time", &run->busiest,
                  events * (double)run->worker_count * SECOND, true);
    page_markup(page, "</div><p class=soft>Counts are lower bounds, and times are estimated from "
                      "samples. Where no LP has a notable share, the order is chance.</p>");
}

static void write_workers(FILE *page, const struct run_data *run)
{
    static const char *const columns[] = {"lps",           "events.committed", "events.rolled_back",
                                          "events.remote", "link.frames_sent", "link.retransmitted",
                                          "peak_memory"};
    page_markup(page, "\n<details><summary>Workers</summary>");
    page_table(page,
               "worker|node|LPs|committed|undone|sent away|frames|sent again|peak bytes|time");
    for (size_t i = 0; i < run->worker_count; i++) {
        const json_t *worker = json_array_get(run->workers, i);
        struct spending spending = run_worker_spending(run, i);
        page_markup(page, "\n<tr><td>%.0f<td>%.0f", number_at(worker, "worker"),
                    number_at(worker, "node"));
        for (size_t j = 0; j < COUNT_OF(columns); j++)
            page_element(page, "td", "%s", format_amount(number_at(worker, columns[j])).text);
        page_markup(page, "<td>");
        spending_write_bar(page, &spending);
    }
    page_markup(page, "</table></details>");
}

/* They come first, since they may put all that follows in doubt. */
static void write_remarks(FILE *page, const json_t *remarks, const char *title, bool is_alarm)
{
    if (json_array_size(remarks) == 0)
        return;
    page_markup(page, "\n<div class='finding%s'>", is_alarm ? " alarm" : "");
    page_element(page, "h3", "%s", title);
    page_markup(page, "<ul>");
    for (size_t i = 0; i < json_array_size(remarks); i++)
        page_element(page, "li", "%s", text_of(json_array_get(remarks, i)));
    page_markup(page, "</ul></div>");
}

void run_page_write(FILE *page, const struct run_data *run, const struct findings *findings)
{
    static const char *const details[][2] = {{"The model's results", "results"},
                                             {"Events", "events"},
                                             {"Protocol", "sync"},
                                             {"Links", "link"},
                                             {"Scenario", "scenario"},
                                             {"Hardware", "hardware"},
                                             {"Versions", "versions"}};
    write_heading(page, run->summary);
    write_remarks(page, json_at(run->summary, "warnings"), "Warnings", true);
    write_remarks(page, json_at(run->summary, "notes"), "Notes from the model", false);
    write_tiles(page, run);
    findings_write(page, findings);
    if (is_datacenter_run(run->summary))
        datacenter_plots_write(page, run);
    else
        series_plots_write(page, &run->series, run->summary);
    run_plots_write(page, run);
    replans_write(page, run);
    write_rankings(page, run);
    page_markup(page, "\n<h2>Details</h2>");
    write_workers(page, run);
    for (size_t i = 0; i < COUNT_OF(details); i++)
        write_details(page, details[i][0], json_at(run->summary, details[i][1]));
    page_end(page);
}
