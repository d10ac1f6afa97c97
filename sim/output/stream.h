/* What a run writes as it goes. All of it takes one way: a worker commits a piece, with a key and a
 * stream; the piece climbs the workers' tree; and worker 0 puts the pieces of all workers into key
 * order and writes them. So the files do not depend on protocol or layout, and a snapshot need only
 * hold each file's length and the pieces that were still waiting. */
#pragma once

#include "base/run_files.h"
#include "sim/engine/types/key.h"

/* Stored in snapshots. Below these, a stream is the text of that enum run_file. */
enum stream {
    STREAM_SUMS = RUN_FILE_COUNT, /* a worker's share of one interval of the series */
    STREAM_LEVELS,                /* in snapshots only: the levels as the next interval begins */
    STREAM_MARKS,                 /* in snapshots only: struct output_marks */
};

struct piece {
    struct key key;
    uint32_t stream;
    const void *data;
    size_t size;
};

struct piece_sink {
    void *context;
    void (*take)(void *context, const struct piece *piece);
};

/* A piece of STREAM_SUMS is this, and then perhaps a piece from tally_encode(), whose times count
 * from the interval's start. Sums are exact, so an interval may come in any number of pieces. */
struct sums_head {
    uint64_t interval, events;
};

/* Just below the next interval, so that the sums are released when their interval is complete. The
 * interval in which the run ends is complete only when the run is over. */
static inline struct key sums_key(const struct scenario *scenario, uint64_t interval)
{
    bool is_last = interval >= scenario->end / scenario->series.every;
    return (struct key){.time = (is_last ? NEVER : (interval + 1) * scenario->series.every) - 1,
                        .sent = NEVER};
}

/* How far worker 0 has got. */
struct output_marks {
    uint64_t written[RUN_FILE_COUNT]; /* bytes that the host has, over all invocations */
    uint64_t next_row;
    uint64_t has_heading; /* a bit for each file whose first line is written or waits */
};
