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

#include <string.h>

#define FIRST_CELLS 8

/* All ports store their data in one block of cells, so that the few cache lines in use are used
 * over and over. Cell 0 is never used, and stands for none. */
struct cell {
    struct packet packet;
    uint32_t next; /* in its queue, or among the free cells */
};

struct port {
    lw_time free_at;
    lw_time data_ends;    /* from then until `free_at`, it sends headers */
    uint32_t first, last; /* cells */
    uint32_t waiting_bytes, waiting_count;
    uint32_t peer;
    uint16_t sending_bytes; /* of data, until `data_ends` */
    uint16_t direction;
};

struct switch_state {
    lw_time sweep_due; /* 0: none is */
    uint64_t salt;
    lw_ref cells;
    uint32_t first_free;
    uint32_t tier, first_host;
    int64_t queued_bytes[DIRECTIONS]; /* at the last sweep */
    struct port ports[];              /* first those that lead down */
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
    uint32_t child = self->tier ? host / tier[-1].hosts_below : host;
    return tier->bundle == 1 ? child : child * tier->bundle + pick(self, packet, tier->bundle);
}

static const struct cell *read_cells(lw_lp *lp, const struct switch_state *self)
{
    return lw_read(lp, self->cells);
}

static struct cell *write_cell(lw_lp *lp, const struct switch_state *self, uint32_t cell)
{
    return lw_write_range(lp, self->cells, cell * sizeof(struct cell), sizeof(struct cell));
}

static void double_cells(lw_lp *lp, struct switch_state *self)
{
    size_t old = self->cells ? lw_size(lp, self->cells) / sizeof(struct cell) : 0;
    size_t count = old ? 2 * old : FIRST_CELLS;
    lw_ref larger = lw_alloc(lp, count * sizeof(struct cell));
    struct cell *cells = lw_write(lp, larger);
    if (old)
        memcpy(cells, read_cells(lp, self), old * sizeof *cells);
    for (size_t i = old; i + 1 < count; i++)
        cells[i].next = (uint32_t)i + 1;
    lw_free(lp, self->cells);
    LW_SET(lp, self->cells, larger);
    LW_SET(lp, self->first_free, old ? (uint32_t)old : 1);
}

static void enqueue(lw_lp *lp, struct switch_state *self, struct port *port,
                    const struct packet *packet)
{
    if (!self->first_free)
        double_cells(lp, self);
    uint32_t index = self->first_free;
    struct cell *cell = write_cell(lp, self, index);
    LW_SET(lp, self->first_free, cell->next);
    cell->packet = *packet;
    if (port->waiting_count++)
        write_cell(lp, self, port->last)->next = index;
    else
        port->first = index;
    port->last = index;
    port->waiting_bytes += packet->bytes;
}

