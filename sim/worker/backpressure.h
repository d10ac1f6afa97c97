/* Keeps the output that waits on worker 0 within bounds. It waits there until all workers have
 * committed past it, and workers that exchange no events may drift apart without limit.
 *
 * So a worker sends its output in instalments, and notes the time at which each ends. It begins a
 * third only when the first has been written, and until then runs no event after the first. The
 * worker that is furthest behind is never held, so the run always goes on. A worker's progress says
 * which time it waits for, and word comes down the tree once all before that time is written. */
#pragma once

#include "sim/snapshot/engine_state.h"

/* What the workers' instalments add up to, as a part of one worker's `cluster.memory`. */
#define INSTALMENTS_PER_BUDGET 16
#define LEAST_INSTALMENT ((uint64_t)16 << 10)
#define LARGEST_INSTALMENT ((uint64_t)4 << 20)
#define PIECE_OVERHEAD 80 /* on worker 0 */

struct backpressure {
    uint64_t instalment, sent; /* bytes: of each, and of the one under way */
    uint64_t previous_end;     /* the time before which the previous one lies */
    uint64_t written_time;     /* as far as this worker has heard */
};

static inline struct backpressure backpressure_for(const struct scenario *scenario,
                                                   uint32_t workers)
{
    uint64_t share = scenario->cluster.memory / INSTALMENTS_PER_BUDGET / workers;
    return (struct backpressure){.instalment =
                                     min_u64(max_u64(share, LEAST_INSTALMENT), LARGEST_INSTALMENT)};
}

static inline uint64_t backpressure_awaited(const struct backpressure *pressure)
{
    return pressure->previous_end > pressure->written_time ? pressure->previous_end : NEVER;
}

/* Before each batch of events. */
static inline void backpressure_apply(struct backpressure *pressure, struct engine *engine)
{
    if (LIKELY(pressure->sent < pressure->instalment))
        return;
    uint64_t awaited = backpressure_awaited(pressure);
    engine_hold_for_output(engine, awaited);
    if (awaited == NEVER) {
        pressure->sent = 0;
        pressure->previous_end = engine_last_time(engine) + 1;
    }
}
