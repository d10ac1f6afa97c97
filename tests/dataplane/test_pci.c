/* No driver that runs without hardware takes flow rules, shares its NIC with the kernel or resets.
 * So this file plays the NIC: its functions take the place of DPDK's, behave as the drivers' source
 * does, and match each rule against real packets. DPDK's null driver supplies the queues. */
#include "dataplane/eal.h"
#include "dataplane/framing.h"
#include "dataplane/link_watch.h"
#include "dataplane/pci.h"
#include "support/harness.h"

#include <dlfcn.h>
#include <rte_flow.h>
#include <string.h>
#include <sys/ioctl.h>

#define WORKERS 3
#define ALL_QUEUES 256
#define REAL(function) ((__typeof__(function) *)dlsym(RTLD_NEXT, #function))

struct habits {
    uint16_t gives_queues, vmdq_base;
    bool matches_no_address, matches_no_bytes, refuses_queue_0, is_bifurcated;
    uint32_t most_rules;
};

static struct {
    struct habits habits;
    uint8_t packets[WORKERS + 1][RTE_ETHER_MAX_LEN]; /* for each worker, and for the kernel */
    uint32_t queues_of[WORKERS + 1];                 /* a bit for each queue that it would reach */
    uint32_t rules, configured_mtu, told_mtu, resets;
    bool is_isolated;
    rte_eth_dev_cb_fn on_reset;
    void *on_reset_context;
    struct error warning;
} nic;

static struct node_settings nodes[2];
static struct scenario scenario;
static struct dataplane_options options;
static struct core three_cores[WORKERS];
static struct cores cores = {.of_worker = three_cores, .count = WORKERS};
static struct ports ports;
static struct gate_pass passes[WORKERS];

static bool agrees(const uint8_t *bytes, const void *wanted, const void *mask, size_t size)
{
    for (size_t i = 0; wanted && i < size; i++)
        if ((bytes[i] ^ ((const uint8_t *)wanted)[i]) & ((const uint8_t *)mask)[i])
            return false;
    return true;
}

static bool matches(const struct rte_flow_item *item, const uint8_t *packet)
{
    static const size_t header_sizes[] = {[RTE_FLOW_ITEM_TYPE_ETH] = sizeof(struct rte_ether_hdr),
                                          [RTE_FLOW_ITEM_TYPE_IPV4] = sizeof(struct rte_ipv4_hdr),
                                          [RTE_FLOW_ITEM_TYPE_UDP] = sizeof(struct rte_udp_hdr)};
    for (; item->type != RTE_FLOW_ITEM_TYPE_END; item++) {
        if (item->type == RTE_FLOW_ITEM_TYPE_RAW) {
            const struct rte_flow_item_raw *raw = item->spec, *mask = item->mask;
            return raw->relative &&
                   agrees(packet + raw->offset, raw->pattern, mask->pattern, raw->length);
        }
        if (!agrees(packet, item->spec, item->mask, header_sizes[item->type]))
            return false;
        packet += header_sizes[item->type];
    }
    return true;
}

int rte_flow_validate(UNUSED uint16_t port_id, UNUSED const struct rte_flow_attr *attr,
                      const struct rte_flow_item pattern[], const struct rte_flow_action actions[],
                      struct rte_flow_error *error)
{
    const struct rte_flow_action_queue *queue = actions[0].conf;
    const struct rte_flow_item_ipv4 *ip = pattern[1].mask;
    bool is_ip = pattern[1].type == RTE_FLOW_ITEM_TYPE_IPV4;
    if (is_ip && (!ip || (nic.habits.matches_no_address && ip->hdr.dst_addr)))
        error->message = "no such mask";
    else if (pattern[1].type == RTE_FLOW_ITEM_TYPE_RAW && nic.habits.matches_no_bytes)
        error->message = "no raw item";
    else if (is_ip && !pattern[0].mask != !nic.habits.is_bifurcated)
        error->message = "a MAC address is needed by mlx4, and refused by others";
    else if (queue->index == 0 && nic.habits.refuses_queue_0)
        error->message = "no rule for queue 0";
    else if (nic.habits.most_rules && nic.rules == nic.habits.most_rules)
        error->message = "no room";
    return error->message ? -ENOTSUP : 0;
}

struct rte_flow *rte_flow_create(UNUSED uint16_t port_id, UNUSED const struct rte_flow_attr *attr,
                                 const struct rte_flow_item pattern[],
                                 const struct rte_flow_action actions[],
                                 UNUSED struct rte_flow_error *error)
{
    nic.rules++;
    const struct rte_flow_action_queue *queue = actions[0].conf;
    for (size_t i = 0; i < COUNT_OF(nic.packets); i++)
        nic.queues_of[i] |= (uint32_t)matches(pattern, nic.packets[i]) << queue->index;
    return (struct rte_flow *)&nic;
}

