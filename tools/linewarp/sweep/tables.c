/* sweep.json as tables: two CSV files, and one for the terminal. */
#include "tools/linewarp/sweep/sweep.h"

#include "base/units.h"
#include "runtime/json.h"

#include <stdio.h>
#include <string.h>

#define WIDEST_COLUMN 48

/* RFC 4180. An apostrophe keeps a spreadsheet from taking the text for a formula. */
static void put_text(FILE *csv, const char *text, const char *suffix)
{
    char first = text[strspn(text, " \t\r\n")];
    bool is_quoted = strpbrk(text, ",;\"\t\r\n");
    fputs(is_quoted ? "\"" : "", csv);
    fputs(first && strchr("=+-@", first) ? "'" : "", csv);
    for (; *text; text++)
        fprintf(csv, *text == '"' ? "%c\"" : "%c", *text);
    fprintf(csv, "%s%s,", suffix, is_quoted ? "\"" : "");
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
           save_table(folder, "runs.csv", sweep, write_runs, error);
}

static int column_width(const json_t *axis)
{
    size_t width = strlen(text_at(axis, "key")), index;
    json_t *value;
    json_array_foreach(json_object_get(axis, "values"), index, value) width =
        max_u64(width, json_string_length(value));
    return (int)min_u64(width, WIDEST_COLUMN);
}

/* The keys themselves if there is no point. */
static void print_values(const json_t *sweep, const json_t *point)
{
    size_t index;
    json_t *axis;
    json_array_foreach(json_object_get(sweep, "vary"), index, axis)
    {
        const char *key = text_at(axis, "key");
        printf("%-*s  ", column_width(axis),
               point ? text_of(json_object_get(json_at(point, "values"), key)) : key);
    }
}

static double statistic(const json_t *point, const char *figure, const char *name)
{
    return json_number_value(
        json_object_get(json_object_get(json_object_get(point, "figures"), figure), name));
}

void tables_print(const json_t *sweep)
{
    print_values(sweep, NULL);
    printf("runs  events/s  %8s  %8s  efficiency  clock    digest\n", "least", "most");
    size_t index;
    json_t *point;
    json_array_foreach(json_object_get(sweep, "points"), index, point)
    {
        size_t runs = json_array_size(json_object_get(point, "runs"));
        print_values(sweep, point);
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
}
