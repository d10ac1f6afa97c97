/* Each flow takes the path on which its packets arrive soonest when the network is idle. */
#include "paths.h"

#include "../common/array.h"
#include "../common/rounding.h"

#include <inttypes.h>
#include <stdlib.h>

#define HOP_LIMIT (UINT32_C(1) << 26)

struct planner {
    lw_setup *model;
    struct network *network;
    struct graph *graph;
    const struct names *ids;
    uint32_t *port_counts; /* per router */
    struct load {
        uint32_t from;
        uint64_t traffic;
    } * loads;               /* per crossing */
    uint32_t first_crossing; /* for the present size of packet */
    uint64_t queue_size;
    lw_time shortest_gap;
    struct rounding transmissions, delays, gaps;
};

static void note_rounding(struct planner *planner, const struct arc *arc, uint64_t packet_size,
                          lw_time transmission)
{
    const char *from = planner->ids->text[arc->from], *to = planner->ids->text[arc->to];
    double exact = exact_transfer_time(planner->model, packet_size, arc->rate);
    rounding_note(&planner->transmissions, exact, (double)transmission,
                  "the link from %.40s to %.40s slower, and its time for a packet of %" PRIu64 "B",
                  from, to, packet_size);
    /* A delay matters only as a part of the whole crossing. */
    rounding_note(&planner->delays, exact + arc->exact_delay, exact + (double)arc->delay,
                  "the delay from %.40s to %.40s", from, to);
}

static uint32_t crossing_of(struct planner *planner, struct arc *arc, uint64_t packet_size)
{
    struct network *network = planner->network;
    if (arc->crossing >= planner->first_crossing)
        return arc->crossing;
    if (arc->port == NOWHERE)
        arc->port = planner->port_counts[arc->from]++;
    uint32_t count = arc->crossing = network->crossing_count;
    ARRAY_PUSH(planner->loads, count)->from = arc->from;
    lw_time transmission = transfer_time(planner->model, packet_size, arc->rate);
    *ARRAY_PUSH(network->crossings, network->crossing_count) = (struct crossing){
        .transmission = transmission,
        .delay = arc->delay,
        .longest_wait = planner->queue_size == LW_UNLIMITED
                            ? LW_NEVER
                            : transfer_time(planner->model, planner->queue_size, arc->rate),
        .port = arc->port,
        .next = arc->to,
    };
    note_rounding(planner, arc, packet_size, transmission);
    return arc->crossing;
}

static void lay_path(struct planner *planner, struct flow *flow, struct path path)
{
    struct network *network = planner->network;
    if (path.length >= HOP_LIMIT - network->hop_count) {
        lw_refuse(planner->model, "the flows' paths exceed the limit of %u hops in all", HOP_LIMIT);
        return;
    }
    flow->first_hop = network->hop_count;
    flow->hop_count = path.length;
    for (uint32_t i = 0; i <= path.length; i++)
        *ARRAY_PUSH(network->hops, network->hop_count) = 0;

    uint32_t traffic = arrivals_traffic(&flow->arrivals, planner->shortest_gap);
    for (uint32_t i = 0; i < path.length; i++) {
        uint32_t crossing =
            crossing_of(planner, &planner->graph->arcs[path.arcs[i]], flow->packet_size);
        network->hops[flow->first_hop + path.length - 1 - i] = crossing;
        planner->loads[crossing].traffic += traffic;
    }
    flow->next_from_here = network->first_flow[flow->from];
    network->first_flow[flow->from] = (uint32_t)(flow - network->flows);
}

struct turn {
    uint64_t packet_size;
    uint32_t from, flow;
};

/* Brings together the flows that can share a search. */
static int compare_turns(const void *left, const void *right)
{
    const struct turn *a = left, *b = right;
    if (a->packet_size != b->packet_size)
        return a->packet_size < b->packet_size ? -1 : 1;
    if (a->from != b->from)
        return a->from < b->from ? -1 : 1;
    return (a->flow > b->flow) - (a->flow < b->flow);
}

static void plan(struct planner *planner, const struct turn *turns)
{
    struct network *network = planner->network;
    struct path_finder *finder = path_finder_create(planner->model, planner->graph);
    for (uint32_t i = 0; i < network->flow_count; i++) {
        if (!lw_progress(planner->model, "routing flows", i, network->flow_count))
            break;
        struct flow *flow = &network->flows[turns[i].flow];
        if (i == 0 || turns[i - 1].packet_size != flow->packet_size)
            planner->first_crossing = network->crossing_count;
        struct path path;
        if (path_finder_find(finder, flow->from, flow->to, flow->packet_size, &path))
            lay_path(planner, flow, path);
    }
    path_finder_destroy(finder);
}

static void connect_routers(const struct planner *planner)
{
    for (uint32_t i = 1; i < planner->network->crossing_count; i++) {
        const struct crossing *crossing = &planner->network->crossings[i];
        const struct load *load = &planner->loads[i];
        lw_connect_weighted(planner->model, load->from, crossing->next,
                            time_add(crossing->delay, crossing->transmission),
                            load->traffic < UINT32_MAX ? (uint32_t)load->traffic : UINT32_MAX);
    }
}

static void add_routers(lw_setup *model, struct network *network, const uint32_t *port_counts)
{
    for (uint32_t router = 0; router < network->router_count; router++) {
        unsigned power = 0;
        while ((size_t)1 << power < port_counts[router])
            power++;
        network->router_types[power] = router_type((size_t)1 << power);
        lw_add_lps(model, &network->router_types[power], 1);
    }
}

void route_flows(lw_setup *model, struct network *network, struct graph *graph,
                 const struct names *ids)
{
    size_t routers = graph->router_count;
    struct planner planner = {
        .model = model,
        .network = network,
        .graph = graph,
        .ids = ids,
        .loads = array_new(1, sizeof(struct load)),
        .port_counts = array_new(routers, sizeof(uint32_t)),
        .queue_size = lw_param_size(model, "queue"),
        .shortest_gap = LW_NEVER,
    };
    ARRAY_PUSH(network->crossings, network->crossing_count)->next = NOWHERE;
    network->first_flow = lw_setup_alloc(model, routers, sizeof *network->first_flow);
    for (size_t router = 0; router < routers; router++)
        network->first_flow[router] = NOWHERE;
    struct turn *turns = array_new(network->flow_count, sizeof *turns);
    for (uint32_t i = 0; i < network->flow_count; i++) {
        const struct flow *flow = &network->flows[i];
        turns[i] = (struct turn){flow->packet_size, flow->from, i};
        arrivals_note_rounding(&flow->arrivals, flow->name, &planner.gaps);
        if (flow->arrivals.every < planner.shortest_gap)
            planner.shortest_gap = flow->arrivals.every;
    }
    qsort(turns, network->flow_count, sizeof *turns, compare_turns);
    plan(&planner, turns);
    add_routers(model, network, planner.port_counts);
    connect_routers(&planner);
    rounding_warn(model, &planner.transmissions);
    rounding_warn(model, &planner.delays);
    rounding_warn(model, &planner.gaps);
    free(turns);
    free(planner.loads);
    free(planner.port_counts);
}
