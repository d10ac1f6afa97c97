/* Draws the report's plots, each on a card with its title. They are inline SVG, so the page needs
 * no script or library. Callers place marks in the units of the axes. */
#pragma once

#include "tools/linewarp/report/page.h"

#define SERIES_COLOURS 8

/* From `least` to `top`. If `count` is set, it has that many categories instead, each one unit
 * wide. */
struct chart_axis {
    const char *title;
    enum quantity quantity;
    double top;
    size_t count;
    const char *const *labels; /* of the categories, or NULL for their numbers */
    double least;
};

struct chart {
    FILE *page;
    const char *title;
    struct chart_axis x, y;
    unsigned across;      /* how many share the row */
    double height;        /* or 0 */
    double width, bottom; /* set by chart_begin() */
};

void chart_begin(struct chart *chart);
/* The card stays open for a legend or a remark. */
void chart_end_plot(const struct chart *chart);
void chart_end(const struct chart *chart);
void chart_legend(const struct chart *chart, const char *const *names, size_t count);

struct mark {
    double x, y; /* a `y` that is not finite leaves a gap */
};

void chart_line(const struct chart *chart, size_t series, const struct mark *marks, size_t count);
/* A dot, with a whisker from `low` to `high`. */
void chart_dot(const struct chart *chart, size_t series, struct mark mark, double low, double high,
               const char *tip);
/* `tip` may be NULL. */
void chart_box(const struct chart *chart, const char *classes, struct mark from, struct mark to,
               const char *tip);
/* Cells by row from the bottom, each `cell` large, darkest at `darkest`. */
void chart_heat(const struct chart *chart, const double *cells, size_t rows, size_t columns,
                struct mark cell, double darkest);
void chart_label(const struct chart *chart, struct mark mark, const char *text);
