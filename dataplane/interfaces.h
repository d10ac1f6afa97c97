/* What Linux says about this server's network interfaces, and what depends on each. A port that
 * takes over an interface can cut off the user's own login, so the ports and `linewarp doctor` ask
 * here first. Nothing here changes an interface. */
#pragma once

#include "base/common.h"

#include <net/if.h>

struct interface {
    bool is_up, has_carrier, is_loopback, is_promiscuous, takes_all_multicast;
    uint32_t mtu;
    uint32_t queues;
    uint32_t megabits; /* per second; 0: unknown */
};

/* Empty if there is no such interface. */
struct interface_name {
    char text[IF_NAMESIZE];
};

/* False if there is none of that name. */
bool interface_read(const char *name, struct interface *interface);
/* "eth0, eth1". The caller frees it. */
char *interface_names(void);
struct interface_name interface_with_address(uint32_t ip);
/* `address` is as sysfs spells it. */
struct interface_name interface_of_pci_device(const char *address);
/* Why taking it from the kernel would cut users off, as in "carries the default route", or NULL.
 * That includes what depends on a bond, bridge or VLAN on top of it. */
const char *interface_use(const char *name);
