/* The statistics that set-up declares. */
#include "sim/setup/setup.h"
#include "sim/stats/stat_table.h"

#include <math.h>

static lw_stat add_stat(lw_setup *setup, enum stat_kind kind, const char *name, va_list arguments)
{
    struct stat_table *table = setup->model->stats;
    char *path = path_format(name, arguments);
    if (!path_put(table->paths, path, json_null(), true))
        lw_refuse(setup, "the statistic '%s' clashes with an earlier one, or is not UTF-8",
                  path_show(path));
    table->entries = grow_by_one(table->entries, table->count, sizeof *table->entries);
    table->entries[table->count++] = (struct stat_entry){.path = path, .scale = 1, .kind = kind};
    return table->count;
}

#define DEFINE_ADD(function, kind)                             \
    lw_stat function(lw_setup *setup, const char *name, ...)   \
    {                                                          \
        va_list arguments;                                     \
        va_start(arguments, name);                             \
        lw_stat stat = add_stat(setup, kind, name, arguments); \
        va_end(arguments);                                     \
        return stat;                                           \
    }

DEFINE_ADD(lw_add_counter, STAT_COUNTER)
DEFINE_ADD(lw_add_level, STAT_LEVEL)
DEFINE_ADD(lw_add_mean, STAT_MEAN)
DEFINE_ADD(lw_add_histogram, STAT_HISTOGRAM)

lw_stat lw_scale(lw_setup *setup, lw_stat stat, double factor)
{
    struct stat_entry *entry = stat_table_find(setup->model->stats, stat);
    if (entry && factor > 0 && isfinite(factor))
        entry->scale *= factor;
    else
        lw_refuse(setup, "lw_scale needs a statistic and a positive factor, not %u and %g", stat,
                  factor);
    return stat;
}

lw_stat lw_hide(lw_setup *setup, lw_stat stat)
{
    struct stat_entry *entry = stat_table_find(setup->model->stats, stat);
    if (entry)
        entry->hidden = true;
    else
        lw_refuse(setup, "lw_hide: there is no statistic %u", stat);
    return stat;
}
