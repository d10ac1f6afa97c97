#include "dataplane/readiness.h"

#include "dataplane/address.h"
#include "dataplane/exam.h"
#include "dataplane/memif.h"
#include "dataplane/udp.h"

#include <stdlib.h>
#include <unistd.h>

/* Starting a port, DPDK sets the interface's flags, even to what they are. */
#define AF_PACKET_CAPABILITIES "CAP_NET_RAW CAP_NET_ADMIN"
#define AF_XDP_CAPABILITIES AF_PACKET_CAPABILITIES " CAP_SYS_ADMIN"
/* XDP keeps a packet in one page, behind the kernel's headroom and DPDK's. */
#define XDP_INTERFACE_MTU 3498

static void examine_xdp(struct exam *exam, const struct cluster_settings *cluster, const char *name,
                        uint32_t mtu)
{
    const char *use = interface_use(name);
    if (use) {
        exam_suggest(exam, "use another interface, or udp or af_packet, which share this one");
        exam_find(exam, FINDING_PROBLEM, "link",
                  "%s %s, and af_xdp would take all that it receives", name, use);
    }
    if (cluster->mtu > STANDARD_MTU) {
        exam_suggest(exam, "leave cluster.mtu out, or use another kind of port");
        exam_find(exam, FINDING_PROBLEM, "mtu", "cluster.mtu is %u, but af_xdp takes at most %d",
                  cluster->mtu, STANDARD_MTU);
    } else if (mtu > XDP_INTERFACE_MTU) {
        exam_suggest(exam, "sudo ip link set %s mtu %d", name, STANDARD_MTU);
        exam_find(exam, FINDING_PROBLEM, "mtu",
                  "%s has an MTU of %u, but af_xdp cannot start on an interface with more than %d",
                  name, mtu, XDP_INTERFACE_MTU);
    } else {
        examine_mtu(exam, cluster, name, mtu);
    }
}

static void examine_interface(struct exam *exam, const struct dataplane_options *options)
{
    const struct cluster_settings *cluster = &options->scenario->cluster;
    const struct node_settings *node = &cluster->nodes[options->node];
    bool is_xdp = node->port == PORT_AF_XDP;
    struct interface interface;
    if (interface_read(node->device, &interface)) {
        examine_link(exam, node->device, &interface);
        (is_xdp ? examine_xdp : examine_mtu)(exam, cluster, node->device, interface.mtu);
    } else {
        char *names = interface_names();
        exam_suggest(exam, "name one of %s in cluster.port; `ip link` describes them", names);
        exam_find(exam, FINDING_PROBLEM, "link", "there is no interface %s", node->device);
        free(names);
    }
    examine_capabilities(exam, is_xdp ? "af_xdp" : "af_packet",
                         is_xdp ? AF_XDP_CAPABILITIES : AF_PACKET_CAPABILITIES);
    examine_memlock(exam, is_xdp ? ports_memory_mib(options) : 1);
}

/* A DPDK port answers ARP for its address, and so draws all that is sent there to its own NIC. */
static void examine_own_address(struct exam *exam, const struct node_settings *node)
{
    struct interface_name owner = interface_with_address(address_of(node).ip);
    struct interface_name behind_pci = interface_of_pci_device(host_pci_address(node->device).text);
    const char *use = interface_use(owner.text);
    if (!use || interface_use(node->port == PORT_PCI ? behind_pci.text : node->device))
        return;
    exam_suggest(exam, "give the node an address of its own, or use `cluster.port: udp`");
    exam_find(exam, FINDING_PROBLEM, "address",
              "%s belongs to %s, which %s; %s would draw that away", node->address, owner.text, use,
              node->device);
}

static void examine_udp(struct exam *exam, const struct dataplane_options *options)
{
    const struct cluster_settings *cluster = &options->scenario->cluster;
    struct error error = {0};
    uint32_t mtu, first = address_first_udp_port(cluster, options->node);
    if (!dataplane_can_bind(cluster, options->node, &error) ||
        !udp_route_mtu(cluster, options->node, &mtu, &error)) {
        exam_find(exam, FINDING_PROBLEM, "port", "%s", error.message);
        return;
    }
    exam_find(exam, FINDING_OK, "port", "udp needs no privilege, and UDP ports %u to %u are free%s",
              first, first + cluster->workers - 1,
              cluster->nodes[options->node].address ? "" : " on loopback");
    uint32_t needed = cluster->mtu ? cluster->mtu : LEAST_MTU;
    exam_suggest(exam, "leave cluster.mtu out, or raise the MTU of the interface");
    if (mtu < needed)
        exam_find(exam, FINDING_PROBLEM, "mtu",
                  "MTU mismatch: the routes to the other nodes take %u, and the run needs %u", mtu,
                  needed);
    else
        exam_find(exam, FINDING_OK, "mtu", "the routes to the other nodes take %u", mtu);
}

