/* Self-tuning optimism. The window, which is how far past the safe bound a worker speculates, is
 * steered to where waiting costs as much as the work that speculation wastes. The batch, which is
 * how many events it runs between looks at its links, follows from the lookahead and the cost of
 * frames. */
#pragma once

#include "sim/sync/protocol.h"

struct throttle {
    uint64_t window; /* in ticks */
    double batch;
    struct sync_context sync;

    uint64_t last_safe;
    double stride; /* by how many ticks the safe bound has lately risen at a time */

    uint64_t last_step;
    bool was_running, was_held_back, has_narrowed;
    /* Since the last adjustment. */
    uint64_t running_ns, held_back_ns, congested_ns, batches;
    struct engine_counters events_before;
    uint64_t frames_before, safe_before, safe_when_widened;
};

void throttle_init(struct throttle *throttle, const struct sync_context *sync);
/* Runs one batch, with no speculation at or beyond `ceiling`. Returns how many events ran. */
uint32_t throttle_run(struct throttle *throttle, uint64_t now, uint64_t ceiling);
void throttle_report(const struct throttle *throttle, json_t *figures);
