/* What a worker makes of its committed events and observations under `warmup`, `series` and
 * `trace`. It is the engine's watcher, and exists only if one of them is set, so that other runs
 * pay nothing for them.
 *
 * LPs commit in no common order, so the recorder sums a few intervals of the series at a time. It
 * sends an interval's sums once the worker has committed past it, or when it needs the room. */
#pragma once

#include "base/pool.h"
#include "sim/engine/engine.h"
#include "sim/output/stream.h"

/* NULL if the scenario asks for none of the three. The others take that too. */
struct recorder *recorder_create(struct engine *engine, const struct layout *layout,
                                 const struct scenario *scenario, struct pool *pool,
                                 struct piece_sink sink);
void recorder_destroy(struct recorder *recorder); /* after its engine */

/* Sends the sums of the intervals that end by `time`; with NEVER, of all. */
void recorder_flush(struct recorder *recorder, uint64_t time);
/* Sends all sums. What is observed from now on belongs to no interval. */
void recorder_close(struct recorder *recorder);
