/* A sweep's plots of speed. */
#include "tools/linewarp/report/grid.h"

#include <math.h>

static struct spread read_spread(const json_t *point, const char *name)
{
    return (struct spread){point_figure(point, name, "median"), point_figure(point, name, "min"),
                           point_figure(point, name, "max")};
}

static struct spread read_overhead(const json_t *point, UNUSED const char *name)
{
    return read_spread(point, "rollback_overhead");
}

static const struct figure figures[] = {
    {"Committed rate", "events a second", QUANTITY_AMOUNT, read_spread, "rate"},
    {"Efficiency", "committed over processed", QUANTITY_SHARE, read_spread, "efficiency"},
    {"Rollback overhead", "share of the run's time", QUANTITY_SHARE, read_overhead, NULL},
};

void sweep_plots_write(FILE *page, const json_t *sweep)
{
    struct grid grid = {"By",    json_at(sweep, "vary"), json_at(sweep, "points"),
                        figures, COUNT_OF(figures),      .may_show_link_load = true};
    if (grid_write(page, &grid))
        page_markup(page,
                    "<p class=soft>Dots are medians, and whiskers reach from the least run "
                    "to the greatest. "
                    "Rollback overhead is the share of its time that a run would save with no "
                    "state saving, undoing, running again or anti-messages, nor the waiting that "
                    "they cause.</p>");
}
