#include "sim/virtual/costs.h"

#include "base/units.h"
#include "sim/engine/types/hash.h"

#include <stdlib.h>

/* Ethernet's preamble, header, check sequence and gap. */
#define WIRE_OVERHEAD 38

/* When each direction of a node's port is free again. The switch between them never blocks. */
struct port_queues {
    double out, in;
};

void costs_init(struct costs *costs, const struct scenario *scenario, uint64_t seed)
{
    *costs = (struct costs){
        .settings = &scenario->virtual_cluster,
        .workers = scenario->cluster.workers,
        .seed = seed,
        .ports = must_allocate(scenario->cluster.node_count, sizeof *costs->ports),
    };
}

void costs_destroy(struct costs *costs)
{
    free(costs->ports);
}

static bool share_a_node(const struct costs *costs, uint32_t from, uint32_t to)
{
    return from / costs->workers == to / costs->workers;
}

static uint64_t nanoseconds(uint64_t fixed_fs, uint64_t count, uint64_t each_fs)
{
    return (uint64_t)(((double)fixed_fs + (double)count * (double)each_fs) /
                      FEMTOSECONDS_PER_NANOSECOND);
}

uint64_t costs_of_step(const struct costs *costs, uint64_t events)
{
    return nanoseconds(costs->settings->step_cost_fs, events, costs->settings->event_cost_fs);
}

uint64_t costs_of_frame(const struct costs *costs, uint32_t from, uint32_t to, size_t size)
{
    const struct virtual_settings *settings = costs->settings;
    return nanoseconds(share_a_node(costs, from, to) ? settings->local_frame_cost_fs
                                                     : settings->frame_cost_fs,
                       size, settings->byte_cost_fs);
}

uint64_t costs_latency(const struct costs *costs, uint32_t from, uint32_t to)
{
    uint64_t least = share_a_node(costs, from, to) ? costs->settings->local_latency_ns
                                                   : costs->settings->latency_ns;
    uint64_t pair = hash_mix(((uint64_t)from << 32 | to) ^ HASH_2, costs->seed);
    return least + costs_jitter(costs, pair % (2 * least));
}

static double later(double a, double b)
{
    return a > b ? a : b;
}

uint64_t costs_queue(struct costs *costs, uint32_t from, uint32_t to, size_t size, uint64_t now)
{
    uint64_t bandwidth = costs->settings->bandwidth;
    if (bandwidth == 0 || share_a_node(costs, from, to))
        return 0;
    double on_wire = 8.0 * SECOND * (double)(size + WIRE_OVERHEAD) / (double)bandwidth;
    double *out = &costs->ports[from / costs->workers].out;
    double *in = &costs->ports[to / costs->workers].in;
    *out = later(*out, (double)now) + on_wire;
    /* Not from *out: a frame that still waits to leave must not hold up others' frames here. */
    *in = later(*in, (double)now) + on_wire;
    return (uint64_t)later(*out, *in) - now;
}

uint64_t costs_jitter(const struct costs *costs, uint64_t disturbance)
{
    return (uint64_t)(costs->settings->jitter * (double)disturbance);
}
