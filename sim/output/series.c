#include "sim/output/series.h"

#include "base/csv.h"
#include "sim/stats/stat_table.h"

#include <inttypes.h>
#include <stdlib.h>

#define OWN_COLUMNS 2 /* time and events */

struct series_writer {
    const struct model *model;
    const struct scenario *scenario;
    json_t *columns; /* shaped like `results`; each leaf is its column's name */
    size_t column_count;
    bool *has_columns; /* for each statistic */
    struct tally *tally;
    uint64_t events;
    FILE *line;
    char *text;
    size_t size;
};

/* `series.figures` names a figure, or a map that holds it. */
static bool is_chosen(const struct value *figures, const char *name, bool *is_used)
{
    bool is_named = !figures;
    const struct value *item;
    for (uint32_t i = 0; (item = value_item(figures, i)); i++) {
        size_t length = item->kind == VALUE_TEXT ? strlen(item->text) : 0;
        if (length && strncmp(name, item->text, length) == 0 && strchr(".", name[length]))
            is_named = is_used[i] = true;
    }
    return is_named;
}

/* NULL if nothing of `figure` is chosen. */
static json_t *choose_columns(struct series_writer *series, json_t *figure, const char *name,
                              bool *is_used)
{
    if (!json_is_object(figure)) {
        if (json_is_string(figure) || !is_chosen(series->scenario->series.figures, name, is_used))
            return NULL;
        series->column_count++;
        bool clashes = strcmp(name, "time") == 0 || strcmp(name, "events") == 0;
        return json_sprintf("%s%s", clashes ? "results." : "", name);
    }
    json_t *columns = json_object(), *inner;
    const char *key;
    json_object_foreach(figure, key, inner)
    {
        char *path = name ? must_format("%s.%s", name, key) : must_format("%s", key);
        json_t *chosen = choose_columns(series, inner, path, is_used);
        if (chosen)
            json_object_set_new(columns, key, chosen);
        free(path);
    }
    if (json_object_size(columns) > 0)
        return columns;
    json_decref(columns);
    return NULL;
}

static bool check_size(const struct series_writer *series, struct error *error)
{
    const struct scenario *scenario = series->scenario;
    const struct value *place = value_find_path(scenario->document, "series.every");
    if (series->column_count > SERIES_COLUMN_LIMIT)
        return value_fail(place, error,
                          "series.csv would have %zu columns, and the limit is %d; name the "
                          "results that you want in series.figures",
                          series->column_count, SERIES_COLUMN_LIMIT);
    if (scenario->end != NEVER && scenario->end / scenario->series.every > SERIES_ROW_LIMIT)
        return value_fail(place, error,
                          "series.csv would have %" PRIu64 " rows, and the limit is %" PRIu64,
                          scenario->end / scenario->series.every, SERIES_ROW_LIMIT);
    return true;
}

static bool find_columns(struct series_writer *series, struct error *error)
{
    const struct value *figures = series->scenario->series.figures, *item;
    bool *is_used = must_allocate(figures ? figures->count + 1 : 1, sizeof *is_used);
    json_t *empty = tally_interval_results(series->tally, series->model->shared,
                                           series->scenario->series.every, NULL);
    series->columns = choose_columns(series, empty, NULL, is_used);
    for (uint32_t i = 0; (item = value_item(figures, i)); i++)
        if (!is_used[i])
            value_fail(item, error,
                       "series.figures names '%.80s', but the series of %s has no such figure",
                       item->kind == VALUE_TEXT ? item->text : "{...}", series->model->name);
    json_decref(empty);
    free(is_used);
    const struct stat_table *table = series->model->stats;
    series->has_columns = must_allocate(table->count, sizeof *series->has_columns);
    for (uint32_t i = 0; i < table->count; i++)
        series->has_columns[i] = path_find(series->columns, table->entries[i].path) != NULL;
    return !has_failed(error) && check_size(series, error);
}

struct series_writer *series_create(const struct model *model, const struct scenario *scenario,
                                    struct pool *pool, struct error *error)
{
    struct series_writer *series = must_allocate(1, sizeof *series);
    *series = (struct series_writer){.model = model,
                                     .scenario = scenario,
                                     .column_count = OWN_COLUMNS,
                                     .tally = tally_create(model->stats, pool)};
    series->line = open_memstream(&series->text, &series->size);
    CHECK(series->line);
    if (find_columns(series, error))
        return series;
    series_destroy(series);
    return NULL;
}

void series_destroy(struct series_writer *series)
{
    if (!series)
        return;
    fclose(series->line);
    free(series->text);
    tally_destroy(series->tally);
    free(series->has_columns);
    json_decref(series->columns);
    free(series);
}

bool series_add(struct series_writer *series, const struct piece *piece)
{
    struct byte_reader rest = {piece->data, (const char *)piece->data + piece->size};
    struct sums_head head = {0};
    if (piece->stream == STREAM_SUMS && !reader_get(&rest, &head, sizeof head))
        return false;
    series->events += head.events;
    return reader_left(&rest) == 0 || tally_merge(series->tally, rest.cursor, reader_left(&rest));
}

static void save_levels(void *context, const void *sums, size_t size)
{
    const struct piece_sink *sink = context;
    sink->take(sink->context, &(struct piece){KEY_FIRST, STREAM_LEVELS, sums, size});
}

void series_save(const struct series_writer *series, struct piece_sink sink)
{
    tally_encode(series->tally, save_levels, &sink);
}

/* Whatever the locale of a program that embeds the simulator, with a decimal point. */
static void put_number(FILE *line, const json_t *number)
{
    char text[32] = "";
    if (json_is_integer(number))
        snprintf(text, sizeof text, "%" JSON_INTEGER_FORMAT, json_integer_value(number));
    else if (json_is_real(number))
        snprintf(text, sizeof text, "%.15g", json_real_value(number));
    char *comma = strchr(text, ',');
    if (comma)
        *comma = '.';
    fputs(text, line);
}

static void put_cells(FILE *line, json_t *columns, const json_t *figures, bool is_heading)
{
    if (json_is_string(columns)) {
        fputc(',', line);
        if (is_heading)
            csv_put_text(line, json_string_value(columns), "");
        else
            put_number(line, figures);
    }
    const char *key;
    json_t *inner;
    json_object_foreach(columns, key, inner)
        put_cells(line, inner, json_object_get(figures, key), is_heading);
}

static struct byte_reader end_line(struct series_writer *series)
{
    fputc('\n', series->line);
    CHECK(fflush(series->line) == 0);
    struct byte_reader line = {series->text, series->text + series->size};
    fseek(series->line, 0, SEEK_SET);
    return line;
}

struct byte_reader series_heading(struct series_writer *series)
{
    fputs("time,events", series->line);
    put_cells(series->line, series->columns, NULL, true);
    return end_line(series);
}

struct byte_reader series_row(struct series_writer *series, uint64_t start, uint64_t end)
{
    json_t *figures = tally_interval_results(series->tally, series->model->shared, end - start,
                                             series->has_columns);
    fprintf(series->line, "%s,%" PRIu64, csv_seconds(end, series->scenario->tick_fs).text,
            series->events);
    put_cells(series->line, series->columns, figures, false);
    json_decref(figures);
    tally_restart(series->tally, true);
    series->events = 0;
    return end_line(series);
}
