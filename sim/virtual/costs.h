/* How long the virtual cluster's cores and network take, by the scenario's `virtual` keys. With
 * costs measured on real hardware, a virtual run's duration is a forecast. Every result is in
 * nanoseconds. */
#pragma once

#include "base/scenario.h"

struct costs {
    const struct virtual_settings *settings;
    uint32_t workers; /* per node */
    uint64_t seed;
    struct port_queues *ports; /* of each node */
};

void costs_init(struct costs *costs, const struct scenario *scenario, uint64_t seed);
void costs_destroy(struct costs *costs);

/* One turn of a worker's loop, in which it ran or undid that many events. */
uint64_t costs_of_step(const struct costs *costs, uint64_t events);
/* To the core that sends the frame, and again to the one that receives it. */
uint64_t costs_of_frame(const struct costs *costs, uint32_t from, uint32_t to, size_t size);
uint64_t costs_latency(const struct costs *costs, uint32_t from, uint32_t to);
/* The wait for both nodes' ports, and the time on the wire. Calls must come in order of `now`. */
uint64_t costs_queue(struct costs *costs, uint32_t from, uint32_t to, size_t size, uint64_t now);
/* The part of a random disturbance that `virtual.jitter` lets through. */
uint64_t costs_jitter(const struct costs *costs, uint64_t disturbance);
