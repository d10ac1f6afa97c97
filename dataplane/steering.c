#include "dataplane/steering.h"

#include "dataplane/framing.h"

#include <rte_errno.h>
#include <rte_flow.h>

static const struct rte_flow_item_eth raw_type = {.hdr.ether_type = RTE_BE16(ETHER_TYPE_LINEWARP)};
static const struct rte_flow_item_eth type_mask = {.hdr.ether_type = UINT16_MAX};

static bool add_rule(uint16_t port, const struct rte_flow_item *pattern, uint32_t queue,
                     struct error *refusal)
{
    const struct rte_flow_attr ingress = {.ingress = 1};
    const struct rte_flow_action_queue target = {.index = (uint16_t)queue};
    const struct rte_flow_action actions[] = {{.type = RTE_FLOW_ACTION_TYPE_QUEUE, .conf = &target},
                                              {.type = RTE_FLOW_ACTION_TYPE_END}};
    struct rte_flow_error reason = {0};
    return (rte_flow_validate(port, &ingress, pattern, actions, &reason) == 0 &&
            rte_flow_create(port, &ingress, pattern, actions, &reason)) ||
           fail(refusal, "%s", reason.message ? reason.message : rte_strerror(rte_errno));
}

static bool steer_by_udp_port(const struct ports *ports, uint32_t worker, struct error *refusal)
{
    const struct cluster_settings *cluster = &ports->options->scenario->cluster;
    const struct rte_flow_item_ipv4 ip = {
        .hdr = {.dst_addr = address_of(&cluster->nodes[ports->options->node]).ip,
                .next_proto_id = IPPROTO_UDP}};
    const struct rte_flow_item_ipv4 by_address = {.hdr.dst_addr = UINT32_MAX};
    const struct rte_flow_item_ipv4 by_protocol = {.hdr.next_proto_id = UINT8_MAX};
    const struct rte_flow_item_udp udp = {.hdr.dst_port = framing_udp_port(cluster, worker)};
    const struct rte_flow_item_udp by_port = {.hdr.dst_port = UINT16_MAX};
    struct rte_flow_item pattern[] = {
        {.type = RTE_FLOW_ITEM_TYPE_ETH},
        {.type = RTE_FLOW_ITEM_TYPE_IPV4, .spec = &ip, .mask = &by_address},
        {.type = RTE_FLOW_ITEM_TYPE_UDP, .spec = &udp, .mask = &by_port},
        {.type = RTE_FLOW_ITEM_TYPE_END}};
    /* mlx4 wants the MAC address too, which the drivers that are never isolated refuse. */
    const struct rte_flow_item_eth ethernet = {.hdr.dst_addr = ports->address};
    const struct rte_flow_item_eth by_mac = {
        .hdr.dst_addr = {{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}}};
    if (ports->is_isolated)
        pattern[0] = (struct rte_flow_item){
            .type = RTE_FLOW_ITEM_TYPE_ETH, .spec = &ethernet, .mask = &by_mac};
    uint32_t queue = worker % ports->queue_count;
    if (add_rule(ports->nic, pattern, queue, refusal))
        return true;
    /* igb wants an IPv4 mask, but most of its chips cannot match an address. */
    pattern[1].mask = &by_protocol;
    return !ports->is_isolated && add_rule(ports->nic, pattern, queue, refusal);
}

static bool steer_by_envelope(const struct ports *ports, uint32_t worker, struct error *refusal)
{
    const struct dataplane_options *options = ports->options;
    uint16_t in_run = (uint16_t)(options->node * options->scenario->cluster.workers + worker);
    static const uint8_t all_bits[sizeof in_run] = {UINT8_MAX, UINT8_MAX};
    const struct rte_flow_item_raw to = {.relative = 1,
                                         .offset = offsetof(struct envelope, to),
                                         .length = sizeof in_run,
                                         .pattern = (const uint8_t *)&in_run};
    struct rte_flow_item_raw to_mask = rte_flow_item_raw_mask;
    to_mask.pattern = all_bits;
    const struct rte_flow_item pattern[] = {
        {.type = RTE_FLOW_ITEM_TYPE_ETH, .spec = &raw_type, .mask = &type_mask},
        {.type = RTE_FLOW_ITEM_TYPE_RAW, .spec = &to, .mask = &to_mask},
        {.type = RTE_FLOW_ITEM_TYPE_END}};
    return add_rule(ports->nic, pattern, worker % ports->queue_count, refusal);
}

bool steering_install(const struct ports *ports, struct error *refusal)
{
    const struct cluster_settings *cluster = &ports->options->scenario->cluster;
    for (uint32_t worker = 0; worker < cluster->workers; worker++) {
        struct error reason = {0};
        bool is_added = framing_is_udp(cluster) ? steer_by_udp_port(ports, worker, &reason)
                                                : steer_by_envelope(ports, worker, &reason);
        /* bnxt takes no rule for queue 0, which gets whatever no rule has taken. */
        if (!is_added && (ports->is_isolated || worker % ports->queue_count != 0)) {
            rte_flow_flush(ports->nic, &(struct rte_flow_error){0});
            return fail(refusal, "%s", reason.message);
        }
    }
    return true;
}

bool steering_take_raw_packets(const struct ports *ports, struct error *refusal)
{
    const struct rte_flow_item pattern[] = {
        {.type = RTE_FLOW_ITEM_TYPE_ETH, .spec = &raw_type, .mask = &type_mask},
        {.type = RTE_FLOW_ITEM_TYPE_END}};
    return add_rule(ports->nic, pattern, 0, refusal);
}
