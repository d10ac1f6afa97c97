/* Where a worker's time goes. A turn lasts from one time that the driver tells to the next, so the
 * length of every turn is known for free. A turn with nothing to do is waiting. The others are
 * split among activities as a random sample of them is, which the stopwatch times. The run is cut
 * into a fixed number of slices, which merge in pairs whenever they are used up. */
#pragma once

#include "sim/engine/types/meter.h"
#include "sim/profile/lag.h"
#include "sim/sync/protocol.h"

#define SLICE_COUNTERS(X)                        \
    X(committed, profile->events->committed)     \
    X(processed, profile->events->processed)     \
    X(rolled_back, profile->events->rolled_back) \
    X(rollbacks, profile->events->rollbacks)     \
    X(stragglers, profile->events->stragglers)   \
    X(remote, profile->events->remote)           \
    X(bytes_sent, profile->link->bytes_sent)     \
    X(lagged_events, profile->lag.events)        \
    X(lag_us, profile->lag.total_us)

/* Since the start, so that two slices merge by dropping the earlier. */
struct totals {
    uint64_t spent_ns[ACTIVITY_COUNT];
#define X(name, source) uint64_t name;
    SLICE_COUNTERS(X)
#undef X
    uint64_t clock; /* in ticks, of the latest event */
};

struct profile {
    struct meter *meter;
    const struct sync_context *sync;
    const struct engine_counters *events;
    const struct link_counters *link;
    const struct key *safe;
    bool is_running;

    uint64_t turn_began;
    enum activity
        turn; /* what all of it counts as; ACTIVITY_EVENTS: it is split as the sample is */
    bool has_records, is_paced; /* set by the worker */
    uint64_t work_before;
    uint64_t turns_to_skip;
    uint64_t turn_work;
    double readings, turn_ns, work; /* of recent timed turns */

    uint64_t blocked_ns; /* of the link's time, in which the worker only waited for room on it */
    uint64_t working_ns; /* of the open slice */
    double sample_ns[ACTIVITY_COUNT];
    bool is_sample_stale;
    struct lag lag;

    struct totals totals;
    uint64_t started_at, slice_ns, slice_ends_at;
    uint32_t slice_count, slice_limit;
    struct totals *marks; /* at the start, and at the end of each slice */
};

/* The context needs its engine and endpoint. */
void profile_init(struct profile *profile, const struct sync_context *sync,
                  struct lent_clock clock);
void profile_start(struct profile *profile, uint64_t now);
/* At the beginning of the present turn. */
void profile_stop(struct profile *profile);

void profile_next_turn(struct profile *profile, uint64_t now);

/* Whenever the driver tells the time. */
static inline void profile_tell_time(struct profile *profile, uint64_t now)
{
    if (profile->is_running && now != profile->turn_began)
        profile_next_turn(profile, now);
}

/* When the worker hands control back to its driver. */
void profile_end_step(struct profile *profile);

/* figures.c: adds `time` and `profile` to a worker's figures, if it was profiled. */
void profile_report(const struct profile *profile, json_t *figures);
/* Adds up the workers' `time`, and gathers their profiles under the summary's `profile`. */
void profile_summarize(json_t *summary);

/* overhead.c: from a summary's `workers`, `events` and `run_seconds`; null without a profile.
 * `paced_seconds` is the least that `sync.pace` lets the run take. */
json_t *profile_rollback_overhead(const json_t *summary, double paced_seconds);
