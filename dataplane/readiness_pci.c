/* What a pci port needs of its server: a binding, an IOMMU, a driver, firmware and hugepages. */
#include "dataplane/exam.h"
#include "dataplane/ports.h"

#include <fcntl.h>
#include <glob.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#define ETHERNET_CONTROLLER 0x0200 /* a PCI class */
#define NO_IOMMU_SWITCH "/sys/module/vfio/parameters/enable_unsafe_noiommu_mode"
#define DRIVER_MIB 4 /* that a driver takes on its NIC's NUMA node, and nowhere else */
#define DRIVER_RECORD "PMD_INFO_STRING= {\"name\": \""

struct name {
    char text[PATH_MAX];
};

/* What a device's `driver` or `iommu_group` is called. Empty if it has none. */
static struct name pci_link(const char *address, const char *link)
{
    struct name name, target = {0};
    snprintf(name.text, sizeof name.text, PCI_DEVICES "/%s/%s", address, link);
    if (readlink(name.text, target.text, sizeof target.text - 1) < 0)
        target.text[0] = '\0';
    snprintf(name.text, sizeof name.text, "%s", basename(target.text));
    return name;
}

static bool any_file_matches(const char *pattern)
{
    glob_t found = {0};
    bool matches = glob(pattern, GLOB_NOSORT | GLOB_BRACE, NULL, &found) == 0;
    globfree(&found);
    return matches;
}

static bool file_holds(const char *path, const char *words)
{
    FILE *file = fopen(path, "re");
    bool holds = false;
    for (char line[4096]; file && !holds && fgets(line, sizeof line, file);)
        holds = strstr(line, words);
    if (file)
        fclose(file);
    return holds;
}

/* Arm has no such processor flag, and EC2 is where most of its virtual machines are. */
static bool is_virtual_machine(void)
{
    return file_holds("/proc/cpuinfo", " hypervisor") ||
           file_holds("/sys/class/dmi/id/sys_vendor", "Amazon EC2");
}

static void examine_iommu(struct exam *exam, bool is_on)
{
    if (!is_virtual_machine())
        exam_suggest(
            exam, "enable VT-d or AMD-Vi in the firmware, add `intel_iommu=on iommu=pt` to "
                  "GRUB_CMDLINE_LINUX in /etc/default/grub, then: sudo update-grub && sudo reboot");
    else if (access(NO_IOMMU_SWITCH, F_OK) == 0)
        exam_suggest(
            exam, "most virtual machines have none: use `cluster.port: udp`, or let the NIC reach "
                  "all memory: echo 1 | sudo tee " NO_IOMMU_SWITCH);
    else
        exam_suggest(exam,
                     "most virtual machines have none: use `cluster.port: udp`, or bind the NIC "
                     "to igb_uio (package dpdk-kmods-dkms), which lets it reach all memory");
    exam_find(exam, exam_unless(exam, is_on), "iommu", "%s",
              is_on ? "on" : "off, and vfio-pci needs it");
}

/* These kernel drivers stay bound, and share the NIC with DPDK. */
static bool is_bifurcated(const char *driver)
{
    return strncmp(driver, "mlx", 3) == 0 || strcmp(driver, "mana") == 0;
}

static void examine_vfio_group(struct exam *exam, const char *address)
{
    char *path = must_format("/dev/vfio/%s", pci_link(address, "iommu_group").text);
    if (access(path, R_OK | W_OK) != 0 && errno == EACCES) {
        exam_suggest(exam, "sudo chown $USER %s", path);
        exam_find(exam, exam->if_missing, "capabilities", "this user may not open %s", path);
    }
    free(path);
}

static void examine_binding(struct exam *exam, const char *address)
{
    struct name driver = pci_link(address, "driver");
    bool is_vfio = strcmp(driver.text, "vfio-pci") == 0;
    if (is_vfio || is_bifurcated(driver.text) || strstr(driver.text, "uio")) {
        exam_find(exam, FINDING_OK, "driver", "%s is bound to %s", address, driver.text);
        if (is_vfio)
            examine_vfio_group(exam, address);
        return;
    }
    struct interface_name name = interface_of_pci_device(address);
    const char *use = interface_use(name.text);
    if (use) {
        exam_suggest(exam, "leave it to the kernel: use another NIC, or `cluster.port: udp`");
        exam_find(exam, exam->if_missing, "driver",
                  "%s is %s, which %s; a pci port would cut that off", address, name.text, use);
        return;
    }
    /* dpdk-devbind.py leaves an interface alone while it has routes. */
    struct interface interface = {0};
    char down[IF_NAMESIZE + 32] = "";
    if (interface_read(name.text, &interface) && interface.is_up)
        snprintf(down, sizeof down, "sudo ip link set %s down && ", name.text);
    exam_suggest(exam, "%ssudo modprobe vfio-pci && sudo dpdk-devbind.py --bind=vfio-pci %s", down,
                 address);
    exam_find(exam, exam->if_missing, "driver", "%s is bound to %s, and a pci port needs vfio-pci",
              address, driver.text[0] ? driver.text : "no driver");
}

