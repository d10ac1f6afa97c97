#include "dataplane/nic.h"

#include "dataplane/eal.h"
#include "dataplane/framing.h"
#include "dataplane/link_watch.h"
#include "dataplane/pci.h"

#include <fcntl.h>
#include <linux/filter.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#define LINK_WAIT (15 * SECOND)
#define AF_PACKET_QUEUES 16
#define PACKET_RING_OVERHEAD 96 /* the kernel's header in a slot of a packet socket's ring */

struct port_traits {
    uint32_t frame_cost_ns;
    uint32_t pool_size; /* a driver that copies keeps no mbuf; the others fill their rings */
};

static const struct port_traits traits[] = {
    [PORT_AF_PACKET] = {.frame_cost_ns = 1500, .pool_size = 255},
    [PORT_AF_XDP] = {.frame_cost_ns = 2000, .pool_size = 8191},
};

/* A port while it is being opened. */
struct nic {
    struct ports *ports;
    const struct cluster_settings *cluster;
    const struct node_settings *node;
    struct interface interface; /* but for a PCI device */
    uint32_t packet_size;       /* the largest that the driver may put into an mbuf */
};

/* Packet sockets on one interface hear each other only through the queueing discipline. */
static bool shares_interface(const struct nic *nic)
{
    if (!nic->ports->options->all_nodes_here || nic->interface.is_loopback)
        return false;
    for (uint32_t i = 0; i < nic->cluster->node_count; i++) {
        const struct node_settings *other = &nic->cluster->nodes[i];
        if (other != nic->node && other->device && strcmp(other->device, nic->node->device) == 0)
            return true;
    }
    return false;
}

struct attempt {
    struct nic *nic;
    unsigned slots;
    bool worked;
    struct error refusal;
};

static int try_af_packet(void *context)
{
    struct attempt *attempt = context;
    struct nic *nic = attempt->nic;
    char arguments[256];
    snprintf(arguments, sizeof arguments,
             "iface=%s,qpairs=%u,blocksz=%u,framesz=%u,framecnt=%u,qdisc_bypass=%d",
             nic->node->device, nic->ports->queue_count, 4 * nic->packet_size, nic->packet_size,
             attempt->slots, !shares_interface(nic));
    attempt->refusal = (struct error){0};
    attempt->worked = ports_add_device("net_af_packet", arguments, nic->node->device_args,
                                       &nic->ports->nic, &attempt->refusal);
    return 0;
}

static bool add_af_packet(struct nic *nic, struct error *error)
{
    struct ports *ports = nic->ports;
    ports->mtu =
        nic->cluster->mtu ? nic->cluster->mtu : (uint32_t)min_u64(nic->interface.mtu, JUMBO_MTU);
    ports->queue_count = ports_queues_to_ask(ports, AF_PACKET_QUEUES);
    nic->packet_size = rte_align32pow2(ports->mtu + RTE_ETHER_HDR_LEN + PACKET_RING_OVERHEAD);
    struct attempt attempt = {.nic = nic, .slots = 1024};
    try_af_packet(&attempt);
    /* The driver names its fan-out group by process id XOR interface index, which two nodes on one
     * machine easily share. */
    if (!attempt.worked)
        host_call_incognito(try_af_packet, &attempt);
    /* The rings are locked in memory, and a user's limit may allow only small ones. */
    while (!attempt.worked && (attempt.slots /= 2) >= 64)
        host_call_incognito(try_af_packet, &attempt);
    return attempt.worked || fail(error, "%s", attempt.refusal.message);
}

static bool add_af_xdp(struct nic *nic, struct error *error)
{
    struct ports *ports = nic->ports;
    ports->mtu =
        nic->cluster->mtu ? nic->cluster->mtu : (uint32_t)min_u64(nic->interface.mtu, STANDARD_MTU);
    /* Every queue of the interface, since a packet may arrive on any. */
    ports->queue_count = (uint16_t)nic->interface.queues;
    char arguments[128];
    snprintf(arguments, sizeof arguments, "iface=%s,start_queue=0,queue_count=%u",
             nic->node->device, ports->queue_count);
    return ports_add_device("net_af_xdp", arguments, nic->node->device_args, &ports->nic, error);
}

static bool wait_for_link(struct nic *nic, struct error *error)
{
    uint64_t patience = min_u64(LINK_WAIT, nic->cluster->join_timeout_ns);
    for (uint64_t start = clock_monotonic(); !link_is_up(nic->ports, &nic->ports->megabits);
         clock_sleep(20 * MILLISECOND))
        if (clock_monotonic() - start > patience)
            return fail(
                error, "%s has no link after %.3g s: check the cable and the port at its other end",
                nic->node->device, (double)patience / SECOND);
    return true;
}

/* The kernel sees what af_packet sees, and would answer each packet with "port unreachable". Nor
 * may it give another program a port whose packets a flow rule takes. */
