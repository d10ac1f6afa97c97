/* A switch with two queues at each output port: one for data, and one with priority for headers.
 * Data is marked (ECN) as its queue grows, and trimmed to its header when the queue is full.
 *
 * A hop costs little more than the one event of the packet's arrival:
 * - A header waits only for what is already on its way, so it is sent on at once, with its wait as
 *   part of the delay. So is data that finds its port free.
 * - Other data is stored, since headers may yet overtake it. But no event marks the moment at which
 *   its turn comes. Any time until its last bit has left is soon enough to work that out and send
 * it on, so a port catches up at its next arrival, and one sweep serves all ports that get none. */
#include "datacenter.h"
#include "ring.h"

#include <stddef.h>

struct port {
    lw_time free_at;
    lw_time data_ends; /* from then until `free_at`, it sends headers */
    struct ring waiting;
    uint32_t first, end; /* of `waiting` */
    uint32_t waiting_bytes;
    uint32_t peer;
    uint16_t sending_bytes; /* of data, until `data_ends` */
    uint16_t next_listed;   /* a port's number plus 1, or 0 */
    uint8_t direction;
    bool is_listed;
};

struct switch_state {
    struct sweep {
        lw_time due;           /* 0: none is */
        uint32_t first_listed; /* the list has every port with data waiting */
    } sweep;
    uint64_t salt;
    uint32_t tier, first_host, hosts_per_child;
    struct port ports[]; /* first those that lead down */
};

/* Equal-cost multipath: a hash of the flow and the packet's entropy picks among equal ports. */
static uint32_t pick(const struct switch_state *self, const struct packet *packet, uint32_t count)
{
    lw_lp hasher = {.draw = self->salt ^ ((uint64_t)packet->flow << 8 | packet->entropy) *
                                             UINT64_C(0x9e3779b97f4a7c15)};
    return (uint32_t)((lw_random(&hasher) >> 32) * count >> 32);
}

static uint32_t route(const struct switch_state *self, const struct tier *tier,
                      const struct packet *packet)
{
    uint32_t host = packet->to - self->first_host;
    if (host >= tier->hosts_below)
        return tier->radix[DOWN] + pick(self, packet, tier->radix[UP]);
    uint32_t child = host / self->hosts_per_child;
    return tier->bundle == 1 ? child : child * tier->bundle + pick(self, packet, tier->bundle);
}

static void send_header(lw_lp *lp, struct port *port, const struct port_kind *kind,
                        const struct packet *packet, size_t size)
{
    lw_time start = later(lw_now(lp), port->free_at);
    if (start - later(lw_now(lp), port->data_ends) < kind->header_queue) {
        port->free_at = link_send(lp, &kind->link, port->peer, start, packet, size);
    } else {
        const struct datacenter *datacenter = lw_shared(lp);
        lw_count(lp, datacenter->dropped, 1);
    }
}

static void send_data(lw_lp *lp, struct port *port, const struct port_kind *kind, lw_time start,
                      const struct packet *packet)
{
    port->free_at = link_send(lp, &kind->link, port->peer, start, packet, sizeof *packet);
    port->data_ends = port->free_at;
    port->sending_bytes = packet->bytes;
}

/* The chance rises in a line between the two thresholds. */
static bool should_mark(lw_lp *lp, const struct port_kind *kind, uint32_t queued)
{
    return queued > kind->mark_from &&
           lw_random_below(lp, kind->mark_all_from - kind->mark_from) < queued - kind->mark_from;
}

static const struct packet *first_waiting(lw_lp *lp, const struct port *port)
{
    return ring_read(lp, port->waiting, port->first, sizeof(struct packet));
}

/* Sends on the data whose turn has come since the port was last looked at. */
static void catch_up(lw_lp *lp, struct port *port, const struct port_kind *kind)
{
    while (port->waiting_bytes && port->free_at <= lw_now(lp)) {
        struct packet packet = *first_waiting(lp, port);
        if (should_mark(lp, kind, port->waiting_bytes)) {
            packet.flags |= PACKET_MARKED;
            lw_count(lp, kind->marked, 1);
        }
        port->first++;
        port->waiting_bytes -= packet.bytes;
        lw_change_level(lp, kind->queued, -packet.bytes);
        send_data(lp, port, kind, port->free_at, &packet);
    }
}

/* The last moment to catch up, for a port with data waiting. */
static lw_time deadline(lw_lp *lp, const struct port *port, const struct port_kind *kind)
{
    return port->free_at + link_time(&kind->link, first_waiting(lp, port)->bytes);
}

static void sweep_by(lw_lp *lp, struct switch_state *self, lw_time time)
{
    if (self->sweep.due && self->sweep.due <= time)
        return;
    LW_SET(lp, self->sweep.due, time);
    lw_send(lp, lw_self(lp), time - lw_now(lp), NULL, 0);
}

static void list_port(lw_lp *lp, struct switch_state *self, struct port *port)
{
    port->is_listed = true;
    port->next_listed = (uint16_t)self->sweep.first_listed;
    LW_SET(lp, self->sweep.first_listed, (uint32_t)(port - self->ports) + 1);
}

