#include "tools/linewarp/report/chart.h"

#include <math.h>
#include <string.h>

#define ROW_WIDTH 1110
#define CARD_MARGIN 42
#define LEFT 62.0
#define RIGHT 24.0
#define TOP 10.0
#define BOTTOM 40.0
#define LONGEST_LABEL 16 /* bytes */
#define CHARACTER_WIDTH 7.0
#define HEAT_LEVELS 24

static double share_of(const struct chart_axis *axis, double value)
{
    return fmin(fmax((value - axis->least) / (axis->top - axis->least), 0), 1);
}

static double place_x(const struct chart *chart, double x)
{
    return LEFT + share_of(&chart->x, x) * (chart->width - LEFT - RIGHT);
}

static double place_y(const struct chart *chart, double y)
{
    return TOP + (1 - share_of(&chart->y, y)) * (chart->height - TOP - chart->bottom);
}

/* The least of 1, 2 or 5 times a power of ten that is no less. */
static double round_step(double least)
{
    double power = pow(10, floor(log10(least))), ratio = least / power;
    return power * (ratio <= 1 ? 1 : ratio <= 2 ? 2 : ratio <= 5 ? 5 : 10);
}

/* Returns the distance between its ticks. */
static double fit_axis(struct chart_axis *axis, double most_ticks, bool ends_on_a_tick)
{
    if (axis->count)
        axis->top = (double)axis->count;
    if (!(axis->top - axis->least > 1e-30 && axis->top - axis->least < 1e30)) {
        axis->least = 0;
        axis->top = 1;
    }
    double step = round_step((axis->top - axis->least) / most_ticks);
    if (axis->count)
        return fmax(axis->labels ? ceil(axis->top / most_ticks) : step, 1);
    axis->least = step * floor(axis->least / step + 1e-6);
    if (ends_on_a_tick)
        axis->top = step * ceil(axis->top / step - 1e-6);
    return step;
}

/* A long name is cut between two characters. */
static struct label tick_label(const struct chart_axis *axis, double value)
{
    struct label label;
    if (!axis->count)
        return format_quantity(axis->quantity, value);
    if (!axis->labels) {
        snprintf(label.text, sizeof label.text, "%.0f", value);
        return label;
    }
    const char *name = axis->labels[(size_t)value];
    size_t length = strnlen(name, LONGEST_LABEL);
    while (length > 0 && (name[length] & 0xc0) == 0x80)
        length--;
    snprintf(label.text, sizeof label.text, "%.*s%s", (int)length, name, name[length] ? "…" : "");
    return label;
}

static void write_text(FILE *page, const char *attributes, double x, double y, const char *text)
{
    page_markup(page, "<text x=%.1f y=%.1f %s>", x, y, attributes);
    page_text(page, "%s", text);
    page_markup(page, "</text>");
}

static size_t count_ticks(const struct chart_axis *axis, double step)
{
    return (size_t)((axis->top - axis->least - (axis->count > 0)) / step + 1e-6) + 1;
}

static double tick_value(const struct chart_axis *axis, double step, size_t tick)
{
    return (round(axis->least / step) + (double)tick) * step;
}

/* Names that do not fit side by side are slanted, which takes room below the plot. */
static void draw_x_axis(struct chart *chart)
{
    struct chart_axis *axis = &chart->x;
    double length = chart->width - LEFT - RIGHT, widest = 0;
    double step = fit_axis(axis, length / (axis->labels ? 20 : 56), false);
    for (size_t i = 0; axis->labels && i < axis->count; i++)
        widest = fmax(widest, CHARACTER_WIDTH * (double)strlen(tick_label(axis, (double)i).text));
    bool is_slanted = widest + 4 > length * step / axis->top;
    chart->bottom = BOTTOM + (is_slanted ? widest * 0.6 : 0);
    double base = chart->height - chart->bottom;
    for (size_t i = 0; i < count_ticks(axis, step); i++) {
        double value = tick_value(axis, step, i),
               x = place_x(chart, value + (axis->count ? 0.5 : 0));
        char slant[96];
        snprintf(slant, sizeof slant, "text-anchor=end transform='rotate(-40 %.1f %.1f)'", x - 3,
                 base + 10);
        page_markup(chart->page, "<path class=grid d='M%.1f %.1fv4'/>", x, base);
        write_text(chart->page, is_slanted ? slant : "text-anchor=middle", x, base + 17,
                   tick_label(axis, value).text);
    }
    write_text(chart->page, "text-anchor=middle", LEFT + length / 2, chart->height - 5,
               axis->title);
}

static void draw_y_axis(struct chart *chart)
{
    struct chart_axis *axis = &chart->y;
    double step = fit_axis(axis, axis->count ? 8 : 5, true);
    for (size_t i = 0; i < count_ticks(axis, step); i++) {
        double value = tick_value(axis, step, i),
               y = place_y(chart, value + (axis->count ? 0.5 : 0));
        if (!axis->count)
            page_markup(chart->page, "<path class=grid d='M%.1f %.1fH%.1f'/>", LEFT, y,
                        chart->width - RIGHT);
        write_text(chart->page, "text-anchor=end", LEFT - 5, y + 4, tick_label(axis, value).text);
    }
    write_text(chart->page, "text-anchor=middle transform=rotate(-90)",
               -(TOP + chart->height - chart->bottom) / 2, 10, axis->title);
}