/* A library of drivers holds a record for each, which dpdk-pmdinfo.py also reads: a line of JSON
 * with its name and its PCI ids. */
static bool find_record(const char *bytes, size_t size, const char *ids, struct name *driver)
{
    const char *end = bytes + size, *record = bytes;
    while (
        (record = memmem(record, (size_t)(end - record), DRIVER_RECORD, strlen(DRIVER_RECORD)))) {
        record += strlen(DRIVER_RECORD);
        size_t length = strnlen(record, (size_t)(end - record));
        const char *quote = memchr(record, '"', length);
        if (quote && memmem(record, length, ids, strlen(ids))) {
            snprintf(driver->text, sizeof driver->text, "%.*s", (int)(quote - record), record);
            return true;
        }
    }
    return false;
}

static bool library_has_driver(const char *path, const char *ids, struct name *driver)
{
    struct stat status;
    int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    size_t size = descriptor >= 0 && fstat(descriptor, &status) == 0 ? (size_t)status.st_size : 0;
    void *bytes = mmap(NULL, size, PROT_READ, MAP_PRIVATE, descriptor, 0);
    host_close(&descriptor);
    if (bytes == MAP_FAILED)
        return false;
    bool has = find_record(bytes, size, ids, driver);
    munmap(bytes, size);
    return has;
}

/* DPDK reads it as it is or from .xz, but not from the .zst that Ubuntu ships. */
static void examine_ice_firmware(struct exam *exam)
{
    const char *zst = "/lib/firmware/intel/ice/ddp/ice.pkg.zst";
    bool is_there = any_file_matches(
        "/lib/firmware/{,updates/}intel/ice/ddp/ice{,-????????????????}.pkg{,.xz}");
    if (access(zst, F_OK) == 0)
        exam_suggest(exam, "sudo unzstd --force %s", zst);
    else
        exam_suggest(exam, "install Debian's firmware-misc-nonfree (from Debian 13, "
                           "firmware-intel-misc) or Ubuntu's linux-firmware");
    exam_find(exam, exam_unless(exam, is_there), "firmware",
              "net_ice needs /lib/firmware/intel/ice/ddp/ice.pkg, which is %s",
              is_there ? "there" : "missing");
}

static void examine_dpdk_driver(struct exam *exam, const char *address)
{
    int64_t vendor = host_read_number(0, PCI_DEVICES "/%s/vendor", address);
    int64_t device = host_read_number(0, PCI_DEVICES "/%s/device", address);
    char ids[64];
    snprintf(ids, sizeof ids, "[%" PRId64 ", %" PRId64 ",", vendor, device);
    glob_t libraries = {0};
    glob(RTE_EAL_PMD_PATH "/librte_net_*.so.*.*", 0, NULL, &libraries);
    struct name driver;
    bool is_installed = false;
    for (size_t i = 0; !is_installed && i < libraries.gl_pathc; i++)
        is_installed = library_has_driver(libraries.gl_pathv[i], ids, &driver);
    if (is_installed) {
        exam_find(exam, FINDING_OK, "driver", "DPDK's %s is installed", driver.text);
    } else if (libraries.gl_pathc) { /* or else they are linked in, or lie elsewhere */
        exam_suggest(exam, "sudo apt install librte-meta-net");
        exam_find(exam, exam->if_missing, "driver",
                  "no installed DPDK driver knows %s, a device %04" PRIx64 ":%04" PRIx64, address,
                  vendor, device);
    }
    globfree(&libraries);
    if (is_installed && strcmp(driver.text, "net_ice") == 0)
        examine_ice_firmware(exam);
}

static void examine_hugepages(struct exam *exam, int numa_node, int64_t needed_mib,
                              enum finding_level if_short)
{
    struct hugepages pages = host_hugepages(numa_node);
    char place[32] = "";
    if (numa_node != ANY_NUMA_NODE)
        snprintf(place, sizeof place, " on NUMA node %d", numa_node);
    int64_t reserved = host_read_number(0, "%s/hugepages-2048kB/nr_hugepages", pages.folder);
    exam_suggest(exam, "echo %" PRId64 " | sudo tee %s/hugepages-2048kB/nr_hugepages",
                 reserved + (needed_mib - pages.free_mib + 1) / 2, pages.folder);
    exam_find(exam, pages.free_mib >= needed_mib ? FINDING_OK : if_short, "hugepages",
              "%" PRId64 " MiB free%s, and a pci port needs about %" PRId64 " MiB%s",
              pages.free_mib, place, needed_mib, place[0] ? " there" : "");
}

