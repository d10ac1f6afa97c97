#include "dataplane/address.h"

#include <arpa/inet.h>
#include <stdlib.h>
#include <string.h>

struct address address_parse(const char *text)
{
    const struct address invalid = {.kind = ADDRESS_INVALID};
    struct address address = {0};
    if (!text)
        return address;
    if (strchr(text, ':')) {
        address.kind = ADDRESS_MAC;
        bool is_valid = rte_ether_unformat_addr(text, &address.mac) == 0 &&
                        rte_is_unicast_ether_addr(&address.mac);
        return is_valid ? address : invalid;
    }
    char dotted[INET_ADDRSTRLEN] = "";
    size_t length = strcspn(text, "/");
    if (length < sizeof dotted)
        memcpy(dotted, text, length);
    if (inet_pton(AF_INET, dotted, &address.ip) != 1 || address.ip == 0)
        return invalid;
    if (text[length] == '/') {
        char *end;
        long prefix = strtol(text + length + 1, &end, 10);
        if (*end || prefix < 1 || prefix > 32)
            return invalid;
        address.netmask = htonl(UINT32_MAX << (32 - prefix));
    }
    address.kind = ADDRESS_IP;
    return address;
}

struct address address_of(const struct node_settings *node)
{
    return address_parse(!node->address && node->port == PORT_UDP ? "127.0.0.1" : node->address);
}

uint32_t address_first_udp_port(const struct cluster_settings *cluster, uint32_t node)
{
    uint32_t port = cluster->udp_port;
    if (cluster->nodes[node].port != PORT_UDP)
        return port;
    rte_be32_t ip = address_of(&cluster->nodes[node]).ip;
    for (uint32_t i = 0; i < node; i++)
        if (address_of(&cluster->nodes[i]).ip == ip)
            port += cluster->workers;
    return port;
}

rte_be32_t address_next_hop(const struct node_settings *from, rte_be32_t to)
{
    struct address own = address_parse(from->address);
    return ((own.ip ^ to) & own.netmask) == 0 ? to : address_parse(from->gateway).ip;
}

static bool check_gateway(const struct node_settings *settings, uint32_t node, struct error *error)
{
    struct address own = address_parse(settings->address);
    struct address gateway = address_parse(settings->gateway);
    if (gateway.kind == ADDRESS_NONE)
        return true;
    if (gateway.kind != ADDRESS_IP)
        return fail(error, "node %u's gateway '%s' is not an IPv4 address", node,
                    settings->gateway);
    if (own.netmask == 0)
        return fail(error,
                    "node %u has a gateway, so it needs an IPv4 address with a prefix length, "
                    "such as 10.0.0.1/24",
                    node);
    return true;
}

static bool is_loopback(rte_be32_t ip)
{
    return ntohl(ip) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET;
}

static bool check_udp_addresses(const struct cluster_settings *cluster, struct error *error)
{
    const struct node_settings *first = cluster->nodes;
    for (uint32_t i = 0; i < cluster->node_count; i++) {
        const struct node_settings *node = &cluster->nodes[i];
        struct address address = address_of(node);
        if (node->port == PORT_UDP && address.kind != ADDRESS_IP)
            return fail(error, "node %u's port is udp, so its address must be IPv4, and not %s", i,
                        node->address);
        if ((node->port == PORT_UDP || first->port == PORT_UDP) &&
            is_loopback(address.ip) != is_loopback(address_of(first).ip))
            return fail(error,
                        "node %u has no address but loopback, where node %u cannot reach it: give "
                        "each node its server's IPv4 address",
                        is_loopback(address.ip) ? i : 0, is_loopback(address.ip) ? 0 : i);
    }
    return true;
}

bool address_check(const struct cluster_settings *cluster, uint32_t node, struct error *error)
{
    const struct node_settings *settings = &cluster->nodes[node];
    struct address own = address_of(settings);
    for (uint32_t i = 0; i < cluster->node_count; i++)
        if (address_parse(cluster->nodes[i].address).kind == ADDRESS_INVALID)
            return fail(error,
                        "node %u's address '%s' is neither a unicast MAC address, such as "
                        "02:00:00:00:00:01, nor an IPv4 address, such as 10.0.0.1/24",
                        i, cluster->nodes[i].address);
    if (settings->dscp && own.kind != ADDRESS_IP)
        return fail(error, "cluster.dscp is a field of IPv4, so the nodes need IPv4 addresses");
    if (!check_gateway(settings, node, error) || !check_udp_addresses(cluster, error))
        return false;
    for (uint32_t i = 0; i < cluster->node_count; i++) {
        struct address other = address_of(&cluster->nodes[i]);
        if ((other.kind == ADDRESS_IP) != (own.kind == ADDRESS_IP))
            return fail(error, "only one of nodes %u and %u has an IPv4 address: UDP needs all to",
                        node, i);
        /* The kernel finds a udp port's routes, and tells the nodes at one address apart. */
        if (i == node || other.kind != ADDRESS_IP || settings->port == PORT_UDP)
            continue;
        if (other.ip == own.ip)
            return fail(error, "nodes %u and %u have the same address, %s", node, i,
                        settings->address);
        if (address_next_hop(settings, other.ip) == 0)
            return fail(error, "node %u at %s needs a gateway to reach node %u at %s", node,
                        settings->address, i, cluster->nodes[i].address);
    }
    return true;
}
