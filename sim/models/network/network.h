/* The `network` model: packets over the links of a topology, with each router an LP. Set-up works
 * out each flow's path once, as a list of hops, so a router needs no routing table and a packet
 * carries its place in that list. */
#pragma once

#include "../common/traffic.h"
#include "topology.h"

#define NOWHERE UINT32_MAX

/* One direction of a link. */
struct arc {
    uint32_t from, to;
    uint32_t port;     /* among the arcs from this router that carry a flow, or NOWHERE */
    uint32_t crossing; /* the latest that was made of it, or 0 */
    uint64_t rate;     /* in bits per second, or LW_UNLIMITED */
    lw_time delay;
    double exact_delay; /* in ticks, before rounding */
};

/* The arcs from router r are arcs[first_arc[r]..first_arc[r + 1]]. */
struct graph {
    struct arc *arcs;
    uint32_t *first_arc;
    uint32_t router_count;
    uint32_t assumed_rates, assumed_delays; /* links for which the file gave none */
    bool has_one_way_links;
};

/* An arc, as packets of one size meet it. All flows that take it share this. */
struct crossing {
    lw_time transmission, delay;
    lw_time longest_wait; /* that the port's queue can hold */
    uint32_t port;
    uint32_t next; /* router; NOWHERE at the destination */
};

struct flow {
    const char *name, *from_id, *to_id;
    uint32_t from, to;
    uint64_t packet_size;
    struct arrivals arrivals;
    uint32_t first_hop, hop_count; /* first_hop is NOWHERE if there is no route */
    uint32_t next_from_here;       /* another flow that starts at this router, or NOWHERE */
    lw_stat sent, dropped, latency;
};

struct network {
    struct crossing *crossings; /* the first stands for the destination */
    uint32_t *hops;             /* the crossings of each flow in a row */
    struct flow *flows;
    uint32_t *first_flow; /* per router: a flow that starts there, or NOWHERE */
    uint32_t crossing_count, hop_count, flow_count, unroutable_count;
    uint32_t router_count, link_count, assumed_rates, assumed_delays;
    bool traces, has_warmup;
    lw_stat latency;
    lw_lp_type router_types[33]; /* with room for 1, 2, 4, ... ports */
};

/* Gives each link a rate and a delay. Whatever this returns, the graph must be freed. */
bool arcs_build(lw_setup *model, const struct topology *topology, struct graph *graph,
                struct parse_error *error);
void arcs_free(struct graph *graph);

/* Finds each flow's hops, and adds and connects the routers. */
void route_flows(lw_setup *model, struct network *network, struct graph *graph,
                 const struct names *ids);

lw_lp_type router_type(size_t ports);
