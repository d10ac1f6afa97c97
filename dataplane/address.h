/* Parses and checks a node's `address`: a MAC address for raw Ethernet, or an IPv4 address for UDP.
 * A DPDK port has no kernel to route for it, so the next hop to each node is worked out here, from
 * the scenario alone. */
#pragma once

#include "base/error.h"
#include "base/scenario.h"

#include <netinet/in.h>
#include <rte_ether.h>

enum address_kind {
    ADDRESS_NONE,
    ADDRESS_INVALID,
    ADDRESS_MAC,
    ADDRESS_IP,
};

struct address {
    enum address_kind kind;
    struct rte_ether_addr mac;
    rte_be32_t ip, netmask; /* with no prefix length, the mask is 0 */
};

/* NULL, "02:00:00:00:00:01", "10.0.0.1" or "10.0.0.1/24". */
struct address address_parse(const char *text);
/* The same, but a udp port with no address is on loopback. */
struct address address_of(const struct node_settings *node);
/* Worker w of the node has this port + w. Nodes at one address take their ports in turn. */
uint32_t address_first_udp_port(const struct cluster_settings *cluster, uint32_t node);
/* Where a packet for `to` goes first: to itself, or to the gateway. 0 if there is no way. */
rte_be32_t address_next_hop(const struct node_settings *from, rte_be32_t to);
/* Can `node` reach every other node, by what the scenario says? */
bool address_check(const struct cluster_settings *cluster, uint32_t node, struct error *error);

static inline struct sockaddr_in address_of_socket(rte_be32_t ip, uint32_t port)
{
    return (struct sockaddr_in){
        .sin_family = AF_INET, .sin_port = htons((uint16_t)port), .sin_addr.s_addr = ip};
}