void chart_begin(struct chart *chart)
{
    chart->width = (double)ROW_WIDTH / chart->across - CARD_MARGIN / 2.0;
    chart->height = chart->height > 0 ? chart->height : 220;
    page_markup(chart->page, "\n<div class=card>");
    page_element(chart->page, "h3", "%s", chart->title);
    page_markup(chart->page, "<svg role=img viewBox='0 0 %.0f %.0f' aria-label='", chart->width,
                chart->height);
    page_text(chart->page, "%s", chart->title);
    page_markup(chart->page, "'>");
    draw_x_axis(chart);
    draw_y_axis(chart);
}

void chart_end_plot(const struct chart *chart)
{
    page_markup(chart->page, "</svg>");
}

void chart_end(const struct chart *chart)
{
    page_markup(chart->page, "</div>");
}

void chart_legend(const struct chart *chart, const char *const *names, size_t count)
{
    page_markup(chart->page, "<p class=legend>");
    for (size_t i = 0; i < count; i++) {
        page_markup(chart->page, "<span><i class=s%zu></i>", i % SERIES_COLOURS);
        page_text(chart->page, "%s", names[i]);
        page_markup(chart->page, "</span>");
    }
    page_markup(chart->page, "</p>");
}

/* Each stretch begins with a step of no length, so that a lone mark shows. */
void chart_line(const struct chart *chart, size_t series, const struct mark *marks, size_t count)
{
    page_markup(chart->page, "<path class='line s%zu' stroke-linecap=round d='",
                series % SERIES_COLOURS);
    for (size_t i = 0; i < count; i++) {
        bool goes_on = i > 0 && isfinite(marks[i - 1].y);
        if (isfinite(marks[i].y))
            page_markup(chart->page, goes_on ? "L%.1f %.1f" : "M%.1f %.1fh0",
                        place_x(chart, marks[i].x), place_y(chart, marks[i].y));
    }
    page_markup(chart->page, "'/>");
}

void chart_dot(const struct chart *chart, size_t series, struct mark mark, double low, double high,
               const char *tip)
{
    if (!isfinite(mark.y))
        return;
    double x = place_x(chart, mark.x);
    page_markup(chart->page,
                "<g class=s%zu><path class=line opacity=.5 d='M%.1f %.1fV%.1f'/>"
                "<circle class=area cx=%.1f cy=%.1f r=3.5 />",
                series % SERIES_COLOURS, x, place_y(chart, low), place_y(chart, high), x,
                place_y(chart, mark.y));
    page_element(chart->page, "title", "%s", tip);
    page_markup(chart->page, "</g>");
}

static void trace_box(const struct chart *chart, struct mark from, struct mark to)
{
    double left = place_x(chart, from.x);
    page_markup(chart->page, "M%.1f %.1fH%.1fV%.1fH%.1fz", left, place_y(chart, from.y),
                place_x(chart, to.x), place_y(chart, to.y), left);
}

void chart_box(const struct chart *chart, const char *classes, struct mark from, struct mark to,
               const char *tip)
{
    page_markup(chart->page, "<path class='%s' shape-rendering=crispEdges d='", classes);
    trace_box(chart, from, to);
    page_markup(chart->page, "'>");
    if (tip)
        page_element(chart->page, "title", "%s", tip);
    page_markup(chart->page, "</path>");
}

/* One path for each shade keeps a large map small. */
void chart_heat(const struct chart *chart, const double *cells, size_t rows, size_t columns,
                struct mark cell, double darkest)
{
    for (int level = 1; level <= HEAT_LEVELS; level++) {
        page_markup(chart->page, "<path class=heat opacity=%.2f d='", (double)level / HEAT_LEVELS);
        for (size_t i = 0; i < rows * columns && darkest > 0; i++) {
            if (ceil(fmin(cells[i] / darkest, 1) * HEAT_LEVELS) != level)
                continue;
            size_t row = i / columns;
            struct mark from = {(double)(i % columns) * cell.x, (double)row * cell.y};
            trace_box(chart, from, (struct mark){from.x + cell.x, from.y + cell.y});
        }
        page_markup(chart->page, "'/>");
    }
    page_markup(chart->page, "<path class=grid d='");
    trace_box(chart, (struct mark){0, 0}, (struct mark){chart->x.top, chart->y.top});
    page_markup(chart->page, "'/>");
}

void chart_label(const struct chart *chart, struct mark mark, const char *text)
{
    write_text(chart->page, "class=cell text-anchor=middle", place_x(chart, mark.x),
               place_y(chart, mark.y) + 4, text);
}
