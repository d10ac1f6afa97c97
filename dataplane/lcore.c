/* The poll loop: receive, step, transmit. */
#include "dataplane/lcore.h"

#include "dataplane/host.h"
#include "dataplane/telemetry.h"

#include <rte_ip.h>
#include <sched.h>

#define RING_FRAME_COST_NS 100
/* An idle worker spins, then yields in case its core is shared, and in the end naps. */
#define SPIN_SPAN (30 * MICROSECOND)
#define YIELD_SPAN (20 * MILLISECOND)
#define NAP (50 * MICROSECOND)
/* On a crowded core, a busy worker's turn ends long before the kernel would end it. */
#define TURN (200 * MICROSECOND)

static bool has_port(const struct lcore *lcore)
{
    return lcore->socket || lcore->lanes;
}

static void flush_batch(struct lcore *lcore)
{
    struct lane lane = lcore->batch_lane;
    uint16_t size = lcore->batch_size, sent = 0;
    if (LIKELY(lcore->open_ports >> lane.port & 1)) {
        if (UNLIKELY(lcore->shared->capture))
            capture_packets(lcore->shared->capture, lane, DIRECTION_OUT, lcore->batch, size);
        sent = rte_eth_tx_burst(lane.port, lane.queue, lcore->batch, size);
    }
    if (UNLIKELY(sent < size))
        rte_pktmbuf_free_bulk(lcore->batch + sent, size - sent);
    lcore->counters.packets_sent += sent;
    lcore->counters.dropped += size - sent;
    lcore->batch_size = 0;
}

static void add_to_batch(struct lcore *lcore, struct lane lane, struct rte_mbuf *mbuf, size_t size)
{
    mbuf->pkt_len = mbuf->data_len = (uint16_t)size;
    if (lcore->framing.options.offloads_checksum &&
        rte_pktmbuf_mtod(mbuf, struct rte_ether_hdr *)->ether_type ==
            RTE_BE16(RTE_ETHER_TYPE_IPV4)) {
        mbuf->ol_flags |= RTE_MBUF_F_TX_IPV4 | RTE_MBUF_F_TX_IP_CKSUM;
        mbuf->l2_len = RTE_ETHER_HDR_LEN;
        mbuf->l3_len = sizeof(struct rte_ipv4_hdr);
    }
    if (lcore->batch_size &&
        (lane.port != lcore->batch_lane.port || lane.queue != lcore->batch_lane.queue))
        flush_batch(lcore);
    lcore->batch_lane = lane;
    lcore->batch[lcore->batch_size++] = mbuf;
    if (lcore->batch_size == BURST)
        flush_batch(lcore);
}

static void pass(struct lcore *lcore, uint32_t to, enum ring_entry_kind kind, const void *bytes,
                 size_t size)
{
    if (UNLIKELY(!ring_write(&lcore->outbox[to], kind, bytes, size)))
        lcore->counters.dropped++;
}

static void transmit_on(struct lcore *lcore, struct lane lane, const void *packet, size_t size)
{
    struct rte_mbuf *mbuf = rte_pktmbuf_alloc(lcore->pool);
    if (UNLIKELY(!mbuf)) {
        lcore->counters.dropped++;
        return;
    }
    memcpy(rte_pktmbuf_mtod(mbuf, void *), packet, size);
    add_to_batch(lcore, lane, mbuf, size);
}

void lcore_transmit(void *self, uint32_t to, const void *packet, size_t size)
{
    struct lcore *lcore = self;
    if (lcore->socket) {
        memcpy(udp_room(lcore->socket), packet, size);
        udp_send(lcore->socket, framing_socket_of(&lcore->framing, to), size);
    } else if (lcore->has_queue) {
        transmit_on(lcore, lcore->lane_to[to], packet, size);
    } else {
        pass(lcore, lcore->lane_to[to].queue, RING_OUTBOUND, packet, size);
    }
}

static void send_to_port(struct lcore *lcore, uint32_t to, const void *frame, size_t size)
{
    CHECK(size <= lcore->framing.frame_limit);
    if (lcore->socket) {
        size = framing_wrap(&lcore->framing, to, frame, size, udp_room(lcore->socket));
        udp_send(lcore->socket, framing_socket_of(&lcore->framing, to), size);
        return;
    }
    struct rte_mbuf *mbuf = rte_pktmbuf_alloc(lcore->pool);
    uint8_t *packet = mbuf ? rte_pktmbuf_mtod(mbuf, uint8_t *) : NULL;
    size_t packet_size = packet ? framing_wrap(&lcore->framing, to, frame, size, packet) : 0;
    if (LIKELY(packet_size && lcore->has_queue)) {
        add_to_batch(lcore, lcore->lane_to[to], mbuf, packet_size);
        return;
    }
    if (packet_size)
        lcore_transmit(lcore, to, packet, packet_size);
    else
        lcore->counters.dropped++;
    rte_pktmbuf_free(mbuf);
}

