#include "dataplane/pci.h"

#include "dataplane/eal.h"
#include "dataplane/framing.h"
#include "dataplane/steering.h"

#include <linux/if_packet.h>
#include <rte_flow.h>
#include <sys/socket.h>

#define FRAME_COST_NS 150
#define POOL_SIZE 4095
#define PACKET_OVERHEAD 64 /* Ethernet's header and CRC, VLAN tags, and a driver's own */

/* A packet must fit into one buffer, whose size NICs round down: most to a KiB, e1000 to a power of
 * two. That will not do for all, since 16 KiB overflows the 14 bits of vmxnet3's descriptors. */
static uint32_t buffer_size(const char *driver, uint32_t mtu)
{
    uint32_t size = mtu + PACKET_OVERHEAD;
    return strcmp(driver, "net_e1000_em") == 0 ? rte_align32pow2(size) : RTE_ALIGN_CEIL(size, 1024);
}

/* A rule for ARP would take it from the kernel, whose connections would then die as their
 * neighbours expire. A packet socket gets a copy. */
static bool open_arp_socket(struct ports *ports, struct error *error)
{
    struct sockaddr_ll address = {.sll_family = AF_PACKET,
                                  .sll_protocol = RTE_BE16(RTE_ETHER_TYPE_ARP),
                                  .sll_ifindex = (int)if_nametoindex(ports->interface.text)};
    ports->arp_socket = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    return (ports->arp_socket >= 0 &&
            bind(ports->arp_socket, (struct sockaddr *)&address, sizeof address) == 0) ||
           fail(error, "cannot listen for ARP on %s: %s", ports->interface.text, strerror(errno));
}

static bool share_with_kernel(struct ports *ports, struct error *error)
{
    struct rte_flow_error reason = {0};
    ports->is_isolated = rte_flow_isolate(ports->nic, true, &reason) == 0;
    if (ports->is_isolated)
        return !framing_is_udp(&ports->options->scenario->cluster) || open_arp_socket(ports, error);
    const char *use = interface_use(ports->interface.text);
    return !use || fail(error,
                        "%s %s, and its driver cannot leave that traffic to the kernel (%s); use "
                        "another NIC, or `cluster.port: udp`",
                        ports->interface.text, use, reason.message ? reason.message : "no reason");
}

/* Asks only for what the port advertises. */
static void choose_configuration(struct ports *ports, const struct rte_eth_dev_info *offer)
{
    const struct cluster_settings *cluster = &ports->options->scenario->cluster;
    /* i40e counts queues that exist only for virtual machines. */
    uint32_t offered = RTE_MIN(offer->max_rx_queues, offer->max_tx_queues);
    if (offer->vmdq_queue_base)
        offered = RTE_MIN(offered, (uint32_t)offer->vmdq_queue_base);
    ports->queue_count = ports_queues_to_ask(ports, offered);

    uint64_t wanted = RTE_ETH_TX_OFFLOAD_MBUF_FAST_FREE;
    if (framing_is_udp(cluster))
        wanted |= RTE_ETH_TX_OFFLOAD_IPV4_CKSUM;
    ports->configuration.txmode.offloads = wanted & offer->tx_offload_capa;
    /* If steering is refused, hashing at least spreads the work of handing packets on. */
    if (framing_is_udp(cluster))
        ports->configuration.rx_adv_conf.rss_conf.rss_hf =
            offer->flow_type_rss_offloads & RTE_ETH_RSS_NONFRAG_IPV4_UDP;
}

