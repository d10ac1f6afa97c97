/* Reads a run's series.csv, and plots it for the report. Rows are merged into a few hundred points,
 * so the page stays small however long the run. */
#pragma once

#include "tools/linewarp/report/chart.h"

#include "base/error.h"

#include <jansson.h>

#define MOST_SERIES_POINTS 512

struct series_table {
    char **names; /* the first is `time` */
    size_t column_count, point_count;
    /* Each point stands for this many rows: their mean, or the greatest of a `.max` column. */
    size_t rows_per_point;
    struct series_cell *cells;
};

/* A folder with no series gives an empty table, as does a file that is at fault. */
bool series_read(struct series_table *table, const char *folder, struct error *error);
void series_free(struct series_table *table);
/* Fills in `point_count` marks of time and value. False if there is no such column. */
bool series_column(const struct series_table *table, const char *name,
                   struct mark marks[MOST_SERIES_POINTS]);

/* series_plots.c */
void series_plots_write(FILE *page, const struct series_table *table, const json_t *summary);
