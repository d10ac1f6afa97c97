/* What Linux says about this server's devices, for opening ports and for `linewarp
 * doctor`. It also makes local sockets that have no file, so that a process which is killed leaves
 * nothing behind. */
#pragma once

#include "dataplane/dataplane.h"

#define PCI_DEVICES "/sys/bus/pci/devices"

struct pci_address {
    char text[20]; /* as sysfs spells it: 0000:3b:00.0 */
};

/* The domain may be left out. The text is empty if `device` is no PCI address. */
struct pci_address host_pci_address(const char *device);
/* Of the NIC behind the port, or ANY_NUMA_NODE. */
int host_port_numa_node(const struct node_settings *node);

struct hugepages {
    char folder[64]; /* in sysfs */
    int64_t free_mib;
};

/* Of one NUMA node, or with ANY_NUMA_NODE of all. */
struct hugepages host_hugepages(int numa_node);

/* The number that a file starts with. */
int64_t host_read_number(int64_t otherwise, const char *path_format, ...) PRINTF_LIKE(2, 3);

/* Sockets in the abstract namespace, which vanish with their process however it ends. None blocks.
 * All return -1 on failure, which includes a process of another user at the other end. */
int host_listen(const char *name);
int host_connect(const char *name);
int host_accept(int listener);
/* Closes a descriptor unless it is -1, and makes it so. */
void host_close(int *descriptor);

/* Calls `action` under another process id, with this process's memory and files. */
void host_call_incognito(int (*action)(void *), void *context);

void host_warn(const struct dataplane_options *options, const char *format, ...) PRINTF_LIKE(2, 3);