/* Each worker's packets belong on its own NUMA node, and the rest on the NIC's. A run takes what is
 * missing on one from another, so only the sum and the driver's own share must be there. */
static void examine_hugepages_of_node(struct exam *exam, const struct dataplane_options *options)
{
    int nic_node = host_port_numa_node(&options->scenario->cluster.nodes[options->node]);
    struct dataplane_options silent = *options;
    silent.warn = NULL;
    struct cores cores = cores_choose(&silent, nic_node);
    int home = memory_is_on(nic_node) ? nic_node : cores.of_worker[0].numa_node;
    int64_t total = (int64_t)ports_memory_mib(options), each = (int64_t)ports_worker_mib(options);
    bool is_enough = host_hugepages(ANY_NUMA_NODE).free_mib >= total;
    enum finding_level if_short = is_enough ? FINDING_WARNING : exam->if_missing;

    int64_t at_home = total;
    for (int numa_node = 0; numa_node < RTE_MAX_NUMA_NODES; numa_node++) {
        int64_t needed = 0;
        for (uint32_t i = 0; i < cores.count; i++)
            needed += cores.of_worker[i].numa_node == numa_node ? each : 0;
        if (needed && numa_node != home && memory_is_on(numa_node)) {
            examine_hugepages(exam, numa_node, needed, if_short);
            at_home -= needed;
        }
    }
    bool can_probe = home != nic_node || host_hugepages(home).free_mib >= DRIVER_MIB;
    examine_hugepages(exam, memory_is_on(home) ? home : ANY_NUMA_NODE, at_home,
                      can_probe ? if_short : exam->if_missing);
    cores_release(&cores);
}

/* The driver would bring the interface up and raise its MTU, and leave both so. */
static void examine_shared_interface(struct exam *exam, const struct cluster_settings *cluster,
                                     const char *address)
{
    struct interface_name name = interface_of_pci_device(address);
    struct interface interface;
    examine_capabilities(exam, "a NIC that is shared with the kernel", "CAP_NET_RAW");
    if (!interface_read(name.text, &interface))
        return;
    examine_link(exam, name.text, &interface);
    examine_mtu(exam, cluster, name.text, interface.mtu);
}

void examine_pci_port(struct exam *exam, const struct dataplane_options *options)
{
    const struct cluster_settings *cluster = &options->scenario->cluster;
    const struct node_settings *node = &cluster->nodes[options->node];
    struct pci_address address = host_pci_address(node->device);
    if (!address.text[0] || host_read_number(-1, PCI_DEVICES "/%s/class", address.text) < 0) {
        exam_suggest(exam, "pick an address from: lspci -D -d ::0200");
        exam_find(exam, FINDING_PROBLEM, "driver", "there is no PCI device %s", node->device);
        return;
    }
    examine_binding(exam, address.text);
    struct name driver = pci_link(address.text, "driver");
    if (is_bifurcated(driver.text))
        examine_shared_interface(exam, cluster, address.text);
    else if (strstr(driver.text, "uio") || file_holds(NO_IOMMU_SWITCH, "Y"))
        examine_capabilities(exam, "without an IOMMU, DPDK", "CAP_SYS_ADMIN");
    else
        examine_iommu(exam, pci_link(address.text, "iommu_group").text[0]);
    /* With these, an expert decides where drivers, firmware and memory come from. */
    exam->if_missing = cluster->eal_args || node->device_args ? FINDING_WARNING : FINDING_PROBLEM;
    examine_dpdk_driver(exam, address.text);
    exam->if_missing = cluster->eal_args ? FINDING_WARNING : FINDING_PROBLEM;
    if (cores_check(options, &(struct error){0}))
        examine_hugepages_of_node(exam, options);
    examine_memlock(exam, ports_memory_mib(options));
    if (!is_bifurcated(driver.text))
        exam_find(exam, FINDING_OK, "link",
                  "link and MTU of a pci port are checked when it starts");
}

void examine_pci_devices(struct exam *exam)
{
    examine_hugepages(exam, ANY_NUMA_NODE, SURVEY_MIB, exam->if_missing);
    examine_iommu(exam, any_file_matches("/sys/kernel/iommu_groups/*"));
    glob_t devices = {0};
    glob(PCI_DEVICES "/*", 0, NULL, &devices);
    for (size_t i = 0; i < devices.gl_pathc; i++) {
        if (host_read_number(0, "%s/class", devices.gl_pathv[i]) >> 8 == ETHERNET_CONTROLLER) {
            examine_binding(exam, basename(devices.gl_pathv[i]));
            examine_dpdk_driver(exam, basename(devices.gl_pathv[i]));
        }
    }
    globfree(&devices);
}