bool pci_open(struct ports *ports, struct error *error)
{
    const struct cluster_settings *cluster = &ports->options->scenario->cluster;
    const char *device = ports_node(ports)->device;
    struct rte_eth_dev_info offer;
    uint16_t port = (uint16_t)rte_eth_find_next(0);
    int status = port < RTE_MAX_ETHPORTS ? rte_eth_dev_info_get(port, &offer) : -ENODEV;
    if (status != 0)
        return eal_fail(error, status, "no DPDK driver took the device");
    ports->nic = port;
    ports->frame_cost_ns = FRAME_COST_NS;

    if (!offer.if_index || !if_indextoname(offer.if_index, ports->interface.text))
        ports->interface = interface_of_pci_device(host_pci_address(device).text);
    struct interface shared = {0};
    if (interface_read(ports->interface.text, &shared) && !share_with_kernel(ports, error))
        return false;

    uint32_t largest = (uint32_t)min_u64(offer.max_mtu, offer.max_rx_pktlen - RTE_ETHER_HDR_LEN -
                                                            RTE_ETHER_CRC_LEN);
    uint32_t usual = shared.mtu ? RTE_MIN(shared.mtu, (uint32_t)JUMBO_MTU) : STANDARD_MTU;
    ports->mtu = cluster->mtu ? cluster->mtu : usual;
    if (ports->mtu > largest)
        return fail(error, "cluster.mtu is %u, but %s (%s) takes at most %u", ports->mtu, device,
                    offer.driver_name, largest);
    /* mlx5 writes this one to the kernel's interface, and never restores it. */
    ports->configuration.rxmode.mtu = shared.mtu ? shared.mtu : ports->mtu;
    choose_configuration(ports, &offer);
    return ports_create_pools(ports, cluster->workers, POOL_SIZE,
                              buffer_size(offer.driver_name, ports->configuration.rxmode.mtu),
                              error);
}

static bool set_up_queues(struct ports *ports, struct error *error)
{
    struct rte_eth_conf configuration = ports->configuration;
    if (ports->queue_count == 1)
        configuration.rx_adv_conf.rss_conf.rss_hf = 0;
    if (configuration.rx_adv_conf.rss_conf.rss_hf)
        configuration.rxmode.mq_mode = RTE_ETH_MQ_RX_RSS;
    return ports_set_up_queues(ports, ports->nic, 0, &configuration, error);
}

static bool steer(struct ports *ports, struct error *error)
{
    const struct cluster_settings *cluster = &ports->options->scenario->cluster;
    const char *device = ports_node(ports)->device;
    struct error refusal = {0};
    if (ports->queue_count > 1 || ports->is_isolated)
        steering_install(ports, &refusal);
    ports->is_steered =
        cluster->workers == 1 || (ports->queue_count == cluster->workers && !has_failed(&refusal));
    if (!has_failed(&refusal))
        return true;

    bool is_udp = framing_is_udp(cluster);
    const char *advice = is_udp ? "" : "; most NICs take rules only if nodes have IPv4 addresses";
    if (ports->is_isolated && (is_udp || !steering_take_raw_packets(ports, &refusal)))
        return fail(error, "%s cannot tell the run's packets from the kernel's (%s)%s", device,
                    refusal.message, advice);
    if (ports->queue_count > 1)
        host_warn(ports->options,
                  "node %u: %s does not steer packets (%s), so workers hand them on%s",
                  ports->options->node, device, refusal.message, advice);
    return true;
}

static bool start_and_steer(struct ports *ports, struct error *error)
{
    /* ENA hears of an MTU in no other way. Some drivers refuse even the one that they have. */
    int status =
        ports->interface.text[0] ? 0 : rte_eth_dev_set_mtu(ports->nic, (uint16_t)ports->mtu);
    if (status != 0 && status != -ENOTSUP && ports->mtu > STANDARD_MTU)
        return eal_fail(error, status, "the port does not take cluster.mtu");
    return ports_start_nic(ports, error) && steer(ports, error);
}

bool pci_start(struct ports *ports, struct error *error)
{
    /* A virtual function may advertise 256 queues and get 16, or 4, from its host. */
    uint16_t wanted = ports->queue_count;
    struct error refusal = {0};
    while (!set_up_queues(ports, &refusal)) {
        if (ports->queue_count == 1)
            return fail(error, "%s", refusal.message);
        ports->queue_count = (uint16_t)rte_align32prevpow2(ports->queue_count - 1U);
    }
    if (ports->queue_count < wanted)
        host_warn(ports->options, "node %u: %s gives %u queues and not %u, so workers share them",
                  ports->options->node, ports_node(ports)->device, ports->queue_count, wanted);
    return start_and_steer(ports, error);
}

bool pci_reset(struct ports *ports, struct error *error)
{
    eal_forget_complaint();
    int status = rte_eth_dev_reset(ports->nic);
    if (status != 0)
        return eal_fail(error, status, "its driver cannot reset it");
    return set_up_queues(ports, error) && start_and_steer(ports, error);
}