static struct packet dequeue(lw_lp *lp, struct switch_state *self, struct port *port)
{
    uint32_t index = port->first;
    struct cell *cell = write_cell(lp, self, index);
    port->first = cell->next;
    port->waiting_count--;
    port->waiting_bytes -= cell->packet.bytes;
    cell->next = self->first_free;
    LW_SET(lp, self->first_free, index);
    return cell->packet;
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

/* Data waits whose turn has come since the port was last looked at. */
static bool is_behind(const lw_lp *lp, const struct port *port)
{
    return port->waiting_count && port->free_at <= lw_now(lp);
}

static void catch_up(lw_lp *lp, struct switch_state *self, struct port *port,
                     const struct port_kind *kind)
{
    while (is_behind(lp, port)) {
        bool is_marked = should_mark(lp, kind, port->waiting_bytes);
        struct packet packet = dequeue(lp, self, port);
        if (is_marked) {
            packet.flags |= PACKET_MARKED;
            lw_count(lp, kind->marked, 1);
        }
        send_data(lp, port, kind, port->free_at, &packet);
    }
}

/* The last moment to catch up, for a port with data waiting. Mostly all its packets are full, and
 * no cell need be fetched. */
static lw_time deadline(lw_lp *lp, const struct switch_state *self, const struct port *port,
                        const struct port_kind *kind)
{
    uint32_t bytes = port->waiting_bytes == (uint64_t)port->waiting_count * kind->full_packet
                         ? kind->full_packet
                         : read_cells(lp, self)[port->first].packet.bytes;
    return port->free_at + link_time(&kind->link, bytes);
}

static void sweep_by(lw_lp *lp, struct switch_state *self, lw_time time)
{
    if (self->sweep_due && self->sweep_due <= time)
        return;
    LW_SET(lp, self->sweep_due, time);
    lw_send(lp, lw_self(lp), time - lw_now(lp), NULL, 0);
}

/* Sweeps follow each other for as long as any data waits, so they also sample the queues. */
static void sweep(lw_lp *lp, struct switch_state *self, const struct tier *tier,
                  const struct port_kind kinds[DIRECTIONS])
{
    struct port *end = self->ports + tier->radix[DOWN] + tier->radix[UP];
    const struct cell *cells = read_cells(lp, self);
    for (const struct port *port = self->ports; port < end; port++)
        __builtin_prefetch(&cells[port->waiting_count ? port->first : 0]);
    lw_time due = LW_NEVER;
    int64_t queued[DIRECTIONS] = {0};
    for (struct port *port = self->ports; port < end; port++) {
        const struct port_kind *kind = &kinds[port->direction];
        if (is_behind(lp, port)) {
            lw_touch(lp, port, sizeof *port);
            catch_up(lp, self, port, kind);
        }
        if (port->waiting_count) {
            queued[port->direction] += port->waiting_bytes;
            due = earlier(due, deadline(lp, self, port, kind));
        }
    }
    for (int way = DOWN; way < DIRECTIONS; way++) {
        if (queued[way] != self->queued_bytes[way]) {
            lw_change_level(lp, kinds[way].queued, queued[way] - self->queued_bytes[way]);
            LW_SET(lp, self->queued_bytes[way], queued[way]);
        }
    }
    LW_SET(lp, self->sweep_due, 0);
    if (due != LW_NEVER)
        sweep_by(lp, self, due);
}

/* Half of the time the victim is the newest packet in the queue, or else senders in step with the
 * port would always win: Handley et al., "Re-architecting Datacenter Networks and Stacks for Low
 * Latency and High Performance". */
static void trim(lw_lp *lp, struct switch_state *self, struct port *port,
                 const struct port_kind *kind, const struct packet *packet)
{
    struct packet victim = *packet;
    if (port->waiting_count && lw_random(lp) & 1) {
        struct cell *newest = write_cell(lp, self, port->last);
        victim = newest->packet;
        newest->packet = *packet;
        port->waiting_bytes += packet->bytes - victim.bytes;
    }
    bool is_last_hop = self->tier == 0 && port->direction == DOWN;
    victim.flags |= PACKET_TRIMMED | (is_last_hop ? PACKET_TRIMMED_LAST : 0);
    victim.bytes = HEADER_BYTES;
    lw_count(lp, kind->trimmed, 1);
    send_header(lp, port, kind, &victim, sizeof victim);
}

static void receive_data(lw_lp *lp, struct switch_state *self, struct port *port,
                         const struct port_kind *kind, const struct packet *packet)
{
    lw_time now = lw_now(lp);
    if (port->free_at <= now) {
        send_data(lp, port, kind, now, packet);
        return;
    }
    uint32_t held = port->waiting_bytes + (now < port->data_ends ? port->sending_bytes : 0);
    if (held + packet->bytes <= kind->queue)
        enqueue(lp, self, port, packet);
    else
        trim(lp, self, port, kind, packet);
    if (port->waiting_count == 1)
        sweep_by(lp, self, deadline(lp, self, port, kind));
}

static void handle(lw_lp *lp, void *state, const lw_event *event)
{
    const struct datacenter *datacenter = lw_shared(lp);
    struct switch_state *self = state;
    const struct tier *tier = &datacenter->tree.tiers[self->tier];
    const struct port_kind *kinds = datacenter->switches[self->tier].ports;
    if (event->size == 0) {
        if (lw_now(lp) == self->sweep_due) /* or else an earlier sweep has replaced this one */
            sweep(lp, self, tier, kinds);
        return;
    }
    const struct packet *packet = event->data;
    struct port *port = &self->ports[route(self, tier, packet)];
    const struct port_kind *kind = &kinds[port->direction];
    lw_touch(lp, port, sizeof *port);
    catch_up(lp, self, port, kind);
    if (packet->bytes == HEADER_BYTES)
        send_header(lp, port, kind, packet, event->size);
    else
        receive_data(lp, self, port, kind, packet);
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
    lw_touch(lp, self, datacenter->switches[tier].type.state_size);
    self->salt = lw_random(lp);
    self->tier = tier;
    self->first_host = fat_tree_first_host(tree, tier, index);
    struct port *port = self->ports;
    for (enum direction direction = DOWN; direction < DIRECTIONS; direction++) {
        for (uint32_t i = 0; i < tree->tiers[tier].radix[direction]; i++, port++) {
            lw_id first_peer = direction == UP ? datacenter->switches[tier + 1].first
                               : tier          ? datacenter->switches[tier - 1].first
                                               : 0;
            port->direction = (uint16_t)direction;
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
