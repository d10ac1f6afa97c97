/* Laying out a node's workers: who has which rings and which queues. */
#include "dataplane/lcore.h"

#include <stdlib.h>

/* Room for a link's window of full frames, unless so many rings would take too much memory. */
static size_t ring_size(uint32_t workers)
{
    size_t size = (size_t)1 << 20;
    while (size > (size_t)1 << 17 && size * workers > (size_t)1 << 23)
        size /= 2;
    return size;
}

static void assign_lanes(struct lcore *lcore, const struct ports *ports)
{
    const struct dataplane_options *options = ports->options;
    uint32_t node_count = options->scenario->cluster.node_count, seen = 0;
    lcore->lanes = must_allocate((size_t)GATE_PORTS * ports->queue_count, sizeof(struct lane));
    lcore->lane_to = must_allocate((size_t)node_count * lcore->count, sizeof(struct lane));
    lcore->has_queue = lcore->index < ports->queue_count;
    lcore->pool = ports->pools[lcore->index];
    for (uint32_t node = 0; node < node_count; node++) {
        if (node == options->node)
            continue;
        for (uint32_t to = node * lcore->count; to < (node + 1) * lcore->count; to++)
            lcore->lane_to[to] = ports_lane_to(ports, lcore->index, to);
        struct lane lane = {.port = ports->port_to_node[node]};
        for (; !(seen >> lane.port & 1) && lane.queue < ports->queue_count; lane.queue++)
            if (ports_lane_owner(ports, lane, node) == lcore->index)
                lcore->lanes[lcore->lane_count++] = lane;
        seen |= 1U << lane.port;
    }
}

static void attach_port(struct lcore *lcore, const struct ports *ports)
{
    if (ports->sockets) {
        lcore->socket = ports->sockets[lcore->index];
        udp_attach(lcore->socket, &lcore->counters, lcore->shared->capture);
    } else {
        assign_lanes(lcore, ports);
    }
    framing_init(&lcore->framing, &(struct framing_options){
                                      .dataplane = ports->options,
                                      .worker = lcore->first + lcore->index,
                                      .address = ports->address,
                                      .mtu = ports->mtu,
                                      .is_point_to_point = ports->mesh != NULL,
                                      .offloads_checksum = ports->configuration.txmode.offloads &
                                                           RTE_ETH_TX_OFFLOAD_IPV4_CKSUM,
                                      .context = lcore,
                                      .transmit = lcore_transmit});
}

static size_t worker_size(uint32_t count)
{
    return sizeof(struct lcore) + 2 * sizeof(struct ring_end) * count;
}

struct lcore **lcores_create(struct lcore_shared *shared, const struct cores *cores)
{
    uint32_t count = cores->count;
    struct lcore **workers = must_allocate(count, sizeof(struct lcore *));
    for (uint32_t i = 0; i < count; i++) {
        struct core core = cores->of_worker[i];
        struct lcore *lcore = workers[i] = memory_allocate_on(core.numa_node, worker_size(count));
        struct ring_end *ends = (struct ring_end *)(lcore + 1);
        *lcore = (struct lcore){.shared = shared,
                                .index = i,
                                .first = shared->options->node * count,
                                .count = count,
                                .inbox = ends,
                                .outbox = ends + count,
                                .core = core};
        if (shared->options->scenario->cluster.node_count > 1)
            attach_port(lcore, shared->ports);
    }
    for (uint32_t to = 0; to < count; to++)
        for (uint32_t from = 0; from < count; from++)
            if (from != to)
                workers[from]->outbox[to] = workers[to]->inbox[from] =
                    ring_create(ring_size(count), workers[to]->core.numa_node);
    return workers;
}

void lcores_destroy(struct lcore **workers)
{
    uint32_t count = workers[0]->count;
    for (uint32_t i = 0; i < count; i++) {
        struct lcore *lcore = workers[i];
        for (uint32_t from = 0; from < count; from++)
            if (from != i)
                ring_destroy(&lcore->inbox[from]);
        framing_free(&lcore->framing);
        free(lcore->lanes);
        free(lcore->lane_to);
        memory_free(lcore, worker_size(count));
    }
    free(workers);
}
