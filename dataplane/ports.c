#include "dataplane/ports.h"

#include "dataplane/eal.h"
#include "dataplane/link_watch.h"
#include "dataplane/memif.h"
#include "dataplane/nic.h"
#include "dataplane/udp.h"

#include <rte_dev.h>
#include <rte_errno.h>
#include <stdlib.h>

#define POOL_CACHE 64
#define DESCRIPTORS 1024

static const struct cluster_settings *cluster_of(const struct ports *ports)
{
    return &ports->options->scenario->cluster;
}

static bool is_memif(const struct dataplane_options *options)
{
    return options->scenario->cluster.nodes[options->node].port == PORT_MEMIF;
}

static bool is_udp(const struct dataplane_options *options)
{
    return options->scenario->cluster.nodes[options->node].port == PORT_UDP;
}

size_t ports_worker_mib(const struct dataplane_options *options)
{
    const struct cluster_settings *cluster = &options->scenario->cluster;
    struct pci_address address = host_pci_address(cluster->nodes[options->node].device);
    struct interface shared = {0};
    interface_read(interface_of_pci_device(address.text).text, &shared);
    return max_u64(cluster->mtu, shared.mtu) > STANDARD_MTU ? 72 : 12;
}

size_t ports_memory_mib(const struct dataplane_options *options)
{
    const struct cluster_settings *cluster = &options->scenario->cluster;
    const struct node_settings *node = &cluster->nodes[options->node];
    struct interface interface = {0};
    size_t pools = 5 * (size_t)cluster->workers;
    if (node->port == PORT_AF_XDP && interface_read(node->device, &interface))
        pools = 40 * max_u64(cluster->workers, interface.queues);
    else if (node->port == PORT_PCI)
        pools = ports_worker_mib(options) * cluster->workers;
    return 24 + cluster->node_count + pools + (cluster->capture ? 64 : 0);
}

uint32_t ports_lane_owner(const struct ports *ports, struct lane lane, uint32_t peer_node)
{
    uint32_t workers = cluster_of(ports)->workers;
    if (is_memif(ports->options) && ports->is_steered && ports->options->node < peer_node)
        return lane.queue / workers;
    return lane.queue % workers;
}

struct lane ports_lane_to(const struct ports *ports, uint32_t worker, uint32_t to)
{
    uint32_t workers = cluster_of(ports)->workers, node = to / workers;
    uint32_t queue = worker % ports->queue_count;
    if (is_memif(ports->options) && ports->is_steered)
        queue = ports->options->node < node ? worker * workers + to % workers
                                            : to % workers * workers + worker;
    return (struct lane){.port = ports->port_to_node[node], .queue = (uint16_t)queue};
}

uint16_t ports_queues_to_ask(const struct ports *ports, uint32_t offered)
{
    uint32_t allowed = ports_node(ports)->queues ? ports_node(ports)->queues : offered;
    return (uint16_t)min_u64(cluster_of(ports)->workers, min_u64(allowed, offered));
}

bool ports_create_pools(struct ports *ports, uint32_t count, uint32_t mbufs, uint32_t packet_size,
                        struct error *error)
{
    ports->pools = must_allocate(count, sizeof(struct rte_mempool *));
    uint16_t room =
        (uint16_t)(max_u64(packet_size, RTE_MBUF_DEFAULT_DATAROOM) + RTE_PKTMBUF_HEADROOM);
    int short_of_pages = ANY_NUMA_NODE;
    for (; ports->pool_count < count; ports->pool_count++) {
        uint32_t i = ports->pool_count;
        int numa_node = ports->cores->of_worker[i % ports->cores->count].numa_node;
        char name[RTE_MEMPOOL_NAMESIZE];
        snprintf(name, sizeof name, "packets%u", i);
        /* Without hugepages DPDK ignores the node, and the first touch decides. */
        memory_prefer(numa_node);
        ports->pools[i] = rte_pktmbuf_pool_create(name, mbufs, POOL_CACHE, 0, room, numa_node);
        memory_prefer(ANY_NUMA_NODE);
        /* That node may have no hugepages left, or no memory at all. */
        if (!ports->pools[i])
            ports->pools[i] =
                rte_pktmbuf_pool_create(name, mbufs, POOL_CACHE, 0, room, SOCKET_ID_ANY);
        if (!ports->pools[i])
            return fail(error,
                        "no memory for packets: %s; `linewarp doctor` with this scenario says what "
                        "is missing",
                        rte_strerror(rte_errno));
        if (ports->pools[i]->socket_id != numa_node)
            short_of_pages = numa_node;
    }
    if (short_of_pages != ANY_NUMA_NODE)
        host_warn(ports->options,
                  "node %u: NUMA node %d has too few hugepages, so its workers' packets lie on "
                  "another; `linewarp doctor` with this scenario says how many are missing",
                  ports->options->node, short_of_pages);
    return true;
}

