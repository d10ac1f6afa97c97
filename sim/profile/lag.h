/* Measures commit lag: the wall time from when an event ran until it became safe. A timestamp in
 * every event would cost too much, so only a few events at a time are followed, and each stands for
 * those before it. */
#pragma once

#include "sim/engine/types/meter.h"

#define LAG_PROBES 16

struct lag {
    uint64_t next_probe;    /* a count of processed events */
    uint64_t earliest_time; /* of the probes, or UINT64_MAX */
    uint64_t last_probe, stride;
    uint32_t count;
    struct probe {
        uint64_t time, ran_at, events;
    } probes[LAG_PROBES];
    uint64_t events, total_us;
    struct histogram histogram; /* of events, by nanoseconds */
};

void lag_init(struct lag *lag, uint64_t processed);
/* Follows the event at `time`, which stands for all that were processed since the last. */
void lag_follow(struct lag *lag, uint64_t processed, uint64_t time, uint64_t now);
void lag_settle(struct lag *lag, uint64_t safe_time, uint64_t now);
