/* What a worker measures of its own load, for the policies that change the plan.
 *
 * Nothing is added to the event path. The time between two steps counts as busy if the first ran
 * events, and now and then it is booked to the LP that ran last. LPs are booked in a fixed number
 * of stretches, by their place in the worker's memory, which is the order of their ids. */
#pragma once

#include "sim/sync/protocol.h"

#define LOAD_STRETCHES 64

/* Since the last one was taken. It travels to worker 0 as it is. */
struct load {
    uint64_t worker;
    uint64_t span_ns, busy_ns;
    uint64_t committed, processed, rolled_back;
    uint64_t pending, memory; /* events and bytes, at its end */
    float stretch_ns[LOAD_STRETCHES];
    float traffic[TRAFFIC_COLUMNS]; /* events sent, by the columns of struct meter */
    uint64_t traffic_shift;
};

struct load_meter {
    struct load load;
    uint64_t began_at, stepped_at, unbooked_ns;
    bool was_busy;
    struct engine_counters events_before;
    uint64_t traffic_before[TRAFFIC_COLUMNS];
};

void load_meter_book(struct load_meter *meter, const struct sync_context *sync);

/* After each step of the protocol. */
static inline void load_meter_step(struct load_meter *meter, const struct sync_context *sync,
                                   uint64_t now, bool is_busy)
{
    const uint64_t booking_ns = 10 * MICROSECOND;
    if (meter->was_busy)
        meter->unbooked_ns += now - meter->stepped_at;
    meter->stepped_at = now;
    meter->was_busy = is_busy;
    if (meter->unbooked_ns >= booking_ns)
        load_meter_book(meter, sync);
}

/* Begins the next measurement. */
struct load load_meter_take(struct load_meter *meter, const struct sync_context *sync,
                            uint64_t now);

/* Adds a newer load to a sum in which the older ones fade. */
void load_add(struct load *sum, const struct load *load);

static inline uint32_t load_stretch_of(const struct layout *layout, uint32_t lp)
{
    struct lp_location location = layout->locations[lp];
    return (uint32_t)((uint64_t)location.offset * LP_ALIGNMENT * LOAD_STRETCHES /
                      layout->block_sizes[location.worker]);
}

/* A worker with too little to do fills its time with work that is undone, which is no load. */
static inline double load_useful_ns(const struct load *load)
{
    uint64_t kept = load->processed - min_u64(load->rolled_back, load->processed);
    return (double)load->busy_ns * (double)kept / (double)(load->processed + load->rolled_back + 1);
}