static void send_frame(void *self, uint32_t to, const void *frame, size_t size)
{
    struct lcore *lcore = self;
    uint32_t local = to - lcore->first;
    CHECK(local != lcore->index);
    if (local < lcore->count)
        pass(lcore, local, RING_FRAME, frame, size);
    else
        send_to_port(lcore, to, frame, size);
}

static size_t frame_limit(void *self, uint32_t to)
{
    const struct lcore *lcore = self;
    return to - lcore->first < lcore->count ? RING_FRAME_LIMIT : lcore->framing.frame_limit;
}

static uint64_t read_clock(void *self)
{
    const struct lcore *lcore = self;
    return clock_now(&lcore->shared->clock);
}

static void deliver(struct lcore *lcore, const void *frame, size_t size)
{
    if (LIKELY(lcore->machine.receive))
        lcore->machine.receive(lcore->machine.self, frame, size, lcore->now);
}

/* False for other traffic of the network, which is no reason to stay awake. */
static bool dispatch(struct lcore *lcore, struct unwrapped found, const uint8_t *packet,
                     size_t size)
{
    switch (found.verdict) {
    case VERDICT_FOREIGN:
        /* The machine is the one to report it. With the envelope in front, it is no valid frame. */
        lcore->counters.foreign++;
        /* fall through */
    case VERDICT_FRAME:
        deliver(lcore, found.frame, found.size);
        return true;
    case VERDICT_HAND_ON:
        lcore->counters.handed_on++;
        pass(lcore, found.worker, RING_INBOUND, packet, size);
        return true;
    case VERDICT_FOR_ALL:
        for (uint32_t other = 0; other < lcore->count; other++)
            if (other != lcore->index)
                pass(lcore, other, RING_INBOUND, packet, size);
        return true;
    case VERDICT_CONSUMED:
        return true;
    default:
        lcore->counters.ignored++;
        return false;
    }
}

static bool receive_packet(struct lcore *lcore, const uint8_t *packet, size_t size,
                           const struct sockaddr_in *source, bool is_first_hand)
{
    struct unwrapped found =
        framing_unwrap(&lcore->framing, packet, size, source, is_first_hand, lcore->now);
    bool is_ours = dispatch(lcore, found, packet, size);
    framing_end_packet(&lcore->framing);
    return is_ours;
}

static bool poll_lanes(struct lcore *lcore)
{
    bool is_active = false;
    for (uint32_t i = 0; i < lcore->lane_count; i++) {
        struct lane lane = lcore->lanes[i];
        if (UNLIKELY(!(lcore->open_ports >> lane.port & 1)))
            continue;
        struct rte_mbuf *burst[BURST];
        uint16_t count = rte_eth_rx_burst(lane.port, lane.queue, burst, BURST);
        if (count == 0)
            continue;
        if (UNLIKELY(lcore->shared->capture))
            capture_packets(lcore->shared->capture, lane, DIRECTION_IN, burst, count);
        for (uint16_t j = 0; j < count; j++)
            rte_prefetch0(rte_pktmbuf_mtod(burst[j], void *));
        for (uint16_t j = 0; j < count; j++)
            is_active |= receive_packet(lcore, rte_pktmbuf_mtod(burst[j], const uint8_t *),
                                        burst[j]->data_len, NULL, true);
        rte_pktmbuf_free_bulk(burst, count);
        lcore->counters.packets_received += count;
    }
    return is_active;
}

static bool poll_socket(struct lcore *lcore)
{
    bool is_active = false;
    udp_receive(lcore->socket);
    for (struct datagram datagram; udp_next(lcore->socket, &datagram);)
        is_active |= receive_packet(lcore, datagram.bytes, datagram.size, datagram.source, true);
    return is_active;
}

static void receive_entry(struct lcore *lcore, const struct ring_entry *entry)
{
    if (LIKELY(entry->kind == RING_FRAME))
        deliver(lcore, entry->bytes, entry->size);
    else if (entry->kind == RING_INBOUND)
        receive_packet(lcore, entry->bytes, entry->size, NULL, false);
    else if (entry->kind == RING_OUTBOUND)
        transmit_on(lcore, lcore->lanes[0], entry->bytes, entry->size);
}

static bool poll_rings(struct lcore *lcore)
{
    bool is_active = false;
    for (uint32_t from = 0; from < lcore->count; from++) {
        struct ring_end *inbox = &lcore->inbox[from];
        uint32_t waiting = from == lcore->index ? 0 : ring_waiting(inbox);
        if (waiting == 0)
            continue;
        uint32_t end = inbox->held + waiting;
        for (int i = 0; i < BURST && inbox->held < end; i++)
            receive_entry(lcore, ring_read(inbox));
        ring_give_back(inbox);
        is_active = true;
    }
    return is_active;
}

