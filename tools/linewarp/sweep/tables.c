/* sweep.json as tables: three CSV files, and two for the terminal. */
#include "tools/linewarp/sweep/sweep.h"

#include "base/csv.h"
#include "runtime/json.h"
#include "tools/linewarp/console.h"
#include "tools/linewarp/headlines.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define WIDEST_COLUMN 48
#define MOST_RESULT_LINES 24

static void put_text(FILE *csv, const char *text, const char *suffix)
{
    csv_put_text(csv, text, suffix);
    fputc(',', csv);
}

static void put_number(FILE *csv, const json_t *number)
{
    if (json_is_integer(number))
        fprintf(csv, "%" JSON_INTEGER_FORMAT, json_integer_value(number));
    else if (number)
        fprintf(csv, "%.12g", json_real_value(number));
    fputc(',', csv);
}

/* In place of the last cell's comma. */
static void end_row(FILE *csv)
{
    fseek(csv, -1, SEEK_CUR);
    fputs("\r\n", csv);
}

static void put_keys(FILE *csv, const json_t *sweep)
{
    const json_t *vary = json_object_get(sweep, "vary");
    for (size_t i = 0; i < json_array_size(vary); i++)
        put_text(csv, text_at(json_array_get(vary, i), "key"), "");
}

static void put_fields(FILE *csv, const json_t *point, const json_t *owner,
                       const char *const *names)
{
    const char *key;
    json_t *value;
    json_object_foreach(json_object_get(point, "values"), key, value)
        put_text(csv, json_string_value(value), "");
    for (; *names; names++)
        put_text(csv, text_at(owner, *names), "");
}

static void write_points(FILE *csv, const json_t *sweep, json_t *columns)
{
    static const char *const statistics[] = {"median", "min", "max"};
    static const char *const suffixes[] = {"", ".min", ".max"};
    const char *name;
    json_t *point, *unused;
    size_t index;
    put_keys(csv, sweep);
    fputs("status,error,clock,digest,runs,", csv);
    json_object_foreach(columns, name, unused)
    {
        for (size_t i = 0; i < COUNT_OF(suffixes); i++)
            put_text(csv, name, suffixes[i]);
    }
    end_row(csv);
    json_array_foreach(json_object_get(sweep, "points"), index, point)
    {
        put_fields(csv, point, point, SETTINGS("status", "error", "clock", "digest"));
        fprintf(csv, "%zu,", json_array_size(json_object_get(point, "runs")));
        json_object_foreach(columns, name, unused)
        {
            const json_t *spread = json_object_get(json_object_get(point, "figures"), name);
            for (size_t i = 0; i < COUNT_OF(statistics); i++)
                put_number(csv, json_object_get(spread, statistics[i]));
        }
        end_row(csv);
    }
}

static void write_runs(FILE *csv, const json_t *sweep, json_t *columns)
{
    const char *name;
    json_t *point, *run, *unused;
    size_t index, round;
    put_keys(csv, sweep);
    fputs("folder,clock,digest,round,", csv);
    json_object_foreach(columns, name, unused) put_text(csv, name, "");
    end_row(csv);
    json_array_foreach(json_object_get(sweep, "points"), index, point)
    {
        json_array_foreach(json_object_get(point, "runs"), round, run)
        {
            put_fields(csv, point, run, SETTINGS("folder", "clock", "digest"));
            fprintf(csv, "%zu,", round + 1);
            json_object_foreach(columns, name, unused)
                put_number(csv, json_object_get(json_object_get(run, "figures"), name));
            end_row(csv);
        }
    }
}

static void write_results(FILE *csv, const json_t *sweep, UNUSED json_t *columns)
{
    const char *const *statistics =
        SETTINGS("mean", "ci95_low", "ci95_high", "deviation", "replications");
    const json_t *groups = json_object_get(sweep, "results");
    const char *name;
    json_t *group, *interval, *unused;
    size_t index;
    json_object_foreach(json_object_get(json_array_get(groups, 0), "values"), name, unused)
        put_text(csv, name, "");
    put_text(csv, "result", "");
    for (const char *const *statistic = statistics; *statistic; statistic++)
        put_text(csv, *statistic, "");
    end_row(csv);
    json_array_foreach(groups, index, group)
    {
        json_object_foreach(json_object_get(group, "figures"), name, interval)
        {
            put_fields(csv, group, NULL, SETTINGS(NULL));
            put_text(csv, name, "");
            for (const char *const *statistic = statistics; *statistic; statistic++)
                put_number(csv, json_object_get(interval, *statistic));
            end_row(csv);
        }
    }
}

