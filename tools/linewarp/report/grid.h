/* Plots of figures against a sweep's keys. The key with most values runs along the x axis, another
 * makes the lines, and each combination of the rest has a row of plots of its own. */
#pragma once

#include "tools/linewarp/report/report.h"

/* A dot and its whisker. NaN where there is none. */
struct spread {
    double middle, low, high;
};

struct figure {
    const char *title, *unit;
    enum quantity quantity;
    struct spread (*read)(const json_t *point, const char *name);
    const char *name;
};

struct grid {
    const char *heading; /* the x axis' key follows it */
    const json_t *vary, *points;
    const struct figure *figures;
    size_t figure_count;
    bool may_show_link_load;
};

/* False if no key is varied. */
bool grid_write(FILE *page, const struct grid *grid);
/* Makes an axis of results hold `low` to `high`: from 0, unless that would hide their differences.
 */
void grid_fit_results(struct chart_axis *axis, double low, double high);
