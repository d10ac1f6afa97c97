/* The statistics that a model's set-up declared, with their names and kinds. The table is read-only
 * once the run begins, and shared by all workers; each worker's sums are apart from it, in a tally
 * (stats.h). */
#pragma once

#include "sim/stats/stats.h"

#include <stdarg.h>

struct stat_entry {
    char *path;
    double scale;
    enum stat_kind kind;
    bool hidden;
};

struct stat_table {
    struct stat_entry *entries; /* lw_stat n is entries[n - 1] */
    uint32_t count;
    json_t *paths; /* the tree that they form, to notice clashes; only during set-up */
    void (*report)(lw_report *report, const void *shared);
    void (*report_interval)(lw_report *report, const void *shared);
};

struct stat_table *stat_table_create(void (*report)(lw_report *report, const void *shared));
void stat_table_destroy(struct stat_table *table);

/* NULL if there is no such statistic. */
static inline struct stat_entry *stat_table_find(const struct stat_table *table, lw_stat stat)
{
    return stat - 1 < table->count ? &table->entries[stat - 1] : NULL;
}

/* A formatted name whose levels can be told from the slashes in its arguments. Free it. */
char *path_format(const char *format, va_list arguments);
/* Turns it, in place, into the name that the model wrote. */
char *path_show(char *path);
/* NULL if nothing is there. */
const json_t *path_find(const json_t *tree, const char *path);
/* Takes `value` over. False if something was in the way, which is then replaced. With `packs`, the
 * rows of large tables are packed (base/packed_json.h). */
bool path_put(json_t *tree, const char *path, json_t *value, bool packs);
