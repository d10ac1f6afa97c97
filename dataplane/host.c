#include "dataplane/host.h"

#include "dataplane/cores.h"

#include <limits.h>
#include <rte_pci.h>
#include <sched.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <unistd.h>

struct pci_address host_pci_address(const char *device)
{
    struct pci_address address = {0};
    struct rte_pci_addr parsed;
    if (rte_pci_addr_parse(device, &parsed) == 0)
        rte_pci_device_name(&parsed, address.text, sizeof address.text);
    return address;
}

int host_port_numa_node(const struct node_settings *node)
{
    if (node->port == PORT_PCI)
        return (int)host_read_number(ANY_NUMA_NODE, PCI_DEVICES "/%s/numa_node",
                                     host_pci_address(node->device).text);
    if (node->port == PORT_AF_PACKET || node->port == PORT_AF_XDP)
        return (int)host_read_number(ANY_NUMA_NODE, "/sys/class/net/%s/device/numa_node",
                                     node->device);
    return ANY_NUMA_NODE;
}

struct hugepages host_hugepages(int numa_node)
{
    struct hugepages pages;
    snprintf(pages.folder, sizeof pages.folder, "/sys/devices/system/node/node%d/hugepages",
             numa_node);
    if (access("/sys/devices/system/node", F_OK) != 0 || numa_node == ANY_NUMA_NODE)
        snprintf(pages.folder, sizeof pages.folder, "/sys/kernel/mm/hugepages");
    pages.free_mib =
        2 * host_read_number(0, "%s/hugepages-2048kB/free_hugepages", pages.folder) +
        1024 * host_read_number(0, "%s/hugepages-1048576kB/free_hugepages", pages.folder);
    return pages;
}

int64_t host_read_number(int64_t otherwise, const char *path_format, ...)
{
    char path[PATH_MAX], text[32] = "", *end;
    va_list arguments;
    va_start(arguments, path_format);
    vsnprintf(path, sizeof path, path_format, arguments);
    va_end(arguments);
    FILE *file = fopen(path, "re");
    if (!file)
        return otherwise;
    bool was_read = fgets(text, sizeof text, file);
    fclose(file);
    int64_t number = strtoll(text, &end, 0);
    return was_read && end != text ? number : otherwise;
}

static int open_local(const char *name, struct sockaddr_un *address, socklen_t *size)
{
    *address = (struct sockaddr_un){.sun_family = AF_UNIX};
    snprintf(address->sun_path + 1, sizeof address->sun_path - 1, "%s", name);
    *size = (socklen_t)(offsetof(struct sockaddr_un, sun_path) + 1 + strlen(address->sun_path + 1));
    return socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
}

/* Abstract sockets have no permissions, so each end checks the other. */
static int keep_if_same_user(int connection)
{
    struct ucred peer;
    socklen_t size = sizeof peer;
    if (connection >= 0 && (getsockopt(connection, SOL_SOCKET, SO_PEERCRED, &peer, &size) != 0 ||
                            peer.uid != geteuid()))
        host_close(&connection);
    return connection;
}

int host_listen(const char *name)
{
    struct sockaddr_un address;
    socklen_t size;
    int listener = open_local(name, &address, &size);
    if (listener >= 0 &&
        (bind(listener, (struct sockaddr *)&address, size) != 0 || listen(listener, 4) != 0))
        host_close(&listener);
    return listener;
}

int host_connect(const char *name)
{
    struct sockaddr_un address;
    socklen_t size;
    int connection = open_local(name, &address, &size);
    if (connection >= 0 && connect(connection, (struct sockaddr *)&address, size) != 0)
        host_close(&connection);
    return keep_if_same_user(connection);
}

int host_accept(int listener)
{
    return keep_if_same_user(accept4(listener, NULL, NULL, SOCK_CLOEXEC | SOCK_NONBLOCK));
}

void host_close(int *descriptor)
{
    if (*descriptor >= 0)
        close(*descriptor);
    *descriptor = -1;
}

void host_call_incognito(int (*action)(void *), void *context)
{
    size_t size = 1 << 20;
    char *stack = must_allocate(size, 1);
    pid_t child = clone(action, stack + size, CLONE_VM | CLONE_FILES | CLONE_VFORK, context);
    if (child > 0)
        waitpid(child, NULL, __WCLONE);
    else
        action(context);
    free(stack);
}

void host_warn(const struct dataplane_options *options, const char *format, ...)
{
    struct error warning;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(warning.message, sizeof warning.message, format, arguments);
    va_end(arguments);
    if (options->warn)
        options->warn(warning.message);
}
