/* The rows of series.csv, on worker 0. A row holds what `results` would, had the run covered only
 * that interval; levels carry on from one row to the next. The columns are those of an empty
 * interval, so that they are known before the first event. */
#pragma once

#include "base/bytes.h"
#include "base/pool.h"
#include "sim/output/stream.h"
#include "sim/setup/model.h"

#define SERIES_COLUMN_LIMIT 16384              /* what a spreadsheet holds */
#define SERIES_ROW_LIMIT UINT64_C(10000000000) /* beyond it, a unit must have slipped */

/* NULL if the scenario's `series` is at fault. */
struct series_writer *series_create(const struct model *model, const struct scenario *scenario,
                                    struct pool *pool, struct error *error);
void series_destroy(struct series_writer *series); /* may be NULL */

/* Adds a piece of STREAM_SUMS or STREAM_LEVELS to the next row. False if it is malformed. */
bool series_add(struct series_writer *series, const struct piece *piece);
/* Between rows: the pieces of STREAM_LEVELS that bring a new writer to the same state. */
void series_save(const struct series_writer *series, struct piece_sink sink);

/* Each gives a line, which is valid until the next call. */
struct byte_reader series_heading(struct series_writer *series);
/* Ends the row, which covers the ticks from `start` to `end`, and begins the next. */
struct byte_reader series_row(struct series_writer *series, uint64_t start, uint64_t end);
