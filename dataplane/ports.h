/* A node's way to the others: a mesh of memif ports, one ethdev port on a network, or sockets. Each
 * kind is opened in a file of its own; this is what the poll loop knows of all of them. */
#pragma once

#include "dataplane/cores.h"
#include "dataplane/gate.h"
#include "dataplane/host.h"
#include "dataplane/interfaces.h"

#include <rte_ethdev.h>

#define BURST 32
#define LEAST_MTU 576
#define STANDARD_MTU 1500
#define JUMBO_MTU 9000
#define MEMIF_MTU 8192
#define NO_PORT UINT16_MAX

/* One queue pair of one port. */
struct lane {
    uint16_t port, queue;
};

struct ports {
    const struct dataplane_options *options;
    const struct cores *cores;
    struct gate gate;
    struct rte_mempool **pools; /* on the NUMA node of the worker that uses each */
    uint32_t pool_count;        /* at least one per worker; pool i is worker i % workers' */
    uint16_t *port_to_node;     /* NO_PORT for this node itself */
    uint16_t queue_count;       /* of each port */
    uint32_t mtu;
    uint32_t megabits; /* per second; 0: there is no line */
    uint32_t frame_cost_ns;
    bool is_steered; /* packets arrive on their own worker's queue */
    struct rte_ether_addr address;
    struct mesh *mesh;           /* memif only */
    struct udp_socket **sockets; /* udp only: one per worker */

    /* Of a port on a network. */
    uint16_t nic; /* or NO_PORT */
    struct rte_eth_conf configuration;
    struct interface_name interface; /* the kernel's, if it has one for the port */
    bool is_isolated;                /* the kernel gets what no flow rule matches */
    int arp_socket;                  /* where ARP then comes from, or -1 */
    struct link_watch *watch;
    int *udp_sinks; /* one per worker, or NULL */
};

static inline const struct node_settings *ports_node(const struct ports *ports)
{
    return &ports->options->scenario->cluster.nodes[ports->options->node];
}

/* What a pci port takes for each worker, on that worker's NUMA node. */
size_t ports_worker_mib(const struct dataplane_options *options);
/* What DPDK's heap must hold in all, roughly. Without hugepages, only what is touched is taken. */
size_t ports_memory_mib(const struct dataplane_options *options);
/* Call ports_close() whatever the result. */
bool ports_open(struct ports *ports, const struct dataplane_options *options,
                const struct cores *cores, struct error *error);
void ports_close(struct ports *ports);

/* Workers are numbered within the node, but for `to`, which is a worker of another node. */
uint32_t ports_lane_owner(const struct ports *ports, struct lane lane, uint32_t peer_node);
/* If the port has too few queues, the lane is another worker's, who sends on this one's behalf. */
struct lane ports_lane_to(const struct ports *ports, uint32_t worker, uint32_t to);

/* For the kinds of port. */
uint16_t ports_queues_to_ask(const struct ports *ports, uint32_t offered);
bool ports_create_pools(struct ports *ports, uint32_t count, uint32_t mbufs, uint32_t packet_size,
                        struct error *error);
bool ports_add_device(const char *name, const char *arguments, const char *extra_arguments,
                      uint16_t *port, struct error *error);
bool ports_set_up_queues(struct ports *ports, uint16_t port, uint32_t peer_node,
                         const struct rte_eth_conf *configuration, struct error *error);
bool ports_start_nic(struct ports *ports, struct error *error);