static void sweep(lw_lp *lp, struct switch_state *self, const struct switch_kind *kinds)
{
    uint32_t next = self->sweep.first_listed;
    lw_time due = LW_NEVER;
    LW_SET(lp, self->sweep.due, 0);
    LW_SET(lp, self->sweep.first_listed, 0);
    while (next) {
        struct port *port = &self->ports[next - 1];
        const struct port_kind *kind = &kinds->ports[port->direction];
        next = port->next_listed;
        lw_touch(lp, port, sizeof *port);
        catch_up(lp, port, kind);
        port->is_listed = false;
        if (port->waiting_bytes) {
            list_port(lp, self, port);
            lw_time time = deadline(lp, port, kind);
            due = time < due ? time : due;
        }
    }
    if (due != LW_NEVER)
        sweep_by(lp, self, due);
}

static void store(lw_lp *lp, struct switch_state *self, struct port *port,
                  const struct port_kind *kind, const struct packet *packet)
{
    if (!port->waiting_bytes) {
        port->first = port->end = 0; /* a queue that stays short keeps to one cache line */
        sweep_by(lp, self, port->free_at + link_time(&kind->link, packet->bytes));
        if (!port->is_listed)
            list_port(lp, self, port);
    }
    ring_reserve(lp, &port->waiting, port->first, port->end, sizeof *packet);
    *(struct packet *)ring_write(lp, port->waiting, port->end++, sizeof *packet) = *packet;
    port->waiting_bytes += packet->bytes;
    lw_change_level(lp, kind->queued, packet->bytes);
}

/* Half of the time the victim is the newest packet in the queue, or else senders in step with the
 * port would always win: Handley et al., "Re-architecting Datacenter Networks and Stacks for Low
 * Latency and High Performance". */
static void trim(lw_lp *lp, struct switch_state *self, struct port *port,
                 const struct port_kind *kind, const struct packet *packet)
{
    struct packet victim = *packet;
    if (port->waiting_bytes && lw_random(lp) & 1) {
        victim = *(const struct packet *)ring_read(lp, port->waiting, --port->end, sizeof victim);
        port->waiting_bytes -= victim.bytes;
        lw_change_level(lp, kind->queued, -victim.bytes);
        store(lp, self, port, kind, packet);
    }
    bool is_last_hop = self->tier == 0 && port->direction == DOWN;
    victim.flags |= PACKET_TRIMMED | (is_last_hop ? PACKET_TRIMMED_LAST : 0);
    victim.bytes = HEADER_BYTES;
    lw_count(lp, kind->trimmed, 1);
    send_header(lp, port, kind, &victim, sizeof victim);
}

static void handle(lw_lp *lp, void *state, const lw_event *event)
{
    const struct datacenter *datacenter = lw_shared(lp);
    struct switch_state *self = state;
    const struct switch_kind *kinds = &datacenter->switches[self->tier];
    lw_time now = lw_now(lp);
    if (event->size == 0) {
        if (now == self->sweep.due) /* or else an earlier sweep has replaced this one */
            sweep(lp, self, kinds);
        return;
    }
    const struct packet *packet = event->data;
    struct port *port = &self->ports[route(self, &datacenter->tree.tiers[self->tier], packet)];
    const struct port_kind *kind = &kinds->ports[port->direction];
    lw_touch(lp, port, sizeof *port);
    catch_up(lp, port, kind);
    uint32_t held = port->waiting_bytes + (now < port->data_ends ? port->sending_bytes : 0);
    if (packet->bytes == HEADER_BYTES)
        send_header(lp, port, kind, packet, event->size);
    else if (port->free_at <= now)
        send_data(lp, port, kind, now, packet);
    else if (held + packet->bytes <= kind->queue)
        store(lp, self, port, kind, packet);
    else
        trim(lp, self, port, kind, packet);
}

static void wire_up(lw_lp *lp, void *state)
{
    const struct datacenter *datacenter = lw_shared(lp);
    const struct fat_tree *tree = &datacenter->tree;
    struct switch_state *self = state;
    uint32_t tier = tree->tier_count - 1;
    while (lw_self(lp) < datacenter->switches[tier].first)
        tier--;
    uint32_t index = (uint32_t)(lw_self(lp) - datacenter->switches[tier].first);
    self->salt = lw_random(lp);
    self->tier = tier;
    self->first_host = fat_tree_first_host(tree, tier, index);
    self->hosts_per_child = tier ? tree->tiers[tier - 1].hosts_below : 1;
    struct port *port = self->ports;
    for (enum direction direction = DOWN; direction < DIRECTIONS; direction++) {
        for (uint32_t i = 0; i < tree->tiers[tier].radix[direction]; i++, port++) {
            lw_id first_peer = direction == UP ? datacenter->switches[tier + 1].first
                               : tier          ? datacenter->switches[tier - 1].first
                                               : 0;
            port->direction = (uint8_t)direction;
            port->peer = (uint32_t)first_peer + fat_tree_peer(tree, tier, index, direction, i);
        }
    }
}

lw_lp_type switch_type(const struct tier *tier)
{
    size_t ports = tier->radix[DOWN] + tier->radix[UP];
    return (lw_lp_type){.name = "switch",
                        .state_size = sizeof(struct switch_state) + ports * sizeof(struct port),
                        .init = wire_up,
                        .handle = handle,
                        .saving = LW_SAVE_UNDO_LOG};
}