static bool save_table(const struct folder *folder, const char *name, const json_t *sweep,
                       void (*write)(FILE *, const json_t *, json_t *), struct error *error)
{
    json_t *columns = json_object(), *point;
    size_t index;
    json_array_foreach(json_object_get(sweep, "points"), index, point)
        json_object_update(columns, json_object_get(point, "figures"));
    struct draft draft;
    write(draft_open(&draft), sweep, columns);
    bool is_saved = folder_save_draft(folder, name, &draft, error);
    json_decref(columns);
    return is_saved;
}

bool tables_save(const struct folder *folder, const json_t *sweep, struct error *error)
{
    return save_table(folder, "sweep.csv", sweep, write_points, error) &&
           save_table(folder, "runs.csv", sweep, write_runs, error) &&
           save_table(folder, "results.csv", sweep, write_results, error);
}

static int column_width(const json_t *axis)
{
    size_t width = strlen(text_at(axis, "key")), index;
    json_t *value;
    json_array_foreach(json_object_get(axis, "values"), index, value) width =
        max_u64(width, json_string_length(value));
    return (int)min_u64(width, WIDEST_COLUMN);
}

/* A point's values, or their keys. */
static void print_values(const json_t *sweep, const json_t *point, bool is_heading)
{
    size_t index;
    json_t *axis;
    json_array_foreach(json_object_get(sweep, "vary"), index, axis)
    {
        const char *key = text_at(axis, "key");
        const json_t *value = json_object_get(json_at(point, "values"), key);
        if (value)
            printf("%-*s  ", column_width(axis), is_heading ? key : text_of(value));
    }
}

static double statistic(const json_t *point, const char *figure, const char *name)
{
    return json_number_value(
        json_object_get(json_object_get(json_object_get(point, "figures"), figure), name));
}

static void print_interval(const json_t *sweep, const json_t *group, const char *name, int width)
{
    double mean = statistic(group, name, "mean"), count = statistic(group, name, "replications");
    if (count < 2)
        return;
    char *shown = must_format("%s", name);
    console_defuse(shown);
    printf("%-*s  ", width, shown);
    print_values(sweep, group, false);
    printf("%12.6g  %12.3g  %5.0f\n", mean, statistic(group, name, "ci95_high") - mean, count);
    free(shown);
}

static void print_intervals(const json_t *sweep)
{
    const json_t *groups = json_object_get(sweep, "results");
    size_t count, group_count = json_array_size(groups), width = strlen("result");
    if (group_count == json_array_size(json_object_get(sweep, "points")))
        return;
    const char **names = headlines_of_sweep(sweep, &count);
    count = min_u64(count, max_u64(MOST_RESULT_LINES / group_count, 1));
    for (size_t i = 0; i < count; i++)
        width = max_u64(width, min_u64(strlen(names[i]), WIDEST_COLUMN));
    if (count > 0) {
        printf("\n%-*s  ", (int)width, "result");
        print_values(sweep, json_array_get(groups, 0), true);
        printf("%12s  %12s  seeds\n", "mean", "+/- (95%)");
    }
    for (size_t i = 0; i < count * group_count; i++)
        print_interval(sweep, json_array_get(groups, i % group_count), names[i / group_count],
                       (int)width);
    free((void *)names);
}

void tables_print(const json_t *sweep)
{
    print_values(sweep, json_array_get(json_object_get(sweep, "points"), 0), true);
    printf("runs  events/s  %8s  %8s  efficiency  clock    digest\n", "least", "most");
    size_t index;
    json_t *point;
    json_array_foreach(json_object_get(sweep, "points"), index, point)
    {
        size_t runs = json_array_size(json_object_get(point, "runs"));
        print_values(sweep, point, false);
        if (json_object_get(point, "error"))
            printf("%4zu  %s: %s\n", runs, text_at(point, "status"), text_at(point, "error"));
        else if (runs == 0)
            puts("   0");
        else
            printf("%4zu  %8s  %8s  %8s  %9.1f%%  %-7s  %s\n", runs,
                   format_amount(statistic(point, "rate", "median")).text,
                   format_amount(statistic(point, "rate", "min")).text,
                   format_amount(statistic(point, "rate", "max")).text,
                   100 * statistic(point, "efficiency", "median"), text_at(point, "clock"),
                   text_at(point, "digest"));
    }
    print_intervals(sweep);
}
