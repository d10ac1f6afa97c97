/* Lets a protocol choose where snapshots are taken. A cut is a point at which all workers' states
 * fit together, with no event under way. A protocol that passes such points anyway sets
 * `takes_cuts`, and so spares the workers from agreeing on one. Other protocols need do nothing. */
#pragma once

#include "sim/sync/protocol.h"

struct cuts {
    bool is_wanted;
    void (*record)(struct cuts *cuts);
};

/* Worker 0 asks now and then. True once for each snapshot, and never before the last one is
 * settled. The protocol then has every worker call snapshot_record() exactly once. */
static inline bool snapshot_is_wanted(const struct sync_context *sync)
{
    if (LIKELY(!sync->cuts || !sync->cuts->is_wanted))
        return false;
    sync->cuts->is_wanted = false;
    return true;
}

/* Copies the worker's state, and returns without waiting for the disk. The workers' points must
 * form a cut: the engines have accepted all events that were sent before it, and none that was sent
 * after it, and have run nothing speculatively. Call it outside engine_run(), also on an engine
 * that has halted or not yet started.
 *
 * A protocol has nothing of its own to save. To it a resumed run is a new one, whose engines have
 * started, and have sent some final events, by the time of its first step. */
static inline void snapshot_record(const struct sync_context *sync)
{
    sync->cuts->record(sync->cuts);
}
