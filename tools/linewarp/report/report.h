/* `linewarp report`: from the JSON files of a run or a sweep to findings and a page of plots. The
 * files may be from another version or an interrupted run, so a field that is missing, or of
 * another type, reads as 0 or as empty. */
#pragma once

#include "base/error.h"
#include "proto/stopwatch.h"
#include "runtime/json.h"
#include "tools/linewarp/report/series.h"

#include <jansson.h>

#define LOAD_KEY "model.load" /* a sweep of it is one against link load */
#define LEAST_COST 0.03       /* of the time, to be worth a finding */
#define MOST_SLICES 128       /* on a plot */
#define MOST_RESULT_PLOTS 12
#define RESULTS_ACROSS 3

/* files.c */
json_t *report_read(const char *folder, const char *name, struct error *error);

double number_in(const json_t *list, size_t index);
/* Folded away: every value in the tree, under its dotted name. */
void write_details(FILE *page, const char *title, json_t *json);

static inline double ratio(double part, double whole)
{
    return whole > 0 ? part / whole : 0;
}

/* spending.c: seconds by activity. */
struct spending {
    double on[ACTIVITY_COUNT];
};

extern const char *const activity_keys[ACTIVITY_COUNT], *const activity_titles[ACTIVITY_COUNT];

struct spending spending_read(const json_t *time);
double spending_total(const struct spending *spending);
double spending_share(const struct spending *spending, enum activity activity);
/* Seconds on undone events, and on undoing, coasting and cancelling. */
double spending_on_rollback(const struct spending *spending);
void spending_write_bar(FILE *page, const struct spending *spending);
/* With the shares, if `spending` is not NULL. */
void spending_write_legend(FILE *page, const struct spending *spending);
/* One column of a chart of shares. */
void spending_draw(const struct chart *chart, const struct spending *spending, double from,
                   double to, const char *name);

/* run.c: a run's profiles, brought to the same slices and added up. */
struct ranked_lp {
    const json_t *lp;
    double weight, count;
};

struct ranked_lps {
    struct ranked_lp *items; /* heaviest first */
    size_t count;
};

/* The datacenter model's flows, in seconds. */
struct flow_table {
    struct flow_times {
        double start, finish;
    } * items; /* the owner frees them */
    size_t count;
};

struct run_data {
    json_t *summary, *workers, *profiles;
    size_t worker_count;
    double seconds, rate, efficiency;
    struct spending spending; /* the mean of the workers */
    size_t slice_count;
    double slice_seconds, profiled_seconds;
    struct ranked_lps causes, victims, busiest;
    struct series_table series; /* the caller's */
    struct flow_table flows;    /* the caller's */
};

/* `profile` may be NULL. Borrows both. */
struct run_data run_data_read(json_t *summary, json_t *profile);
void run_data_free(struct run_data *run);
struct spending run_worker_spending(const struct run_data *run, size_t worker);
/* Adds one of a worker's lists to `sums`, which has a place for each of the run's slices. */
void run_add_slices(const struct run_data *run, const json_t *profile, const json_t *list,
                    double *sums);
/* Such as "LP 7 (router in west)". The caller frees it. */
char *ranked_lp_name(const struct ranked_lp *lp);

/* findings.c: what a report leads with, in the order of adding. */
struct finding {
    char *title, *evidence;
    const char *setting, *advice; /* or NULL */
    bool is_alarm;
};

struct findings {
    struct finding *items;
    size_t count;
};

/* The result is valid until the next one is added. */
struct finding *findings_add(struct findings *findings, const char *title, ...) PRINTF_LIKE(2, 3);
void finding_say(struct finding *finding, const char *format, ...) PRINTF_LIKE(2, 3);
void finding_advise(struct finding *finding, const char *setting, const char *advice);
void findings_print(const struct findings *findings);
void findings_write(FILE *page, const struct findings *findings);
void findings_free(struct findings *findings);

/* advice.c */
struct cost {
    enum activity activity; /* ACTIVITY_UNDONE stands for undoing and cancelling too */
    const char *title;
    double share;
};

/* All but useful events, dearest first. Returns how many. */
size_t costs_rank(const struct spending *spending, struct cost costs[ACTIVITY_COUNT]);
/* `summary` needs only `scenario`, `events` and `link`. `where` ends the title. */
void findings_add_cost(struct findings *findings, const struct cost *cost, const json_t *summary,
                       const char *where);

/* run_replans.c */
bool find_moving_imbalance(struct findings *findings, const struct run_data *run);
/* An entry of the summary's `replans`, such as "phased on 4 workers, placement blocks". The caller
 * frees it. */
char *replan_describe(const json_t *replan);
void replans_draw(const struct chart *chart, const struct run_data *run);
void replans_write(FILE *page, const struct run_data *run);

/* Each in the file of its name. */
struct findings run_findings(const struct run_data *run);
struct findings sweep_findings(const json_t *sweep);
void run_page_write(FILE *page, const struct run_data *run, const struct findings *findings);
void run_distributions_write(FILE *page, const struct run_data *run);
void run_plots_write(FILE *page, const struct run_data *run);

void sweep_page_write(FILE *page, const json_t *sweep, const struct findings *findings);
void sweep_plots_write(FILE *page, const json_t *sweep);
void sweep_results_write(FILE *page, const json_t *sweep);
void timeline_write(FILE *file, const struct run_data *run);

/* datacenter_plots.c */
/* True also for a plug-in that was copied from the model. */
bool is_datacenter_run(const json_t *summary);
/* Empty for any other run, and if there is no output. */
struct flow_table flow_table_read(const char *folder, const json_t *summary);
void datacenter_plots_write(FILE *page, const struct run_data *run);

/* points.c: a sweep's points. A figure that a point lacks is NaN. */
double point_figure(const json_t *point, const char *figure, const char *statistic);
double point_rate(const json_t *point);
bool point_is_timed_by(const json_t *point, const char *clock);
double point_link_load(const json_t *point); /* in bits a second */
struct spending point_spending(const json_t *point);
const char *point_value(const json_t *point, const char *key);
/* Its keys and values, but for those of two keys, which may be NULL. The caller frees it. */
char *point_name(const json_t *point, const char *but, const char *and_but);
size_t points_count(const json_t *sweep, const char *field, const char *text);
/* NULL if none has a rate. */
const json_t *points_fastest(const json_t *sweep);
