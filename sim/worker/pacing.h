/* Ties simulated time to the wall clock, for `sync.pace`. Only the events that a worker sent itself
 * wait, and only until the wall clock reaches their send time. So a source of load keeps its rate,
 * while those that it sends to are free to run ahead. */
#pragma once

#include "sim/sync/protocol.h"

struct pacing {
    uint64_t ticks_per_second; /* 0: no limit */
    bool has_begun;
    uint64_t began_at, first_time;
    uint64_t resumed_at; /* in ticks; 0 if the run began at the beginning */
};

static inline bool pacing_holds_back(struct pacing *pacing, const struct sync_context *sync,
                                     uint64_t now)
{
    if (LIKELY(pacing->ticks_per_second == 0) || !engine_has_started(sync->engine))
        return false;
    const struct layout *layout = &sync->plan->layout;
    struct key next = engine_next_key(sync->engine);
    bool is_own = next.time != NEVER && layout_knows(layout, next.sender) &&
                  layout_worker(layout, next.sender) == sync->self;
    if (!pacing->has_begun) {
        /* After a snapshot, the clock is set by the first event that is sent anew. */
        if (pacing->resumed_at && (!is_own || next.sent < pacing->resumed_at))
            return false;
        pacing->has_begun = true;
        pacing->began_at = now;
        pacing->first_time = pacing->resumed_at ? next.sent : 0;
    }
    unsigned __int128 elapsed = now - pacing->began_at;
    return is_own && next.sent > pacing->first_time + elapsed * pacing->ticks_per_second / SECOND;
}