static void poll_arp_socket(struct lcore *lcore)
{
    uint8_t packet[RTE_ETHER_MIN_LEN];
    for (int i = 0; i < 8 * BURST; i++) {
        ssize_t size = recv(lcore->shared->ports->arp_socket, packet, sizeof packet, 0);
        if (size <= 0)
            return;
        receive_packet(lcore, packet, (size_t)size, NULL, true);
    }
}

static NOINLINE void tick(struct lcore *lcore)
{
    if (lcore->shared->options->scenario->cluster.telemetry)
        telemetry_post(lcore->index, &lcore->counters, &lcore->machine);
    if (!has_port(lcore))
        return;
    if (lcore->index == 0 && lcore->shared->ports->arp_socket >= 0)
        poll_arp_socket(lcore);
    framing_tick(&lcore->framing, lcore->now);
    if (has_failed(&lcore->framing.suspicion) && !lcore->has_told_suspicion) {
        lcore->has_told_suspicion = true;
        host_warn(lcore->shared->options, "%s", lcore->framing.suspicion.message);
    }
    if (!has_failed(&lcore->framing.trouble) || lcore->has_told_trouble)
        return;
    lcore->has_told_trouble = true;
    if (lcore->machine.fail)
        lcore->machine.fail(lcore->machine.self, lcore->framing.trouble.message);
    else
        host_warn(lcore->shared->options, "%s", lcore->framing.trouble.message);
}

/* A worker whose machine is done still hands on the packets of the others. */
static enum step_result step(struct lcore *lcore)
{
    if (UNLIKELY(!lcore->machine.step))
        return atomic_load(&lcore->shared->running) ? STEP_IDLE : STEP_DONE;
    enum step_result result = lcore->machine.step(lcore->machine.self, lcore->now);
    if (LIKELY(result != STEP_DONE))
        return result;
    lcore->machine = (struct machine){0};
    if (atomic_fetch_sub(&lcore->shared->running, 1) == 1)
        sem_post(&lcore->shared->all_done);
    return STEP_BUSY;
}

static void rest(const struct lcore *lcore, uint64_t idle_for)
{
    if (idle_for > YIELD_SPAN)
        clock_sleep(NAP);
    else if (idle_for > SPIN_SPAN || lcore->shared->is_crowded)
        sched_yield();
}

void lcore_pace(struct lcore *lcore, bool is_idle)
{
    uint64_t now = lcore->now;
    if (is_idle) {
        rest(lcore, now - lcore->active_at);
        lcore->rested_at = now;
        return;
    }
    lcore->active_at = now;
    if (UNLIKELY(lcore->shared->is_crowded) && now > lcore->rested_at + TURN) {
        sched_yield();
        lcore->rested_at = read_clock(lcore);
    }
}

enum step_result lcore_poll(struct lcore *lcore)
{
    struct gate *gate = &lcore->shared->ports->gate;
    uint64_t now = lcore->now = max_u64(lcore->now, read_clock(lcore));
    lcore->open_ports = gate_renew(gate, &gate->passes[lcore->index]);
    bool is_active = poll_rings(lcore);
    is_active |= lcore->socket ? poll_socket(lcore) : poll_lanes(lcore);
    if (UNLIKELY(now >= lcore->next_tick)) {
        tick(lcore);
        lcore->next_tick = now + FRAMING_TICK;
    }
    enum step_result result = step(lcore);
    if (lcore->socket)
        udp_flush(lcore->socket);
    else if (lcore->batch_size)
        flush_batch(lcore);
    if (is_active)
        lcore->active_at = now;
    return UNLIKELY(result == STEP_DONE && is_active) ? STEP_BUSY : result;
}

void lcore_begin(struct lcore *lcore)
{
    struct lcore_shared *shared = lcore->shared;
    struct wire wire = {.driver = lcore,
                        .send = send_frame,
                        .frame_limit = frame_limit,
                        .clock = {lcore, read_clock},
                        .frame_cost_ns =
                            has_port(lcore) ? shared->ports->frame_cost_ns : RING_FRAME_COST_NS};
    lcore->machine =
        shared->factory.create(shared->factory.context, lcore->first + lcore->index, wire);
    lcore->now = max_u64(lcore->now, read_clock(lcore));
    lcore->active_at = lcore->rested_at = lcore->next_tick = lcore->now;
}

void lcore_end(struct lcore *lcore)
{
    gate_leave(&lcore->shared->ports->gate.passes[lcore->index]);
    lcore->open_ports = 0;
}

void *lcore_run(void *self)
{
    struct lcore *lcore = self;
    memory_prefer(lcore->core.numa_node);
    /* An lcore number gives the thread a cache in each pool. It works without one. */
    bool is_registered = lcore->pool && rte_thread_register() == 0;
    lcore_begin(lcore);
    enum step_result result;
    while (!atomic_load_explicit(&lcore->shared->is_abandoned, memory_order_relaxed) &&
           (result = lcore_poll(lcore)) != STEP_DONE)
        lcore_pace(lcore, result == STEP_IDLE);
    lcore_end(lcore);
    if (is_registered)
        rte_thread_unregister();
    return NULL;
}