static void examine_cores(struct exam *exam, uint32_t wanted, int port_numa_node)
{
    uint32_t count, whole = 0, near = 0;
    struct core *cores = cores_allowed(&count);
    for (uint32_t i = 0; i < count; i++) {
        whole += !cores[i].is_sibling;
        near += !cores[i].is_sibling && cores[i].numa_node == port_numa_node;
    }
    free(cores);
    exam_suggest(exam, "lower cluster.workers, or allow more cores: taskset -c 0-%ld linewarp ...",
                 sysconf(_SC_NPROCESSORS_ONLN) - 1);
    exam_find(exam, wanted <= whole ? FINDING_OK : FINDING_WARNING, "cores",
              "%u whole cores (%u threads) are allowed, and %u needed", whole, count, wanted);
    if (port_numa_node == ANY_NUMA_NODE)
        return;
    exam_suggest(exam,
                 "numactl --cpunodebind=%d linewarp ..., with at most one worker for each core",
                 port_numa_node);
    exam_find(exam, wanted <= near ? FINDING_OK : FINDING_WARNING, "cores",
              "%u of them are on the port's NUMA node, %d", near, port_numa_node);
}

static bool check_layout(const struct dataplane_options *options, struct error *error)
{
    const struct cluster_settings *cluster = &options->scenario->cluster;
    const struct node_settings *node = &cluster->nodes[options->node];
    for (uint32_t i = 0; i < cluster->node_count; i++) {
        const struct node_settings *other = &cluster->nodes[i];
        if ((other->port == PORT_MEMIF) != (node->port == PORT_MEMIF))
            return fail(error, "only one of nodes %u and %u is on memif, which reaches no network",
                        options->node, i);
        if (options->all_nodes_here && other != node && node->port >= PORT_AF_XDP &&
            other->port == node->port && strcmp(other->device, node->device) == 0)
            return fail(error,
                        "nodes %u and %u cannot share %s on one machine: start each on its own "
                        "server, with --node",
                        options->node, i, node->device);
    }
    if (node->port == PORT_MEMIF &&
        (cluster->node_count > MEMIF_MAX_NODES || cluster->workers > MEMIF_MAX_WORKERS))
        return fail(error,
                    "memif joins at most %d nodes of %d workers; `port: virtual` takes any number",
                    MEMIF_MAX_NODES, MEMIF_MAX_WORKERS);
    return node->port == PORT_MEMIF || address_check(cluster, options->node, error);
}

void readiness_of_node(const struct dataplane_options *options, struct examiner examiner)
{
    const struct cluster_settings *cluster = &options->scenario->cluster;
    const struct node_settings *node = &cluster->nodes[options->node];
    struct exam exam = {.examiner = examiner, .if_missing = FINDING_PROBLEM};
    if (node->port == PORT_VIRTUAL || options->scenario->sync.protocol == PROTOCOL_SEQUENTIAL) {
        examine_cores(&exam, 1, ANY_NUMA_NODE);
        return;
    }
    struct error error = {0};
    if (cores_check(options, &error))
        examine_cores(&exam, cluster->workers * (options->all_nodes_here ? cluster->node_count : 1),
                      host_port_numa_node(node));
    else
        exam_find(&exam, FINDING_PROBLEM, "cores", "%s", error.message);
    if (cluster->node_count == 1)
        return;
    error = (struct error){0};
    if (!check_layout(options, &error))
        exam_find(&exam, FINDING_PROBLEM, "scenario", "%s", error.message);
    if (node->device && address_of(node).kind == ADDRESS_IP)
        examine_own_address(&exam, node);
    if (node->port == PORT_MEMIF)
        exam_find(&exam, FINDING_OK, "port", "memif needs no privilege, hugepage or NIC");
    else if (node->port == PORT_PCI)
        examine_pci_port(&exam, options);
    else if (node->port != PORT_UDP)
        examine_interface(&exam, options);
    else if (!has_failed(&error))
        examine_udp(&exam, options);
}

void readiness_of_server(struct examiner examiner)
{
    struct exam exam = {.examiner = examiner, .if_missing = FINDING_NOTE};
    examine_cores(&exam, 1, ANY_NUMA_NODE);
    exam_find(&exam, FINDING_OK, "port",
              "memif and udp need no privilege, hugepage or special NIC");
    examine_capabilities(&exam, "af_packet", AF_PACKET_CAPABILITIES);
    examine_capabilities(&exam, "af_xdp", AF_XDP_CAPABILITIES);
    examine_memlock(&exam, SURVEY_MIB);
    examine_pci_devices(&exam);

    struct if_nameindex *all = if_nameindex();
    for (const struct if_nameindex *each = all; each && each->if_name; each++) {
        struct interface interface;
        if (!interface_read(each->if_name, &interface) || interface.is_loopback)
            continue;
        examine_link(&exam, each->if_name, &interface);
        exam_find(&exam, FINDING_OK, "mtu", "%s has an MTU of %u", each->if_name, interface.mtu);
    }
    if (all)
        if_freenameindex(all);
}

static void keep_first_problem(void *error, const struct readiness_finding *finding)
{
    if (finding->level == FINDING_PROBLEM)
        fail(error, "%s%s%s", finding->text, finding->fix ? "; to fix it: " : "",
             finding->fix ? finding->fix : "");
}

bool dataplane_check(const struct dataplane_options *options, struct error *error)
{
    struct error problem = {0};
    readiness_of_node(options, (struct examiner){&problem, keep_first_problem});
    return !has_failed(&problem) || fail(error, "%s", problem.message);
}