int rte_flow_flush(UNUSED uint16_t port_id, UNUSED struct rte_flow_error *error)
{
    nic.rules = 0;
    memset(nic.queues_of, 0, sizeof nic.queues_of);
    return 0;
}

int rte_flow_isolate(UNUSED uint16_t port_id, int set, UNUSED struct rte_flow_error *error)
{
    nic.is_isolated = set;
    return 0;
}

/* The kernel's interface is loopback, in a network of the test's own. */
int rte_eth_dev_info_get(uint16_t port_id, struct rte_eth_dev_info *dev_info)
{
    int status = REAL(rte_eth_dev_info_get)(port_id, dev_info);
    dev_info->max_rx_queues = dev_info->max_tx_queues = ALL_QUEUES;
    dev_info->vmdq_queue_base = nic.habits.vmdq_base;
    dev_info->if_index = nic.habits.is_bifurcated ? if_nametoindex("lo") : 0;
    return status;
}

int rte_eth_dev_configure(uint16_t port_id, uint16_t nb_rx_queue, uint16_t nb_tx_queue,
                          const struct rte_eth_conf *eth_conf)
{
    if (nic.habits.gives_queues && nb_rx_queue > nic.habits.gives_queues)
        return -EPERM;
    nic.configured_mtu = eth_conf->rxmode.mtu;
    return REAL(rte_eth_dev_configure)(port_id, nb_rx_queue, nb_tx_queue,
                                       &(struct rte_eth_conf){0});
}

int rte_eth_dev_set_mtu(UNUSED uint16_t port_id, uint16_t mtu)
{
    nic.told_mtu = mtu;
    return 0;
}

int rte_eth_dev_callback_register(UNUSED uint16_t port_id, UNUSED enum rte_eth_event_type event,
                                  rte_eth_dev_cb_fn cb_fn, void *cb_arg)
{
    nic.on_reset = cb_fn;
    nic.on_reset_context = cb_arg;
    return 0;
}

int rte_eth_dev_reset(uint16_t port_id)
{
    CU_ASSERT_EQUAL(ports.gate.open, 0);
    nic.resets++;
    rte_flow_flush(port_id, NULL);
    return rte_eth_dev_stop(port_id);
}

static void note_warning(const char *message)
{
    fail(&nic.warning, "%s", message);
}

static void make_packets(void)
{
    struct framing sender;
    options.node = 0;
    framing_init(&sender, &(struct framing_options){.dataplane = &options, .mtu = 1500});
    sender.neighbours[1].location.mac = ports.address;
    for (uint32_t worker = 0; worker < WORKERS; worker++)
        CU_ASSERT(framing_wrap(&sender, WORKERS + worker, "hello", 5, nic.packets[worker]) > 0);
    framing_free(&sender);
    options.node = 1;
    /* The kernel's is for another address, or of another EtherType. */
    memcpy(nic.packets[WORKERS], nic.packets[0], sizeof nic.packets[0]);
    nic.packets[WORKERS][nodes[1].address ? 33 : 13]++;
}

static void release_port(void)
{
    if (!ports.options)
        return;
    CU_ASSERT_EQUAL(rte_eth_dev_stop(ports.nic), 0);
    for (uint32_t i = 0; i < ports.pool_count; i++)
        rte_mempool_free(ports.pools[i]);
    free(ports.pools);
    host_close(&ports.arp_socket);
}

enum packets {
    RAW,
    UDP
};

/* Starts the port of node 1. */
static void start(struct habits habits, enum packets packets, uint32_t mtu, uint32_t queues)
{
    release_port();
    memset(&nic, 0, sizeof nic);
    nic.habits = habits;
    nodes[0] = (struct node_settings){.port = PORT_UDP, .address = packets ? "10.0.0.1" : NULL};
    nodes[1] = (struct node_settings){.port = PORT_PCI,
                                      .device = "ffff:00:00.0",
                                      .queues = queues,
                                      .address = packets ? "10.0.0.2" : NULL};
    scenario.cluster = (struct cluster_settings){
        .node_count = 2, .workers = WORKERS, .nodes = nodes, .udp_port = 7000, .mtu = mtu};
    struct error error = {0};
    if (!ports.options) {
        scenario.cluster.eal_args = "--vdev=net_null -m 128";
        options = (struct dataplane_options){
            .scenario = &scenario, .rendezvous = "pci", .warn = note_warning};
        CHECK(eal_start(&options, &cores, &error));
    }
    nodes[0].port = PORT_PCI;
    ports = (struct ports){.options = &options,
                           .cores = &cores,
                           .arp_socket = -1,
                           .gate = {.passes = passes, .pass_count = WORKERS}};
    CU_ASSERT_EQUAL(rte_eth_macaddr_get(0, &ports.address), 0);
    make_packets();
    CU_ASSERT_FATAL(pci_open(&ports, &error) && pci_start(&ports, &error));
}

