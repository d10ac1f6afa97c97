/* A sweep's plots. The key with most values runs along the x axis, another makes the lines, and
 * each combination of the rest has a row of its own. */
#include "tools/linewarp/report/report.h"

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
    struct varied x, lines;
    const json_t **points;
    bool is_by_link_load;
};

struct spread {
    double median, low, high;
};

struct figure {
    const char *title, *unit;
    enum quantity quantity;
    struct spread (*read)(const json_t *point);
};

static struct spread read_spread(const json_t *point, const char *name)
{
    return (struct spread){point_figure(point, name, "median"), point_figure(point, name, "min"),
                           point_figure(point, name, "max")};
}

static struct spread read_rate(const json_t *point)
{
    return read_spread(point, "rate");
}

static struct spread read_efficiency(const json_t *point)
{
    return read_spread(point, "efficiency");
}

static struct spread read_overhead(const json_t *point)
{
    struct spending spending = point_spending(point);
    double useful = spending.on[ACTIVITY_EVENTS];
    double overhead = useful > 0 ? spending_on_rollback(&spending) / useful : NAN;
    return (struct spread){overhead, overhead, overhead};
}

static const struct figure figures[] = {
    {"Committed rate", "events a second", QUANTITY_AMOUNT, read_rate},
    {"Efficiency", "committed over processed", QUANTITY_SHARE, read_efficiency},
    {"Rollback overhead", "over time on useful events", QUANTITY_SHARE, read_overhead},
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
        struct spread spread = figure->read(point);
        marks[i] = (struct mark){x_of(row, line, i), spread.median};
        char *name = point_name(point, NULL, NULL);
        char *tip =
            must_format("%s\n%s", name, format_quantity(figure->quantity, spread.median).text);
        chart_dot(chart, line, marks[i], spread.low, spread.high, tip);
        free(tip);
        free(name);
    }
    if (row->x.is_numeric && !row->is_by_link_load)
        chart_line(chart, line, marks, row->x.count);
    free(marks);
}

static void plot_figure(FILE *page, const struct row *row, const struct figure *figure)
{
    struct chart chart = {page,
                          figure->title,
                          {row->x.key, .count = row->x.count, .labels = row->x.values},
                          {figure->unit, figure->quantity, .top = 0},
                          .across = COUNT_OF(figures),
                          .height = 250};
    if (row->is_by_link_load)
        chart.x = (struct chart_axis){.title = "measured link load, bits a second"};
    for (size_t i = 0; i < row->lines.count * row->x.count; i++) {
        chart.y.top = fmax(chart.y.top, figure->read(row->points[i]).high);
        chart.x.top = fmax(chart.x.top, 1.05 * x_of(row, i / row->x.count, i % row->x.count));
    }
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
    page_element(page, "h2", "%s%s%s", row->is_by_link_load ? "By link load" : "By ",
                 row->is_by_link_load ? "" : row->x.key, name);
    page_markup(page, "<div class=row>");
    for (i = 0; i < COUNT_OF(figures); i++)
        plot_figure(page, row, &figures[i]);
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

void sweep_plots_write(FILE *page, const json_t *sweep)
{
    const json_t *vary = json_at(sweep, "vary"), *x = choose_axis(vary, NULL);
    if (!x)
        return;
    struct row row = {.x = read_varied(x), .lines = read_varied(choose_axis(vary, x))};
    row.points = must_allocate(row.lines.count * row.x.count, sizeof(json_t *));
    bool offers_load = strcmp(row.x.key, LOAD_KEY) == 0;
    json_t *groups = group_points(json_at(sweep, "points"), &row), *points;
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
    page_markup(
        page,
        "<p class=soft>Dots are medians, and whiskers reach from the least run to the greatest. "
        "Rollback overhead is the time on undone events, undoing, coasting and cancelling.</p>");
    if (count > MOST_ROWS)
        page_element(page, "p class=soft", "%zu more combinations are in the table alone.",
                     count - MOST_ROWS);
    json_decref(groups);
    free(row.points);
    free(row.lines.values);
    free(row.x.values);
}
