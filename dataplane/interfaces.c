#include "dataplane/interfaces.h"

#include "dataplane/host.h"

#include <glob.h>
#include <ifaddrs.h>
#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <netinet/in.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>

#define UPPER_PREFIX "upper_"

static bool ask_ethtool(int control, struct ifreq request, void *question)
{
    request.ifr_data = question;
    return ioctl(control, SIOCETHTOOL, &request) == 0;
}

/* By ioctl, since /sys may belong to another network namespace. */
bool interface_read(const char *name, struct interface *interface)
{
    struct ifreq request = {0};
    if (snprintf(request.ifr_name, IFNAMSIZ, "%s", name) >= IFNAMSIZ)
        return false;
    int control = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    bool exists = control >= 0 && ioctl(control, SIOCGIFFLAGS, &request) == 0;
    if (exists) {
        *interface = (struct interface){.is_up = request.ifr_flags & IFF_UP,
                                        .has_carrier = request.ifr_flags & IFF_RUNNING,
                                        .is_loopback = request.ifr_flags & IFF_LOOPBACK,
                                        .is_promiscuous = request.ifr_flags & IFF_PROMISC,
                                        .takes_all_multicast = request.ifr_flags & IFF_ALLMULTI,
                                        .queues = 1};
        if (ioctl(control, SIOCGIFMTU, &request) == 0)
            interface->mtu = (uint32_t)request.ifr_mtu;
        struct ethtool_channels channels = {.cmd = ETHTOOL_GCHANNELS};
        if (ask_ethtool(control, request, &channels))
            interface->queues = (uint32_t)max_u64(1, channels.combined_count + channels.rx_count);
        struct ethtool_cmd link = {.cmd = ETHTOOL_GSET};
        if (ask_ethtool(control, request, &link) && link.speed_hi != UINT16_MAX)
            interface->megabits = (uint32_t)link.speed_hi << 16 | link.speed;
    }
    host_close(&control);
    return exists;
}

char *interface_names(void)
{
    char *names = must_format("%s", "");
    struct if_nameindex *all = if_nameindex();
    for (const struct if_nameindex *each = all; each && each->if_name; each++) {
        char *longer = must_format("%s%s%s", names, each == all ? "" : ", ", each->if_name);
        free(names);
        names = longer;
    }
    if (all)
        if_freenameindex(all);
    return names;
}

static struct interface_name name_from(const char *text)
{
    struct interface_name name;
    snprintf(name.text, sizeof name.text, "%.*s", (int)strcspn(text, ":"), text); /* eth0:1 */
    return name;
}

static bool has_family(const struct ifaddrs *entry, int family)
{
    return entry->ifa_addr && entry->ifa_addr->sa_family == family;
}

struct interface_name interface_with_address(uint32_t ip)
{
    struct interface_name name = {0};
    struct ifaddrs *all;
    if (getifaddrs(&all) != 0)
        return name;
    for (const struct ifaddrs *each = all; each; each = each->ifa_next)
        if (has_family(each, AF_INET) &&
            ((const struct sockaddr_in *)each->ifa_addr)->sin_addr.s_addr == ip)
            name = name_from(each->ifa_name);
    freeifaddrs(all);
    return name;
}

struct interface_name interface_of_pci_device(const char *address)
{
    char *pattern = must_format(PCI_DEVICES "/%s/{,virtio*/}net/*", address);
    glob_t found = {0};
    glob(pattern, GLOB_BRACE, NULL, &found);
    struct interface_name name = name_from(found.gl_pathc ? basename(found.gl_pathv[0]) : "");
    globfree(&found);
    free(pattern);
    return name;
}

static bool has_default_route(const char *name)
{
    FILE *table = fopen("/proc/self/net/route", "re");
    bool has = false;
    for (char line[256], device[IF_NAMESIZE], mask[9]; table && fgets(line, sizeof line, table);)
        has |= sscanf(line, "%15s %*s %*s %*s %*s %*s %*s %8s", device, mask) == 2 &&
               strcmp(device, name) == 0 && strcmp(mask, "00000000") == 0;
    if (table)
        fclose(table);
    return has;
}

/* One that is established, from this address to another. Addresses are in the table's hex. */
static bool lists_connection(const char *path, const char *address)
{
    FILE *table = fopen(path, "re");
    bool lists = false;
    for (char line[256], own[33], peer[33], state[3]; table && fgets(line, sizeof line, table);)
        lists |= sscanf(line, "%*s %32[^:]:%*s %32[^:]:%*s %2s", own, peer, state) == 3 &&
                 strcmp(own, address) == 0 && strcmp(peer, address) != 0 &&
                 strcmp(state, "01") == 0;
    if (table)
        fclose(table);
    return lists;
}

static bool has_connection_at(const struct ifaddrs *entry)
{
    struct in6_addr as_ipv6 = {0};
    uint32_t *words = as_ipv6.s6_addr32;
    if (has_family(entry, AF_INET6)) {
        as_ipv6 = ((const struct sockaddr_in6 *)entry->ifa_addr)->sin6_addr;
    } else if (has_family(entry, AF_INET)) {
        words[2] = htonl(UINT16_MAX);
        words[3] = ((const struct sockaddr_in *)entry->ifa_addr)->sin_addr.s_addr;
    } else {
        return false;
    }
    char address[33];
    snprintf(address, sizeof address, "%08X%08X%08X%08X", words[0], words[1], words[2], words[3]);
    return lists_connection("/proc/self/net/tcp6", address) ||
           (has_family(entry, AF_INET) && lists_connection("/proc/self/net/tcp", address + 24));
}

static bool has_connections(const char *name)
{
    struct ifaddrs *all;
    if (getifaddrs(&all) != 0)
        return false;
    bool has = false;
    for (const struct ifaddrs *each = all; each && !has; each = each->ifa_next)
        has = strcmp(name_from(each->ifa_name).text, name) == 0 && has_connection_at(each);
    freeifaddrs(all);
    return has;
}

const char *interface_use(const char *name)
{
    if (has_default_route(name))
        return "carries the default route";
    if (has_connections(name))
        return "carries open TCP connections, such as logins";
    char *pattern = must_format("/sys/class/net/%s/" UPPER_PREFIX "*", name);
    glob_t uppers = {0};
    glob(pattern, 0, NULL, &uppers);
    const char *use = NULL;
    for (size_t i = 0; !use && i < uppers.gl_pathc; i++)
        use = interface_use(basename(uppers.gl_pathv[i]) + strlen(UPPER_PREFIX));
    globfree(&uppers);
    free(pattern);
    return use;
}