static void assert_queues(uint32_t first, uint32_t second, uint32_t third)
{
    CU_ASSERT(nic.queues_of[0] == first && nic.queues_of[1] == second && nic.queues_of[2] == third);
}

static void each_packet_is_steered_to_its_worker(void)
{
    for (enum packets packets = RAW; packets <= UDP; packets++) {
        start((struct habits){0}, packets, 0, 0);
        assert_queues(1, 2, 4);
        CU_ASSERT(ports.is_steered && !nic.is_isolated && !has_failed(&nic.warning));
    }
}

static void rules_suit_igb_and_bnxt(void)
{
    start((struct habits){.matches_no_address = true}, UDP, 0, 0);
    assert_queues(1, 2, 4);
    start((struct habits){.refuses_queue_0 = true}, UDP, 0, 0);
    assert_queues(0, 2, 4);
}

static void one_refused_rule_takes_all_back_and_its_reason_is_told(void)
{
    start((struct habits){.most_rules = 2}, UDP, 0, 0);
    CU_ASSERT(!ports.is_steered && nic.rules == 0 && strstr(nic.warning.message, "(no room)"));
    start((struct habits){.matches_no_bytes = true}, RAW, 0, 0);
    CU_ASSERT(strstr(nic.warning.message, "(no raw item)") && strstr(nic.warning.message, "IPv4"));
}

static void workers_share_the_queues_that_there_are(void)
{
    start((struct habits){.gives_queues = 2}, UDP, 0, 0);
    assert_queues(1, 2, 1);
    CU_ASSERT(!ports.is_steered && strstr(nic.warning.message, "gives 2 queues and not 3"));
    start((struct habits){.vmdq_base = 2}, UDP, 0, 0);
    CU_ASSERT(ports.queue_count == 2 && !has_failed(&nic.warning));
    start((struct habits){0}, UDP, 0, 1);
    CU_ASSERT(ports.queue_count == 1 && !has_failed(&nic.warning));
}

static void the_driver_is_told_the_mtu(void)
{
    start((struct habits){0}, UDP, 3000, 0);
    CU_ASSERT(nic.configured_mtu == 3000 && nic.told_mtu == 3000);
}

static void a_shared_nic_keeps_the_kernel_s_mtu_and_traffic(void)
{
    if (unshare(CLONE_NEWNET) != 0) /* needs root */
        return;
    int control = socket(AF_INET, SOCK_DGRAM, 0);
    CU_ASSERT_EQUAL(ioctl(control, SIOCSIFMTU, &(struct ifreq){.ifr_name = "lo", .ifr_mtu = 4000}),
                    0);
    host_close(&control);
    struct habits mlx5 = {.is_bifurcated = true, .matches_no_bytes = true};
    start(mlx5, RAW, 1500, 0);
    CU_ASSERT(ports.mtu == 1500 && nic.configured_mtu == 4000 && nic.told_mtu == 0);
    CU_ASSERT(nic.is_isolated && nic.queues_of[WORKERS] == 0);
    assert_queues(1, 1, 1);
    start(mlx5, UDP, 0, 1);
    CU_ASSERT(ports.mtu == 4000 && ports.arp_socket >= 0 && nic.queues_of[WORKERS] == 0);
    assert_queues(1, 1, 1);
}

static void a_nic_is_set_up_again_after_a_reset(void)
{
    start((struct habits){0}, UDP, 0, 0);
    gate_open(&ports.gate, ports.nic);
    passes[0].ports = 1; /* a worker is in the middle of a burst */
    struct link_watch *watch = link_watch_start(&ports);
    nic.on_reset(ports.nic, RTE_ETH_EVENT_INTR_RESET, nic.on_reset_context, NULL);
    while (ports.gate.open)
        clock_sleep(MILLISECOND);
    CU_ASSERT_EQUAL(nic.resets, 0);
    gate_leave(&passes[0]);
    link_watch_stop(watch);
    CU_ASSERT(nic.resets == 1 && ports.gate.open && strstr(nic.warning.message, "set up again"));
    assert_queues(1, 2, 4);
}

TEST_MAIN(TEST(each_packet_is_steered_to_its_worker), TEST(rules_suit_igb_and_bnxt),
          TEST(one_refused_rule_takes_all_back_and_its_reason_is_told),
          TEST(workers_share_the_queues_that_there_are), TEST(the_driver_is_told_the_mtu),
          TEST(a_shared_nic_keeps_the_kernel_s_mtu_and_traffic),
          TEST(a_nic_is_set_up_again_after_a_reset))
