#include "tools/linewarp/report/series.h"

#include "base/text.h"
#include "runtime/folder.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

struct series_cell {
    double sum, max;
    size_t count; /* of rows that have a number */
};

struct parser {
    const char *path;
    char *cursor;
    uint32_t line;
    bool ends_row; /* the latest cell does */
};

/* Unquotes the cell in place. */
static char *next_cell(struct parser *parser)
{
    char *cell = parser->cursor, *from = cell, *to = cell;
    for (bool is_quoted = false; *from && (is_quoted || !strchr(",\n", *from)); from++) {
        parser->line += *from == '\n';
        if (*from != '"' || (is_quoted && from[1] == '"' && from++))
            *to++ = *from;
        else
            is_quoted = !is_quoted;
    }
    parser->ends_row = *from != ',';
    parser->cursor = from + (*from != '\0');
    while (to > cell && to[-1] == ' ')
        to--;
    *to = '\0';
    return cell + strspn(cell, " ");
}

/* False at the end of the file. */
static bool next_row(struct parser *parser)
{
    parser->line++;
    for (char *end; *(end = parser->cursor + strspn(parser->cursor, " \t,")) == '\n';
         parser->line++)
        parser->cursor = end + 1;
    return parser->cursor[strspn(parser->cursor, " \t,")] != '\0';
}

static void combine(struct series_cell *cell, struct series_cell other)
{
    if (other.count && (!cell->count || other.max > cell->max))
        cell->max = other.max;
    cell->sum += other.sum;
    cell->count += other.count;
}

static void halve(struct series_table *table)
{
    size_t width = table->column_count;
    for (size_t i = 0; i < MOST_SERIES_POINTS * width; i++) {
        struct series_cell cell = table->cells[i];
        table->cells[i] = (struct series_cell){0};
        combine(&table->cells[i / width / 2 * width + i % width], cell);
    }
    table->rows_per_point *= 2;
}

static bool read_row(struct series_table *table, struct parser *parser, size_t row,
                     struct error *error)
{
    if (row == MOST_SERIES_POINTS * table->rows_per_point)
        halve(table);
    table->point_count = row / table->rows_per_point + 1;
    struct series_cell *cells = &table->cells[(table->point_count - 1) * table->column_count];
    for (size_t i = 0; i < table->column_count; i++) {
        char *text = next_cell(parser), *end;
        double number = strtod(text, &end);
        if (parser->ends_row != (i + 1 == table->column_count))
            return fail_at(error, parser->path, parser->line, "expected %zu cells, as in line 1",
                           table->column_count);
        if (*end || !isfinite(number) || (i == 0 && !*text))
            return fail_at(error, parser->path, parser->line, "'%.40s' is not a number", text);
        if (*text)
            combine(&cells[i], (struct series_cell){number, number, 1});
    }
    return true;
}

static bool read_table(struct series_table *table, struct parser *parser, struct error *error)
{
    if (!next_row(parser))
        return true;
    do {
        const char *name = next_cell(parser);
        bool is_guarded = name[0] == '\'' && name[1] && strchr("=+-@", name[1]);
        table->names = grow_by_one((void *)table->names, table->column_count, sizeof(char *));
        table->names[table->column_count++] = must_format("%s", name + is_guarded);
    } while (!parser->ends_row);
    if (strcasecmp(table->names[0], "time") != 0)
        return fail_at(error, parser->path, parser->line,
                       "expected 'time' as the first column, and commas between the columns");
    table->rows_per_point = 1;
    table->cells = must_allocate(MOST_SERIES_POINTS * table->column_count, sizeof *table->cells);
    for (size_t row = 0; next_row(parser); row++)
        if (!read_row(table, parser, row, error))
            return false;
    return true;
}

bool series_read(struct series_table *table, const char *folder, struct error *error)
{
    *table = (struct series_table){0};
    if (!folder_holds(folder, "series.csv"))
        return true;
    char *path = must_format("%s/series.csv", folder);
    struct text text = {0};
    bool is_read = text_read(path, &text, error) &&
                   read_table(table, &(struct parser){.path = path, .cursor = text.bytes}, error);
    if (!is_read)
        series_free(table);
    free(text.bytes);
    free(path);
    return is_read;
}

void series_free(struct series_table *table)
{
    for (size_t i = 0; i < table->column_count; i++)
        free(table->names[i]);
    free((void *)table->names);
    free(table->cells);
    *table = (struct series_table){0};
}

bool series_column(const struct series_table *table, const char *name,
                   struct mark marks[MOST_SERIES_POINTS])
{
    size_t column = 0;
    while (column < table->column_count && strcmp(table->names[column], name) != 0)
        column++;
    if (column == table->column_count)
        return false;
    const char *last = strrchr(name, '.');
    bool is_max = last && strcmp(last, ".max") == 0;
    for (size_t i = 0; i < table->point_count; i++) {
        const struct series_cell *time = &table->cells[i * table->column_count];
        const struct series_cell *cell = time + column;
        double value = !cell->count ? NAN : is_max ? cell->max : cell->sum / (double)cell->count;
        marks[i] = (struct mark){time->max, value};
    }
    return true;
}
