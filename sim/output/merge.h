/* Worker 0's end of the output (sim/output/stream.h). Workers commit at their own pace, and the
 * files must not depend on that. So the pieces of all workers wait in one heap, and go to their
 * files in key order once every worker has committed past them. */
#pragma once

#include "base/pool.h"
#include "sim/engine/types/layout.h"
#include "sim/output/stream.h"
#include "sim/simulation.h"

struct output_merge {
    struct waiting_piece **heap;
    uint32_t count, capacity;
    uint64_t arrivals;
    struct key released; /* all pieces below it have come */
    struct output_marks marks;
    struct series_writer *series; /* or NULL */
    uint64_t rows_end;            /* no row reaches beyond this time */
    uint64_t rows_due;            /* rows up to this time are written even if nothing is in them */
    const struct scenario *scenario;
    const struct host *host;
    struct pool *pool;
};

/* Finds what is wrong with the scenario's `series` and `trace`, before any worker is made. */
bool output_check(const struct layout *layout, const struct scenario *scenario,
                  struct error *error);

void output_merge_init(struct output_merge *output, const struct model *model,
                       const struct scenario *scenario, const struct host *host, struct pool *pool);
void output_merge_destroy(struct output_merge *output);

/* Takes a piece from a worker or from a snapshot. False if it is malformed. */
bool output_merge_add(struct output_merge *output, const struct piece *piece);
void output_merge_release(struct output_merge *output, const struct key *bound);
/* The run has ended well: releases all but what the LPs' `finish` will print. The series' last row
 * is cut off at `time`, unless the run has drained. */
void output_merge_end(struct output_merge *output, uint64_t time, bool has_drained);
/* Hands the host what is released. False if some of it is left for the next call. */
bool output_merge_write(struct output_merge *output);
/* Nothing from before this time waits any more. */
uint64_t output_merge_written_time(const struct output_merge *output);
/* Gives the pieces that bring a new merge to the same state, all but the size of output.txt. */
void output_merge_save(struct output_merge *output, struct piece_sink sink);
