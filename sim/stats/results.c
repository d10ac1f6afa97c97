/* From exact sums to the figures of `results`. */
#include "sim/stats/tally.h"

#include "base/stage.h"

#include <math.h>
#include <stdlib.h>

/* IEEE quadruple precision: a deviation survives a mean that is 10^13 times as large. */
#ifdef __SIZEOF_FLOAT128__
typedef __float128 quad;
#else
typedef long double quad;
#endif

struct lw_report {
    const struct tally *tally;
    uint64_t duration;
    json_t *results;
    bool packs; /* those of the whole run, which stay in memory */
};

static quad quad_of(cell value)
{
    return (quad)(__int128)value;
}

static quad series_total(const struct series *series, int bias)
{
    quad total = 0;
    for (uint32_t i = series->count; i-- > 0;)
        total = total * (1 << CELL_BITS) + quad_of(series->cells[i]);
    int exponent = (int)series->first * CELL_BITS - bias;
    quad factor = exponent < 0 ? 0.5 : 2;
    for (int bits = abs(exponent); bits > 0; bits /= 2) {
        if (bits % 2)
            total *= factor;
        factor *= factor;
    }
    return total;
}

static double sample_deviation(const struct sums *sums)
{
    if (sums->min == sums->max)
        return 0;
    quad sum = series_total(&sums->series[SERIES_SUM], SUM_BIAS);
    quad squares = series_total(&sums->series[SERIES_SQUARES], 2 * SUM_BIAS);
    quad variance = (squares - sum * sum / sums->count) / (sums->count - 1);
    return variance > 0 ? lw_sqrt((double)variance) : 0;
}

static double figure_of_reals(const struct sums *sums, lw_figure_kind figure)
{
    if (sums->count == 0)
        return figure == LW_TOTAL ? 0 : NAN;
    switch (figure) {
    case LW_TOTAL:
        return (double)series_total(&sums->series[SERIES_SUM], SUM_BIAS);
    case LW_MEAN:
        return (double)(series_total(&sums->series[SERIES_SUM], SUM_BIAS) / sums->count);
    case LW_DEVIATION:
        return sample_deviation(sums);
    case LW_MIN:
        return sums->min;
    case LW_MAX:
        return sums->max;
    default:
        return NAN;
    }
}

static double figure_of_integers(const struct sums *sums, enum stat_kind kind,
                                 lw_figure_kind figure, uint64_t duration)
{
    if (figure == LW_TOTAL)
        return (double)quad_of(sums->total);
    if (figure == LW_MEAN && kind == STAT_LEVEL && duration > 0)
        return (double)(quad_of(sums->total * duration - sums->moment) / duration);
    if (figure == LW_MEAN && kind == STAT_COUNTER && sums->count > 0)
        return (double)(quad_of(sums->total) / sums->count);
    return NAN;
}

static const struct stat_entry *entry_of(const lw_report *report, lw_stat stat)
{
    return stat_table_find(report->tally->table, stat);
}

static const struct sums *sums_of(const lw_report *report, lw_stat stat)
{
    static const struct sums never_observed;
    const struct sums *sums = report->tally->sums[stat - 1];
    return sums ? sums : &never_observed;
}

double lw_figure(const lw_report *report, lw_stat stat, lw_figure_kind figure)
{
    const struct stat_entry *entry = entry_of(report, stat);
    if (!entry)
        return NAN;
    const struct sums *sums = sums_of(report, stat);
    if (figure == LW_COUNT)
        return (double)sums->count;
    if (is_of_reals(entry->kind))
        return entry->scale * figure_of_reals(sums, figure);
    return entry->scale * figure_of_integers(sums, entry->kind, figure, report->duration);
}

/* Walks the buckets from the largest magnitude down, to the one that holds the `rank`th of them. */
static bool find_from_outside(const struct series *series, uint64_t rank, double *magnitude)
{
    for (uint32_t i = series->count; i-- > 0;) {
        if (series->cells[i] >= rank) {
            *magnitude = double_of((uint64_t)(series->first + i) << BUCKET_SHIFT);
            return true;
        }
        rank -= (uint64_t)series->cells[i];
    }
    return false;
}

