/* A sweep's page: the answer, the plots, and every point. */
#include "tools/linewarp/report/report.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static void write_heading(FILE *page, const json_t *sweep)
{
    size_t real = points_count(sweep, "clock", "real"),
           forecast = points_count(sweep, "clock", "virtual");
    const char *model = text_at(sweep, "scenario.model.name"), *slash = strrchr(model, '/');
    char *title = must_format("%s: a sweep of %zu points", slash ? slash + 1 : model,
                              json_array_size(json_at(sweep, "points")));
    char *subtitle = must_format(
        "%s · rounds: %.0f · %s", text_at(sweep, "scenario_file"), number_at(sweep, "repeat"),
        !forecast ? text_at(sweep, "hardware.cpu")
        : real    ? "points marked as a forecast are by the virtual cluster's clock, and "
                    "cannot be compared with the others"
                  : "a forecast: all times are by the virtual cluster's clock");
    page_begin(page, title, subtitle);
    free(subtitle);
    free(title);
}

static void write_tiles(FILE *page, const json_t *sweep, const json_t *fastest)
{
    char remark[96];
    page_markup(page, "\n<div class=row>");
    if (fastest) {
        struct spending spending = point_spending(fastest);
        struct cost costs[ACTIVITY_COUNT];
        costs_rank(&spending, costs);
        page_tile(page, "Best committed rate", format_amount(point_rate(fastest)).text,
                  "events a second");
        page_tile(page, "Efficiency there",
                  format_share(point_figure(fastest, "efficiency", "median")).text,
                  "of the events that ran were kept");
        snprintf(remark, sizeof remark, "%s of the time", format_share(costs->share).text);
        if (costs->share > 0)
            page_tile(page, "Biggest cost there", costs->title, remark);
    }
    double compared = number_at(sweep, "digests.compared");
    snprintf(remark, sizeof remark, "%.0f runs were compared", compared);
    page_tile(page, "Digests",
              json_array_size(json_at(sweep, "digests.mismatches")) ? "Differ"
              : compared > 0                                        ? "Agree"
                                                                    : "Unchecked",
              remark);
    page_markup(page, "</div>");
}

static void write_figures(FILE *page, const json_t *point, bool marks_forecast)
{
    struct spending spending = point_spending(point);
    bool is_done = strcmp(text_at(point, "status"), "done") == 0;
    bool is_forecast = marks_forecast && strcmp(text_at(point, "clock"), "virtual") == 0;
    page_element(page, "td", "%s%s%s", format_amount(point_rate(point)).text,
                 is_forecast ? " (forecast)" : "", is_done ? "" : " (so far)");
    page_element(page, "td class=soft", "%s to %s",
                 format_amount(point_figure(point, "rate", "min")).text,
                 format_amount(point_figure(point, "rate", "max")).text);
    page_element(page, "td", "%s", format_share(point_figure(point, "efficiency", "median")).text);
    page_element(page, "td", "%s",
                 format_seconds(point_figure(point, "run_seconds", "median")).text);
    page_markup(page, "<td width=34%%>");
    spending_write_bar(page, &spending);
}

static void write_points(FILE *page, const json_t *sweep, const json_t *fastest)
{
    const json_t *point, *axis;
    size_t i, j;
    bool has_real = points_count(sweep, "clock", "real") > 0;
    page_markup(page, "\n<h2>Every point</h2><div class=card>");
    spending_write_legend(page, NULL);
    page_markup(page, "<table><tr>");
    json_array_foreach(json_at(sweep, "vary"), j, axis)
        page_element(page, "th class=text", "%s", text_at(axis, "key"));
    page_markup(page,
                "<th>events a second<th>range<th>efficiency<th>run time<th>where the time went");
    json_array_foreach(json_at(sweep, "points"), i, point)
    {
        page_markup(page, point == fastest ? "\n<tr class=best>" : "\n<tr>");
        json_array_foreach(json_at(sweep, "vary"), j, axis)
            page_element(page, "td class=text", "%s", point_value(point, text_at(axis, "key")));
        if (isnan(point_rate(point)) || json_at(point, "error"))
            page_element(page, "td class='text soft' colspan=5", "%s%s%s", text_at(point, "status"),
                         *text_at(point, "error") ? ": " : "", text_at(point, "error"));
        else
            write_figures(page, point, has_real);
    }
    page_markup(page, "</table></div>");
}

void sweep_page_write(FILE *page, const json_t *sweep, const struct findings *findings)
{
    const json_t *fastest = points_fastest(sweep);
    write_heading(page, sweep);
    sweep_results_write(page, sweep);
    write_tiles(page, sweep, fastest);
    findings_write(page, findings);
    if (fastest)
        sweep_plots_write(page, sweep);
    write_points(page, sweep, fastest);
    page_markup(page, "\n<h2>Details</h2>");
    write_details(page, "Scenario", json_at(sweep, "scenario"));
    write_details(page, "Hardware", json_at(sweep, "hardware"));
    write_details(page, "Versions", json_at(sweep, "versions"));
    page_end(page);
}