static void open_udp_sinks(struct nic *nic)
{
    struct sock_filter drop = BPF_STMT(BPF_RET | BPF_K, 0);
    struct sock_fprog program = {.len = 1, .filter = &drop};
    int *sinks = nic->ports->udp_sinks = must_allocate(nic->cluster->workers, sizeof *sinks);
    for (uint32_t i = 0; i < nic->cluster->workers; i++) {
        struct sockaddr_in address = {.sin_family = AF_INET,
                                      .sin_port = framing_udp_port(nic->cluster, i),
                                      .sin_addr.s_addr = address_parse(nic->node->address).ip};
        sinks[i] = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
        /* Binding fails if the address is not the kernel's, which then stays quiet anyway. */
        if (sinks[i] >= 0 &&
            (setsockopt(sinks[i], SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof program) != 0 ||
             bind(sinks[i], (struct sockaddr *)&address, sizeof address) != 0))
            host_close(&sinks[i]);
    }
}

static bool check_own_address(const struct nic *nic, struct error *error)
{
    struct address given = address_parse(nic->node->address);
    if (given.kind != ADDRESS_MAC || rte_is_same_ether_addr(&given.mac, &nic->ports->address))
        return true;
    char actual[RTE_ETHER_ADDR_FMT_SIZE];
    rte_ether_format_addr(actual, sizeof actual, &nic->ports->address);
    return fail(error, "the scenario gives node %u the address %s, but %s has %s",
                nic->ports->options->node, nic->node->address, nic->node->device, actual);
}

static bool start_on_interface(struct nic *nic, struct error *error)
{
    struct ports *ports = nic->ports;
    enum port_kind kind = nic->node->port;
    snprintf(ports->interface.text, sizeof ports->interface.text, "%s", nic->node->device);
    if (!interface_read(nic->node->device, &nic->interface))
        return fail(error, "interface %s has gone", nic->node->device);
    if (!(kind == PORT_AF_XDP ? add_af_xdp(nic, error) : add_af_packet(nic, error)))
        return false;
    ports->frame_cost_ns = traits[kind].frame_cost_ns;
    ports->is_steered = nic->cluster->workers == 1;
    uint32_t pools = (uint32_t)max_u64(nic->cluster->workers, ports->queue_count);
    return ports_create_pools(ports, pools, traits[kind].pool_size, nic->packet_size, error) &&
           ports_set_up_queues(ports, ports->nic, 0, &ports->configuration, error) &&
           ports_start_nic(ports, error);
}

static bool start(struct nic *nic, struct error *error)
{
    struct ports *ports = nic->ports;
    if (nic->node->port == PORT_PCI ? !pci_open(ports, error) || !pci_start(ports, error)
                                    : !start_on_interface(nic, error))
        return false;
    for (uint32_t node = 0; node < nic->cluster->node_count; node++)
        if (node != ports->options->node)
            ports->port_to_node[node] = ports->nic;
    return true;
}

/* libbpf and libxdp write straight to stderr. Returns what restore_stderr() needs. */
static int silence_stderr(const struct dataplane_options *options)
{
    if (options->verbose || options->scenario->cluster.nodes[options->node].port != PORT_AF_XDP)
        return -1;
    int saved = fcntl(STDERR_FILENO, F_DUPFD_CLOEXEC, 0);
    int nowhere = open("/dev/null", O_WRONLY | O_CLOEXEC);
    if (saved >= 0 && nowhere >= 0)
        dup2(nowhere, STDERR_FILENO);
    host_close(&nowhere);
    return saved;
}

static void restore_stderr(int saved)
{
    if (saved >= 0)
        dup2(saved, STDERR_FILENO);
    host_close(&saved);
}

bool nic_open(struct ports *ports, struct error *error)
{
    const struct cluster_settings *cluster = &ports->options->scenario->cluster;
    struct nic nic = {.ports = ports, .cluster = cluster, .node = ports_node(ports)};
    int saved = silence_stderr(ports->options);
    bool started = start(&nic, error);
    restore_stderr(saved);
    if (!started || !check_own_address(&nic, error) || !wait_for_link(&nic, error))
        return false;
    if ((nic.node->port == PORT_AF_PACKET || ports->is_isolated) && framing_is_udp(cluster))
        open_udp_sinks(&nic);
    gate_open(&ports->gate, ports->nic);
    return true;
}

void nic_close(struct ports *ports)
{
    const struct cluster_settings *cluster = &ports->options->scenario->cluster;
    for (uint32_t i = 0; ports->udp_sinks && i < cluster->workers; i++)
        host_close(&ports->udp_sinks[i]);
    free(ports->udp_sinks);
    host_close(&ports->arp_socket);
    int saved = silence_stderr(ports->options);
    if (ports->nic != NO_PORT && rte_eth_dev_stop(ports->nic) == 0)
        rte_eth_dev_close(ports->nic);
    restore_stderr(saved);
}