bool ports_add_device(const char *name, const char *arguments, const char *extra_arguments,
                      uint16_t *port, struct error *error)
{
    eal_forget_complaint();
    char *all = must_format("%s%s%s", arguments, extra_arguments ? "," : "",
                            extra_arguments ? extra_arguments : "");
    int status = rte_eal_hotplug_add("vdev", name, all);
    free(all);
    if (status == 0)
        status = rte_eth_dev_get_port_by_name(name, port);
    return status == 0 || eal_fail(error, status, "cannot create the port");
}

static int set_up_queue(struct ports *ports, struct lane lane, uint32_t peer_node)
{
    uint16_t rx_size = DESCRIPTORS, tx_size = DESCRIPTORS;
    int status = rte_eth_dev_adjust_nb_rx_tx_desc(lane.port, &rx_size, &tx_size);
    uint32_t owner = ports_lane_owner(ports, lane, peer_node);
    struct rte_mempool *pool = ports->pools[is_memif(ports->options) ? owner : lane.queue];
    unsigned numa_node = (unsigned)pool->socket_id;
    if (status == 0)
        status = rte_eth_rx_queue_setup(lane.port, lane.queue, rx_size, numa_node, NULL, pool);
    if (status == 0)
        status = rte_eth_tx_queue_setup(lane.port, lane.queue, tx_size, numa_node, NULL);
    return status;
}

bool ports_set_up_queues(struct ports *ports, uint16_t port, uint32_t peer_node,
                         const struct rte_eth_conf *configuration, struct error *error)
{
    if (port >= GATE_PORTS)
        return fail(error, "a node can have at most %d ports", GATE_PORTS);
    eal_forget_complaint();
    int status = rte_eth_dev_configure(port, ports->queue_count, ports->queue_count, configuration);
    for (uint16_t queue = 0; status == 0 && queue < ports->queue_count; queue++)
        status = set_up_queue(ports, (struct lane){port, queue}, peer_node);
    return status == 0 || eal_fail(error, status, "cannot set up the port's queues");
}

bool ports_start_nic(struct ports *ports, struct error *error)
{
    /* Starting a port writes DPDK's idea of these two modes to the kernel's interface. */
    struct interface shared = {0};
    interface_read(ports->interface.text, &shared);
    if (shared.is_promiscuous)
        rte_eth_promiscuous_enable(ports->nic);
    if (shared.takes_all_multicast)
        rte_eth_allmulticast_enable(ports->nic);
    eal_forget_complaint();
    int status = rte_eth_dev_start(ports->nic);
    if (status == 0)
        status = rte_eth_macaddr_get(ports->nic, &ports->address);
    return status == 0 || eal_fail(error, status, "cannot start the port");
}

bool ports_open(struct ports *ports, const struct dataplane_options *options,
                const struct cores *cores, struct error *error)
{
    uint32_t node_count = options->scenario->cluster.node_count;
    *ports = (struct ports){
        .options = options,
        .cores = cores,
        .nic = NO_PORT,
        .arp_socket = -1,
        .gate.passes = memory_allocate_on(ANY_NUMA_NODE, cores->count * sizeof(struct gate_pass)),
        .gate.pass_count = cores->count,
        .port_to_node = must_allocate(node_count, sizeof *ports->port_to_node)};
    for (uint32_t node = 0; node < node_count; node++)
        ports->port_to_node[node] = NO_PORT;
    if (node_count == 1)
        return true;
    if (is_memif(options))
        return memif_open(ports, error);
    if (!(is_udp(options) ? udp_open(ports, error) : nic_open(ports, error)))
        return false;
    if (ports->nic != NO_PORT || ports->interface.text[0])
        ports->watch = link_watch_start(ports);
    return true;
}

void ports_close(struct ports *ports)
{
    link_watch_stop(ports->watch);
    if (is_memif(ports->options))
        memif_close(ports);
    else if (is_udp(ports->options))
        udp_close(ports);
    else
        nic_close(ports);
    for (uint32_t i = 0; i < ports->pool_count; i++)
        rte_mempool_free(ports->pools[i]);
    free(ports->pools);
    free(ports->port_to_node);
    memory_free(ports->gate.passes, ports->gate.pass_count * sizeof(struct gate_pass));
}
