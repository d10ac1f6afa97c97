#include "tools/linewarp/report/grid.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define MOST_ROWS 12

struct varied {
    const char *key; /* or NULL, with one value */
    const char **values;
    size_t count;
    bool is_numeric;
};

/* The points of one row, by line and then by x; NULL where there is none. */
struct row {
    const struct grid *grid;
    struct varied x, lines;
    const json_t **points;
    bool is_by_link_load;
};

static struct varied read_varied(const json_t *axis)
{
    const json_t *values = json_at(axis, "values");
    struct varied varied = {axis ? text_at(axis, "key") : NULL,
                            .count = max_u64(json_array_size(values), 1), .is_numeric = true};
    varied.values = must_allocate(varied.count, sizeof *varied.values);
    for (size_t i = 0; i < varied.count; i++) {
        const char *value = json_string_value(json_array_get(values, i));
        varied.values[i] = value ? value : "";
        varied.is_numeric &= isdigit((unsigned char)*varied.values[i]) != 0;
    }
    return varied;
}

/* Numbers suit the x axis, and names the lines. */
static const json_t *choose_axis(const json_t *vary, const json_t *taken)
{
    const json_t *best = NULL, *axis;
    size_t best_score = 0, i;
    json_array_foreach(vary, i, axis)
    {
        struct varied varied = read_varied(axis);
        bool suits = varied.count > 1 && varied.is_numeric == !taken;
        size_t score = varied.count + (suits ? SIZE_MAX / 2 : 0);
        if (axis != taken && score > best_score && (!taken || varied.count <= SERIES_COLOURS)) {
            best = axis;
            best_score = score;
        }
        free(varied.values);
    }
    return best;
}

static size_t place_of(const struct varied *varied, const json_t *point)
{
    size_t place = 0;
    while (varied->key && place + 1 < varied->count &&
           strcmp(varied->values[place], point_value(point, varied->key)) != 0)
        place++;
    return place;
}

static double x_of(const struct row *row, size_t line, size_t place)
{
    const json_t *point = row->points[line * row->x.count + place];
    if (row->is_by_link_load)
        return point_link_load(point);
    /* Lines stand a little apart, so that their whiskers do not hide each other. */
    return (double)place + 0.5 + 0.04 * ((double)line - (double)(row->lines.count - 1) / 2);
}

static void draw_line(const struct chart *chart, const struct row *row, size_t line,
                      const struct figure *figure)
{
    struct mark *marks = must_allocate(row->x.count, sizeof *marks);
    for (size_t i = 0; i < row->x.count; i++) {
        const json_t *point = row->points[line * row->x.count + i];
        struct spread spread = figure->read(point, figure->name);
        marks[i] = (struct mark){x_of(row, line, i), spread.middle};
        char *name = point_name(point, NULL, NULL);
        char *tip =
            must_format("%s\n%s", name, format_quantity(figure->quantity, spread.middle).text);
        chart_dot(chart, line, marks[i], spread.low, spread.high, tip);
        free(tip);
        free(name);
    }
    if (row->x.is_numeric && !row->is_by_link_load)
        chart_line(chart, line, marks, row->x.count);
    free(marks);
}

void grid_fit_results(struct chart_axis *axis, double low, double high)
{
    double size = fmax(fabs(low), fabs(high)), margin = fmax((high - low) / 10, size / 2000);
    bool is_narrow = high - low < size / 3;
    axis->least = is_narrow ? low - margin : fmin(low, 0);
    axis->top = is_narrow ? high + margin : fmax(high, 0);
}

static void plot_figure(FILE *page, const struct row *row, const struct figure *figure)
{
    struct chart chart = {page,
                          figure->title,
                          {row->x.key, .count = row->x.count, .labels = row->x.values},
                          {figure->unit, figure->quantity, .top = 0},
                          .across = RESULTS_ACROSS,
                          .height = 250};
    if (row->is_by_link_load)
        chart.x = (struct chart_axis){.title = "measured link load, bits a second"};
    double low = NAN, high = NAN;
    for (size_t i = 0; i < row->lines.count * row->x.count; i++) {
        struct spread spread = figure->read(row->points[i], figure->name);
        low = fmin(low, spread.low);
        chart.y.top = high = fmax(high, spread.high);
        chart.x.top = fmax(chart.x.top, 1.05 * x_of(row, i / row->x.count, i % row->x.count));
    }
    if (figure->quantity == QUANTITY_RESULT)
        grid_fit_results(&chart.y, low, high);
    chart_begin(&chart);
    for (size_t line = 0; line < row->lines.count; line++)
        draw_line(&chart, row, line, figure);
    chart_end_plot(&chart);
    if (row->lines.key) {
        page_element(page, "p class=soft", "%s", row->lines.key);
        chart_legend(&chart, row->lines.values, row->lines.count);
    }
    chart_end(&chart);
}

static void plot_row(FILE *page, struct row *row, const char *name, const json_t *points)
{
    memset(row->points, 0, row->lines.count * row->x.count * sizeof(json_t *));
    size_t i;
    const json_t *point;
    json_array_foreach(points, i, point)
        row->points[place_of(&row->lines, point) * row->x.count + place_of(&row->x, point)] = point;
    page_element(page, "h2", "%s %s%s", row->grid->heading,
                 row->is_by_link_load ? "link load" : row->x.key, name);
    page_markup(page, "<div class=plots>");
    for (i = 0; i < row->grid->figure_count; i++)
        plot_figure(page, row, &row->grid->figures[i]);
    page_markup(page, "</div>");
}

/* A map from what is fixed in a row to its points. */
static json_t *group_points(const json_t *points, const struct row *row)
{
    json_t *groups = json_object(), *point;
    size_t i;
    json_array_foreach(points, i, point)
    {
        char *fixed = point_name(point, row->x.key, row->lines.key);
        char *name = must_format("%s%s", *fixed ? ", at " : "", fixed);
        if (!json_object_get(groups, name))
            json_object_set_new(groups, name, json_array());
        json_array_append(json_object_get(groups, name), point);
        free(name);
        free(fixed);
    }
    return groups;
}

bool grid_write(FILE *page, const struct grid *grid)
{
    const json_t *vary = grid->vary, *x = choose_axis(vary, NULL);
    if (!x)
        return false;
    struct row row = {
        .grid = grid, .x = read_varied(x), .lines = read_varied(choose_axis(vary, x))};
    row.points = must_allocate(row.lines.count * row.x.count, sizeof(json_t *));
    bool offers_load = grid->may_show_link_load && strcmp(row.x.key, LOAD_KEY) == 0;
    json_t *groups = group_points(grid->points, &row), *points;
    const char *name;
    size_t count = 0;
    json_object_foreach(groups, name, points)
    {
        if (++count > MOST_ROWS)
            continue;
        row.is_by_link_load = false;
        plot_row(page, &row, name, points);
        row.is_by_link_load = true;
        if (offers_load)
            plot_row(page, &row, name, points);
    }
    if (count > MOST_ROWS)
        page_element(page, "p class=soft", "%zu more combinations are in the tables alone.",
                     count - MOST_ROWS);
    json_decref(groups);
    free(row.points);
    free(row.lines.values);
    free(row.x.values);
    return true;
}
