/* Statistics: declared by set-up, observed by handlers, and written to the summary's `results`.
 * Only final events count, and sums are exact, so every layout gives the same bits.
 *
 * A name is a printf format. Each "/" of the format itself nests one level, while a "/" in an
 * argument stays part of its key, so ("flows/%s/lost", name) is safe for any name. */
#ifndef LINEWARP_STATS_H
#define LINEWARP_STATS_H

#include <linewarp/setup.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Numbered in the order of declaration, from 1. Keep them in the shared data. */
typedef uint32_t lw_stat;

/* Reported as its total. */
LW_API lw_stat lw_add_counter(lw_setup *model, const char *name, ...) LW_PRINTF(2, 3);
/* Reported as count, mean, deviation, min and max. */
LW_API lw_stat lw_add_mean(lw_setup *model, const char *name, ...) LW_PRINTF(2, 3);
/* A mean that also reports p50, p90, p99 and p999, within 1%. It needs no range. */
LW_API lw_stat lw_add_histogram(lw_setup *model, const char *name, ...) LW_PRINTF(2, 3);
/* A quantity that starts at 0, such as a queue's length. Reported as mean over time, and final. */
LW_API lw_stat lw_add_level(lw_setup *model, const char *name, ...) LW_PRINTF(2, 3);

/* Multiplies what is reported by a positive factor, such as lw_tick_seconds. Returns `stat`. */
LW_API lw_stat lw_scale(lw_setup *model, lw_stat stat, double factor);
/* Keeps a statistic out of `results`, for the model's `report` alone. Returns `stat`. */
LW_API lw_stat lw_hide(lw_setup *model, lw_stat stat);

LW_API void lw_count(lw_lp *lp, lw_stat counter, int64_t amount);
LW_API void lw_observe(lw_lp *lp, lw_stat mean_or_histogram, double value); /* a finite one */
LW_API void lw_change_level(lw_lp *lp, lw_stat level, int64_t change);

/* What the model's `report` callback is given, once, after the run. */
typedef struct lw_report lw_report;

typedef enum lw_figure_kind {
    LW_COUNT, /* of observations */
    LW_TOTAL, /* their sum: a counter's value, a level's final value */
    LW_MEAN,  /* of a level, over time */
    LW_DEVIATION,
    LW_MIN,
    LW_MAX,
} lw_figure_kind;

LW_API lw_time lw_report_duration(const lw_report *report); /* in ticks, less the warm-up */
/* Both are scaled, and are NaN where there is no such figure. */
LW_API double lw_figure(const lw_report *report, lw_stat stat, lw_figure_kind figure);
LW_API double lw_quantile(const lw_report *report, lw_stat histogram, double share);
/* A counter's total or a level's final value, exact and unscaled. */
LW_API int64_t lw_total(const lw_report *report, lw_stat stat);

/* Each adds a result, or replaces the one of that name. A number that is not finite is null. */
LW_API void lw_result_int(lw_report *report, int64_t value, const char *name, ...) LW_PRINTF(3, 4);
LW_API void lw_result_number(lw_report *report, double value, const char *name, ...)
    LW_PRINTF(3, 4);
LW_API void lw_result_text(lw_report *report, const char *value, const char *name, ...)
    LW_PRINTF(3, 4);

#ifdef __cplusplus
}
#endif
#endif