double lw_quantile(const lw_report *report, lw_stat histogram, double share)
{
    const struct stat_entry *entry = entry_of(report, histogram);
    if (!entry || entry->kind != STAT_HISTOGRAM || !(share >= 0 && share <= 1))
        return NAN;
    const struct sums *sums = sums_of(report, histogram);
    if (sums->count == 0)
        return NAN;
    uint64_t rank = min_u64(max_u64((uint64_t)ceil(share * (double)sums->count), 1), sums->count);
    double value = 0;
    if (find_from_outside(&sums->series[SERIES_NEGATIVE], rank, &value))
        value = -value;
    else
        find_from_outside(&sums->series[SERIES_POSITIVE], sums->count + 1 - rank, &value);
    return entry->scale * fmin(fmax(value, sums->min), sums->max);
}

int64_t lw_total(const lw_report *report, lw_stat stat)
{
    const struct stat_entry *entry = entry_of(report, stat);
    if (!entry || is_of_reals(entry->kind))
        return 0;
    __int128 total = (__int128)sums_of(report, stat)->total;
    return total > INT64_MAX ? INT64_MAX : total < INT64_MIN ? INT64_MIN : (int64_t)total;
}

lw_time lw_report_duration(const lw_report *report)
{
    return report->duration;
}

static json_t *number_or_null(double number)
{
    return isfinite(number) ? json_real(number) : json_null();
}

static json_t *text_or_null(const char *text)
{
    json_t *string = json_string(text);
    return string ? string : json_null();
}

#define DEFINE_RESULT(function, type, to_json)                          \
    void function(lw_report *report, type value, const char *name, ...) \
    {                                                                   \
        va_list arguments;                                              \
        va_start(arguments, name);                                      \
        char *path = path_format(name, arguments);                      \
        va_end(arguments);                                              \
        path_put(report->results, path, to_json(value), report->packs); \
        free(path);                                                     \
    }

DEFINE_RESULT(lw_result_int, int64_t, json_integer)
DEFINE_RESULT(lw_result_number, double, number_or_null)
DEFINE_RESULT(lw_result_text, const char *, text_or_null)

static json_t *total_to_json(const lw_report *report, lw_stat stat)
{
    int64_t total = lw_total(report, stat);
    if (entry_of(report, stat)->scale == 1 && (cell)total == sums_of(report, stat)->total)
        return json_integer(total);
    return number_or_null(lw_figure(report, stat, LW_TOTAL));
}

static json_t *stat_to_json(const lw_report *report, lw_stat stat, enum stat_kind kind)
{
    static const char *const figure_names[] = {
        [LW_MEAN] = "mean", [LW_DEVIATION] = "deviation", [LW_MIN] = "min", [LW_MAX] = "max"};
    static const struct {
        const char *name;
        double share;
    } quantiles[] = {{"p50", 0.5}, {"p90", 0.9}, {"p99", 0.99}, {"p999", 0.999}};

    if (kind == STAT_COUNTER)
        return total_to_json(report, stat);
    if (kind == STAT_LEVEL)
        return json_pack("{so so}", "mean", number_or_null(lw_figure(report, stat, LW_MEAN)),
                         "final", total_to_json(report, stat));
    json_t *figures = json_pack("{sI}", "count", (json_int_t)sums_of(report, stat)->count);
    for (lw_figure_kind figure = LW_MEAN; figure <= LW_MAX; figure++)
        json_object_set_new(figures, figure_names[figure],
                            number_or_null(lw_figure(report, stat, figure)));
    for (size_t i = 0; kind == STAT_HISTOGRAM && i < COUNT_OF(quantiles); i++)
        json_object_set_new(figures, quantiles[i].name,
                            number_or_null(lw_quantile(report, stat, quantiles[i].share)));
    return figures;
}

static lw_report report_statistics(const struct tally *tally, uint64_t duration,
                                   const bool *is_wanted)
{
    lw_report report = {tally, duration, json_object(), !is_wanted};
    const struct stat_table *table = tally->table;
    for (uint32_t i = 0; i < table->count; i++) {
        const struct stat_entry *entry = &table->entries[i];
        if (!entry->hidden && (!is_wanted || is_wanted[i]))
            path_put(report.results, entry->path, stat_to_json(&report, i + 1, entry->kind),
                     report.packs);
    }
    return report;
}

json_t *tally_results(const struct tally *tally, const void *shared, uint64_t duration)
{
    stage_set("gathering the model's results", 0, 0);
    lw_report report = report_statistics(tally, duration, NULL);
    if (tally->table->report)
        tally->table->report(&report, shared);
    return report.results;
}

json_t *tally_interval_results(const struct tally *tally, const void *shared, uint64_t duration,
                               const bool *is_wanted)
{
    lw_report report = report_statistics(tally, duration, is_wanted);
    if (tally->table->report_interval)
        tally->table->report_interval(&report, shared);
    return report.results;
}
