#include "dataplane/readiness.h"

#include "dataplane/framing.h"
#include "dataplane/host.h"
#include "dataplane/memif.h"
#include "dataplane/udp.h"

#include <glob.h>
#include <limits.h>
#include <linux/capability.h>
#include <net/if.h>
#include <stdarg.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#define ETHERNET_CONTROLLER 0x0200 /* a PCI class */
#define CAPABILITY(number) (UINT64_C(1) << (number))
#define SURVEY_MIB 1024 /* of hugepages and locked memory, to suggest without a scenario */

struct exam {
    struct examiner examiner;
    enum finding_level if_missing;
    char fix[512]; /* for the next finding */
};

static PRINTF_LIKE(2, 3) void suggest(struct exam *exam, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(exam->fix, sizeof exam->fix, format, arguments);
    va_end(arguments);
}

static PRINTF_LIKE(4, 5) void find(struct exam *exam, enum finding_level level, const char *topic,
                                   const char *format, ...)
{
    char text[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    bool has_fix = level != FINDING_OK && exam->fix[0];
    exam->examiner.found(
        exam->examiner.context,
        &(struct readiness_finding){level, topic, text, has_fix ? exam->fix : NULL});
    exam->fix[0] = '\0';
}

static enum finding_level unless(const struct exam *exam, bool is_there)
{
    return is_there ? FINDING_OK : exam->if_missing;
}

struct name {
    char text[PATH_MAX];
};

/* Empty if there is no such link. */
static struct name read_link(const char *path)
{
    struct name target = {0};
    if (readlink(path, target.text, sizeof target.text - 1) < 0)
        target.text[0] = '\0';
    return target;
}

/* What a device's `driver` or `iommu_group` is called. */
static struct name pci_link(const char *address, const char *link)
{
    struct name name;
    snprintf(name.text, sizeof name.text, PCI_DEVICES "/%s/%s", address, link);
    struct name target = read_link(name.text);
    snprintf(name.text, sizeof name.text, "%s", basename(target.text));
    return name;
}

static bool has_capabilities(uint64_t wanted)
{
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct data[_LINUX_CAPABILITY_U32S_3] = {0};
    syscall(SYS_capget, &header, data);
    return (((uint64_t)data[1].effective << 32 | data[0].effective) & wanted) == wanted;
}

static void examine_capabilities(struct exam *exam, enum port_kind port)
{
    bool is_xdp = port == PORT_AF_XDP;
    const char *names = is_xdp ? "cap_net_raw,cap_net_admin,cap_sys_admin" : "cap_net_raw";
    uint64_t for_xdp = CAPABILITY(CAP_NET_ADMIN) | CAPABILITY(CAP_SYS_ADMIN);
    bool has = has_capabilities(CAPABILITY(CAP_NET_RAW) | (is_xdp ? for_xdp : 0));
    /* Not setcap: the program runs its users' plug-ins, so that would hand these to everyone. */
    suggest(exam, "run it with sudo, or as a systemd service with AmbientCapabilities=%s",
            is_xdp ? "CAP_NET_RAW CAP_NET_ADMIN CAP_SYS_ADMIN" : "CAP_NET_RAW");
    find(exam, unless(exam, has), "capabilities", "%s needs %s, which this process %s",
         is_xdp ? "af_xdp" : "af_packet", names, has ? "has" : "lacks");
}

static void examine_memlock(struct exam *exam, size_t needed_mib)
{
    struct rlimit limit = {0};
    getrlimit(RLIMIT_MEMLOCK, &limit);
    if (limit.rlim_cur == RLIM_INFINITY || has_capabilities(CAPABILITY(CAP_IPC_LOCK))) {
        find(exam, FINDING_OK, "memlock", "no limit on locked memory");
        return;
    }
    suggest(exam, "sudo prlimit --pid $$ --memlock=unlimited");
    find(exam, unless(exam, limit.rlim_cur >> 20 >= needed_mib), "memlock",
         "%llu KiB may be locked, and a port needs about %zu MiB",
         (unsigned long long)limit.rlim_cur >> 10, needed_mib);
}

static void examine_hugepages(struct exam *exam, int numa_node, size_t needed_mib)
{
    char folder[64] = "/sys/kernel/mm/hugepages", place[32] = "";
    if (numa_node != ANY_NUMA_NODE) {
        snprintf(folder, sizeof folder, "/sys/devices/system/node/node%d/hugepages", numa_node);
        snprintf(place, sizeof place, " on NUMA node %d", numa_node);
    }
    int64_t free_mib = 2 * host_read_number(0, "%s/hugepages-2048kB/free_hugepages", folder) +
                       1024 * host_read_number(0, "%s/hugepages-1048576kB/free_hugepages", folder);
    int64_t reserved = host_read_number(0, "%s/hugepages-2048kB/nr_hugepages", folder);
    suggest(exam, "echo %" PRId64 " | sudo tee %s/hugepages-2048kB/nr_hugepages",
            reserved + ((int64_t)needed_mib - free_mib + 1) / 2, folder);
    find(exam, unless(exam, free_mib >= (int64_t)needed_mib), "hugepages",
         "%" PRId64 " MiB free%s, and a pci port needs about %zu MiB", free_mib, place, needed_mib);
}

static void examine_iommu(struct exam *exam)
{
    glob_t groups = {0};
    glob("/sys/kernel/iommu_groups/*", GLOB_NOSORT, NULL, &groups);
    suggest(exam, "enable VT-d or AMD-Vi in the firmware, add `intel_iommu=on iommu=pt` to "
                  "GRUB_CMDLINE_LINUX in /etc/default/grub, then: sudo update-grub && sudo reboot");
    find(exam, unless(exam, groups.gl_pathc > 0), "iommu", "%s",
         groups.gl_pathc ? "on" : "off, and vfio-pci needs it");
    globfree(&groups);
}

/* These kernel drivers stay bound, and share the NIC with DPDK. */
static bool is_bifurcated(const char *driver)
{
    return strncmp(driver, "mlx", 3) == 0 || strcmp(driver, "mana") == 0;
}

static void examine_binding(struct exam *exam, const char *address)
{
    struct name driver = pci_link(address, "driver"), group = pci_link(address, "iommu_group");
    bool is_vfio = strcmp(driver.text, "vfio-pci") == 0;
    bool is_usable = is_vfio || is_bifurcated(driver.text) || strstr(driver.text, "uio");
    suggest(exam, "sudo modprobe vfio-pci && sudo dpdk-devbind.py --bind=vfio-pci %s", address);
    find(exam, unless(exam, is_usable), "driver", "%s is bound to %s%s", address,
         driver.text[0] ? driver.text : "no driver",
         is_usable ? "" : ", and a pci port needs vfio-pci");
    char *path = must_format("/dev/vfio/%s", group.text);
    if (is_vfio && access(path, R_OK | W_OK) != 0 && errno == EACCES) {
        suggest(exam, "sudo chown $USER %s", path);
        find(exam, exam->if_missing, "capabilities", "this user may not open %s", path);
    }
    free(path);
}

static void examine_pci(struct exam *exam, const struct dataplane_options *options)
{
    const struct node_settings *node = &options->scenario->cluster.nodes[options->node];
    struct pci_address address = host_pci_address(node->device);
    if (!address.text[0] || host_read_number(-1, PCI_DEVICES "/%s/class", address.text) < 0) {
        suggest(exam, "pick an address from: lspci -D -d ::0200");
        find(exam, FINDING_PROBLEM, "driver", "there is no PCI device %s", node->device);
        return;
    }
    struct name driver = pci_link(address.text, "driver");
    if (!is_bifurcated(driver.text) && !strstr(driver.text, "uio") &&
        !pci_link(address.text, "iommu_group").text[0])
        examine_iommu(exam);
    else
        find(exam, FINDING_OK, "iommu", "on, or not needed by this driver");
    examine_binding(exam, address.text);
    /* With these, an expert decides where memory comes from. */
    if (options->scenario->cluster.eal_args)
        exam->if_missing = FINDING_WARNING;
    examine_hugepages(exam, host_port_numa_node(node), ports_memory_mib(options));
    examine_memlock(exam, ports_memory_mib(options));
    find(exam, FINDING_OK, "link", "link and MTU of a pci port are checked when it starts");
}

static void examine_link(struct exam *exam, const char *name, const struct interface *interface)
{
    char speed[32] = "";
    if (interface->megabits)
        snprintf(speed, sizeof speed, " at %u Mb/s", interface->megabits);
    if (!interface->is_up) {
        suggest(exam, "sudo ip link set %s up", name);
        find(exam, exam->if_missing, "link", "%s is down", name);
    } else if (!interface->has_carrier) {
        suggest(exam, "check the cable and the port at its other end: ethtool %s", name);
        find(exam, RTE_MIN(exam->if_missing, (enum finding_level)FINDING_WARNING), "link",
             "%s has no carrier", name);
    } else {
        find(exam, FINDING_OK, "link", "%s is up%s", name, speed);
    }
}

static void examine_mtu(struct exam *exam, const struct cluster_settings *cluster,
                        const struct node_settings *node, uint32_t mtu)
{
    uint32_t needed = cluster->mtu ? cluster->mtu : LEAST_MTU;
    if (node->port == PORT_AF_XDP && cluster->mtu > STANDARD_MTU) {
        suggest(exam, "leave cluster.mtu out, or use af_packet or pci");
        find(exam, FINDING_PROBLEM, "mtu", "cluster.mtu is %u, but af_xdp takes at most %d",
             cluster->mtu, STANDARD_MTU);
    } else if (mtu < needed) {
        suggest(exam, "sudo ip link set %s mtu %u", node->device, needed);
        find(exam, FINDING_PROBLEM, "mtu", "MTU mismatch: %s has %u, and the run needs %u",
             node->device, mtu, needed);
    } else {
        find(exam, FINDING_OK, "mtu", "%s has an MTU of %u", node->device, mtu);
    }
}

static void examine_interface(struct exam *exam, const struct dataplane_options *options)
{
    const struct cluster_settings *cluster = &options->scenario->cluster;
    const struct node_settings *node = &cluster->nodes[options->node];
    struct interface interface;
    if (host_interface(node->device, &interface)) {
        examine_link(exam, node->device, &interface);
        examine_mtu(exam, cluster, node, interface.mtu);
    } else {
        char *names = host_interface_names();
        suggest(exam, "name one of %s in cluster.port; `ip link` describes them", names);
        find(exam, FINDING_PROBLEM, "link", "there is no interface %s", node->device);
        free(names);
    }
    examine_capabilities(exam, node->port);
    if (node->port == PORT_AF_XDP)
        examine_memlock(exam, ports_memory_mib(options));
    else
        examine_memlock(exam, 1);
}

static void examine_udp(struct exam *exam, const struct dataplane_options *options)
{
    const struct cluster_settings *cluster = &options->scenario->cluster;
    struct error error = {0};
    uint32_t mtu, first = address_first_udp_port(cluster, options->node);
    if (!dataplane_can_bind(cluster, options->node, &error) ||
        !udp_route_mtu(cluster, options->node, &mtu, &error)) {
        find(exam, FINDING_PROBLEM, "port", "%s", error.message);
        return;
    }
    find(exam, FINDING_OK, "port", "udp needs no privilege, and UDP ports %u to %u are free%s",
         first, first + cluster->workers - 1,
         cluster->nodes[options->node].address ? "" : " on loopback");
    uint32_t needed = cluster->mtu ? cluster->mtu : LEAST_MTU;
    suggest(exam, "leave cluster.mtu out, or raise the MTU of the interface");
    if (mtu < needed)
        find(exam, FINDING_PROBLEM, "mtu",
             "MTU mismatch: the routes to the other nodes take %u, and the run needs %u", mtu,
             needed);
    else
        find(exam, FINDING_OK, "mtu", "the routes to the other nodes take %u", mtu);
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
    suggest(exam, "lower cluster.workers, or allow more cores: taskset -c 0-%ld linewarp ...",
            sysconf(_SC_NPROCESSORS_ONLN) - 1);
    find(exam, wanted <= whole ? FINDING_OK : FINDING_WARNING, "cores",
         "%u whole cores (%u threads) are allowed, and %u needed", whole, count, wanted);
    if (port_numa_node == ANY_NUMA_NODE)
        return;
    suggest(exam, "numactl --cpunodebind=%d linewarp ..., with at most one worker for each core",
            port_numa_node);
    find(exam, wanted <= near ? FINDING_OK : FINDING_WARNING, "cores",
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
        find(&exam, FINDING_PROBLEM, "cores", "%s", error.message);
    if (cluster->node_count == 1)
        return;
    error = (struct error){0};
    bool has_layout = check_layout(options, &error);
    if (!has_layout && node->port == PORT_UDP)
        find(&exam, FINDING_PROBLEM, "scenario", "%s", error.message);
    else if (node->port == PORT_MEMIF)
        find(&exam, FINDING_OK, "port", "memif needs no privilege, hugepage or NIC");
    else if (node->port == PORT_UDP)
        examine_udp(&exam, options);
    else if (node->port == PORT_PCI)
        examine_pci(&exam, options);
    else
        examine_interface(&exam, options);
    if (!has_layout && node->port != PORT_UDP)
        find(&exam, FINDING_PROBLEM, "scenario", "%s", error.message);
}

void readiness_of_server(struct examiner examiner)
{
    struct exam exam = {.examiner = examiner, .if_missing = FINDING_NOTE};
    examine_cores(&exam, 1, ANY_NUMA_NODE);
    find(&exam, FINDING_OK, "port", "memif and udp need no privilege, hugepage or special NIC");
    examine_capabilities(&exam, PORT_AF_PACKET);
    examine_capabilities(&exam, PORT_AF_XDP);
    examine_memlock(&exam, SURVEY_MIB);
    examine_hugepages(&exam, ANY_NUMA_NODE, SURVEY_MIB);
    examine_iommu(&exam);

    glob_t devices = {0};
    glob(PCI_DEVICES "/*", 0, NULL, &devices);
    for (size_t i = 0; i < devices.gl_pathc; i++)
        if (host_read_number(0, "%s/class", devices.gl_pathv[i]) >> 8 == ETHERNET_CONTROLLER)
            examine_binding(&exam, basename(devices.gl_pathv[i]));
    globfree(&devices);

    struct if_nameindex *all = if_nameindex();
    for (const struct if_nameindex *each = all; each && each->if_name; each++) {
        struct interface interface;
        if (!host_interface(each->if_name, &interface) || interface.is_loopback)
            continue;
        examine_link(&exam, each->if_name, &interface);
        find(&exam, FINDING_OK, "mtu", "%s has an MTU of %u", each->if_name, interface.mtu);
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
