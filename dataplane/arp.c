#include "dataplane/arp.h"

#include "dataplane/announce.h"

#include <rte_arp.h>
#include <string.h>

#define ASK_TICKS (100 * MILLISECOND / FRAMING_TICK)
#define REFRESH_TICKS (30 * SECOND / FRAMING_TICK)

static void send_arp(struct framing *framing, uint16_t operation, struct rte_ether_addr to,
                     rte_be32_t to_ip)
{
    const struct framing_options *options = &framing->options;
    struct rte_ether_hdr ethernet = {
        .dst_addr = to, .src_addr = options->address, .ether_type = RTE_BE16(RTE_ETHER_TYPE_ARP)};
    struct rte_arp_hdr arp = {
        .arp_hardware = RTE_BE16(RTE_ARP_HRD_ETHER),
        .arp_protocol = RTE_BE16(RTE_ETHER_TYPE_IPV4),
        .arp_hlen = RTE_ETHER_ADDR_LEN,
        .arp_plen = sizeof to_ip,
        .arp_opcode = rte_cpu_to_be_16(operation),
        .arp_data = {.arp_sha = options->address, .arp_sip = framing->ip, .arp_tip = to_ip}};
    if (operation == RTE_ARP_OP_REPLY)
        arp.arp_data.arp_tha = to;
    uint8_t packet[RTE_ETHER_MIN_LEN - RTE_ETHER_CRC_LEN] = {0};
    memcpy(packet, &ethernet, sizeof ethernet);
    memcpy(packet + sizeof ethernet, &arp, sizeof arp);
    /* A network has one port, which any worker of another node selects. */
    options->transmit(options->context, framing->first_worker ? 0 : framing->workers, packet,
                      sizeof packet);
}

void arp_tick(struct framing *framing)
{
    /* Answers are shared, so one worker asks for all. */
    if (framing->options.worker != framing->first_worker || framing->ticks % ASK_TICKS != 0)
        return;
    struct rte_ether_addr everyone;
    memset(&everyone, UINT8_MAX, sizeof everyone);
    bool asked_gateway = false;
    for (uint32_t node = 0; node < framing->cluster->node_count; node++) {
        const struct neighbour *neighbour = &framing->neighbours[node];
        bool is_routed = neighbour->next_hop != neighbour->location.ip;
        bool is_due = rte_is_broadcast_ether_addr(&neighbour->location.mac) ||
                      framing->ticks % REFRESH_TICKS == 0;
        if (!is_due || neighbour->location.ip == framing->ip || (is_routed && asked_gateway))
            continue;
        send_arp(framing, RTE_ARP_OP_REQUEST, everyone, neighbour->next_hop);
        asked_gateway |= is_routed;
    }
}

bool arp_receive(struct framing *framing, const uint8_t *packet, size_t size, bool may_answer)
{
    struct rte_arp_hdr arp;
    if (size < RTE_ETHER_HDR_LEN + sizeof arp)
        return false;
    memcpy(&arp, packet + RTE_ETHER_HDR_LEN, sizeof arp);
    struct rte_ether_addr sender = arp.arp_data.arp_sha;
    if (arp.arp_hardware != RTE_BE16(RTE_ARP_HRD_ETHER) ||
        arp.arp_protocol != RTE_BE16(RTE_ETHER_TYPE_IPV4) || arp.arp_hlen != RTE_ETHER_ADDR_LEN ||
        arp.arp_plen != sizeof framing->ip || !rte_is_unicast_ether_addr(&sender))
        return false;
    if (may_answer && arp.arp_opcode == RTE_BE16(RTE_ARP_OP_REQUEST) &&
        arp.arp_data.arp_tip == framing->ip)
        send_arp(framing, RTE_ARP_OP_REPLY, sender, arp.arp_data.arp_sip);
    bool learned = false;
    for (uint32_t node = 0; node < framing->cluster->node_count; node++) {
        struct neighbour *neighbour = &framing->neighbours[node];
        /* A second process with a node's address must not take the traffic of the first. */
        bool is_settled = neighbour->next_hop == neighbour->location.ip &&
                          !rte_is_broadcast_ether_addr(&neighbour->location.mac) &&
                          !announce_is_overdue(framing, node);
        if (neighbour->next_hop == arp.arp_data.arp_sip && !is_settled) {
            if (!rte_is_same_ether_addr(&sender, &neighbour->location.mac))
                neighbour->announced_tick = framing->ticks;
            neighbour->location.mac = sender;
            learned = true;
        }
    }
    return learned;
}
