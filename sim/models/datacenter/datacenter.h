/* A datacenter network, packet by packet. Each host and each switch is an LP: first the hosts, then
 * the switches, tier by tier. Set-up turns a fat tree and a workload into what is below. The
 * handlers only read it, so all LPs share one copy and none has to save it. */
#pragma once

#include "fat_tree.h"
#include "transport.h"
#include "workload.h"

/* What the ports of one tier that face one way have in common. Sizes are in bytes. */
struct port_kind {
    struct link link;
    uint32_t queue, full_packet;
    uint32_t mark_from, mark_all_from;
    lw_time header_queue; /* as the time that it takes to send */
    lw_stat queued, trimmed, marked;
};

struct switch_kind {
    struct port_kind ports[DIRECTIONS];
    lw_id first;
    lw_lp_type type;
};

struct host_plan {
    uint32_t slot_count;
    uint32_t first_waiting; /* a flow that starts at a given time, or NONE */
};

struct datacenter {
    struct fat_tree tree;
    struct workload workload;
    const struct transport *transport;
    struct link host_link;
    struct switch_kind switches[MOST_TIERS];
    struct host_plan *hosts;
    double ticks_per_second;
    lw_time trigger_delay;
    lw_stat finish_time, completion_time, active_flows, delivered, dropped;
};

/* host.c: adds the hosts, and gives them their flows and triggers. True if a trigger passes from
 * one host to another. */
bool hosts_set_up(lw_setup *model, struct datacenter *datacenter);

/* switch.c */
lw_lp_type switch_type(const struct tier *tier);
