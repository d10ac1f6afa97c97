/* A port sends in order and at a fixed rate, so the time at which it will fall idle says all about
 * its queue. That time is a router's only state, and a hop takes one event. */
#include "network.h"

#include <inttypes.h>

struct packet {
    union {
        lw_time sent;
        uint64_t number; /* in its flow, until it is sent */
    };
    uint32_t flow;
    uint32_t hop; /* NOWHERE until it is sent */
};

static void await_packet(lw_lp *lp, const struct network *network, uint32_t flow, uint64_t number)
{
    const struct arrivals *arrivals = &network->flows[flow].arrivals;
    struct packet packet = {.number = number, .flow = flow, .hop = NOWHERE};
    if (number < arrivals->count)
        lw_send(lp, lw_self(lp), arrivals_gap(lp, arrivals, number), &packet, sizeof packet);
}

static void trace(lw_lp *lp, const struct network *network, const struct packet *packet,
                  const char *fate)
{
    if (network->traces)
        lw_print(lp, "%" PRIu64 " flow %s %s after %" PRIu64 "\n", lw_now(lp),
                 network->flows[packet->flow].name, fate, lw_now(lp) - packet->sent);
}

static void forward(lw_lp *lp, lw_time *idle_from, struct packet packet)
{
    const struct network *network = lw_shared(lp);
    const struct crossing *hop = &network->crossings[network->hops[packet.hop]];
    lw_time now = lw_now(lp);
    if (hop->next == NOWHERE) {
        lw_observe(lp, network->flows[packet.flow].latency, (double)(now - packet.sent));
        lw_observe(lp, network->latency, (double)(now - packet.sent));
        trace(lp, network, &packet, "delivered");
        return;
    }
    lw_time wait = idle_from[hop->port] > now ? idle_from[hop->port] - now : 0;
    if (wait > hop->longest_wait) {
        lw_count(lp, network->flows[packet.flow].dropped, 1);
        trace(lp, network, &packet, "dropped");
        return;
    }
    lw_time busy = time_add(wait, hop->transmission);
    LW_SET(lp, idle_from[hop->port], now + busy);
    packet.hop++;
    lw_send(lp, hop->next, time_add(busy, hop->delay), &packet, sizeof packet);
}

static void handle(lw_lp *lp, void *state, const lw_event *event)
{
    struct packet packet = *(const struct packet *)event->data;
    if (packet.hop == NOWHERE) {
        const struct network *network = lw_shared(lp);
        const struct flow *flow = &network->flows[packet.flow];
        await_packet(lp, network, packet.flow, packet.number + 1);
        lw_count(lp, flow->sent, 1);
        packet.sent = event->time;
        packet.hop = flow->first_hop;
    }
    forward(lp, state, packet);
}

static void start(lw_lp *lp, void *state)
{
    (void)state;
    const struct network *network = lw_shared(lp);
    for (uint32_t flow = network->first_flow[lw_self(lp)]; flow != NOWHERE;
         flow = network->flows[flow].next_from_here)
        await_packet(lp, network, flow, 0);
}

lw_lp_type router_type(size_t ports)
{
    enum {
        WORTH_COPYING = 32
    };
    return (lw_lp_type){.name = "router",
                        .state_size = ports * sizeof(lw_time),
                        .init = start,
                        .handle = handle,
                        .saving = ports > WORTH_COPYING ? LW_SAVE_UNDO_LOG : LW_SAVE_COPY};
}
