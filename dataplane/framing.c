#include "dataplane/framing.h"

#include "dataplane/announce.h"
#include "dataplane/arp.h"
#include "proto/frame.h"

#include <rte_ip.h>
#include <rte_udp.h>
#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

#define SHORTEST_PACKET (RTE_ETHER_MIN_LEN - RTE_ETHER_CRC_LEN)
#define TIME_TO_LIVE 64
/* A learned address is used only while it is this fresh, and has had no rival for this long. */
#define TRUST_SPAN (2 * SECOND)
/* So many ticks with the small probe answered and never the large one are not chance. */
#define PROBE_ROUNDS 100
#define DEAF_TICKS (3 * SECOND / FRAMING_TICK)
#define LONELY_TICKS (3 * SECOND / FRAMING_TICK)

static const struct rte_ether_addr everyone = {{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}};

uint64_t framing_run_hash(const char *rendezvous)
{
    return XXH64(rendezvous, strlen(rendezvous), 0);
}

bool framing_is_udp(const struct cluster_settings *cluster)
{
    return cluster->nodes[0].port != PORT_MEMIF &&
           address_of(&cluster->nodes[0]).kind == ADDRESS_IP;
}

rte_be16_t framing_udp_port(const struct cluster_settings *cluster, uint32_t worker)
{
    return rte_cpu_to_be_16((uint16_t)(cluster->udp_port + worker));
}

void framing_init(struct framing *framing, const struct framing_options *options)
{
    const struct cluster_settings *cluster = &options->dataplane->scenario->cluster;
    const struct node_settings *self = &cluster->nodes[options->dataplane->node];
    bool is_udp = framing_is_udp(cluster), is_socket = self->port == PORT_UDP;
    uint32_t overhead = (uint32_t)((is_udp ? UDP_HEADERS : 0) + sizeof(struct envelope));
    *framing = (struct framing){
        .options = *options,
        .cluster = cluster,
        .neighbours = must_allocate(cluster->node_count, sizeof *framing->neighbours),
        .workers = cluster->workers,
        .first_worker = options->dataplane->node * cluster->workers,
        .run = (uint32_t)framing_run_hash(options->dataplane->rendezvous),
        .ip = is_udp ? address_of(self).ip : 0,
        .is_socket = is_socket,
        .dscp = self->dscp,
        .displaced = NO_WORKER,
        .header_size = is_socket ? sizeof(struct envelope) : RTE_ETHER_HDR_LEN + overhead,
        .frame_limit = options->mtu - overhead};
    for (uint32_t node = 0; node < cluster->node_count; node++) {
        struct address given = address_of(&cluster->nodes[node]);
        framing->neighbours[node] = (struct neighbour){
            .location = {.mac = given.kind == ADDRESS_MAC || is_socket ? given.mac : everyone,
                         .first_port = is_udp ? (uint16_t)address_first_udp_port(cluster, node) : 0,
                         .ip = given.ip},
            .is_fixed = given.kind != ADDRESS_NONE || options->is_point_to_point,
            .is_proven = options->is_point_to_point,
            .next_hop = is_udp ? address_next_hop(self, given.ip) : 0};
    }
}

void framing_free(struct framing *framing)
{
    free(framing->neighbours);
}

/* UDP's checksum is left out: a frame has its own. */
void framing_write_udp(struct sockaddr_in from, struct sockaddr_in to, size_t size, uint32_t dscp,
                       bool with_checksum, uint8_t *headers)
{
    struct rte_ipv4_hdr ip = {.version_ihl = RTE_IPV4_VHL_DEF,
                              .type_of_service = (uint8_t)(dscp << DSCP_SHIFT),
                              .total_length = rte_cpu_to_be_16((uint16_t)(UDP_HEADERS + size)),
                              .fragment_offset = RTE_BE16(RTE_IPV4_HDR_DF_FLAG),
                              .time_to_live = TIME_TO_LIVE,
                              .next_proto_id = IPPROTO_UDP,
                              .src_addr = from.sin_addr.s_addr,
                              .dst_addr = to.sin_addr.s_addr};
    if (with_checksum)
        ip.hdr_checksum = rte_ipv4_cksum(&ip);
    struct rte_udp_hdr udp = {.src_port = from.sin_port,
                              .dst_port = to.sin_port,
                              .dgram_len = rte_cpu_to_be_16((uint16_t)(sizeof udp + size))};
    memcpy(headers, &ip, sizeof ip);
    memcpy(headers + sizeof ip, &udp, sizeof udp);
}

/* What goes before the envelope. False while the next hop's address is unknown. */
static ALWAYS_INLINE bool write_headers(const struct framing *framing, uint32_t to, size_t size,
                                        uint8_t *packet)
{
    struct rte_ether_hdr ethernet = {.dst_addr = framing_locate(framing, to)->mac,
                                     .src_addr = framing->options.address,
                                     .ether_type = RTE_BE16(ETHER_TYPE_LINEWARP)};
    if (framing->ip) {
        if (rte_is_broadcast_ether_addr(&ethernet.dst_addr))
            return false;
        ethernet.ether_type = RTE_BE16(RTE_ETHER_TYPE_IPV4);
        framing_write_udp(framing_socket_of(framing, framing->options.worker),
                          framing_socket_of(framing, to), size, framing->dscp,
                          !framing->options.offloads_checksum, packet + sizeof ethernet);
    }
    memcpy(packet, &ethernet, sizeof ethernet);
    return true;
}

static ALWAYS_INLINE size_t wrap(const struct framing *framing, enum envelope_kind kind,
                                 uint32_t to, const void *body, size_t size, uint8_t *packet)
{
    struct envelope envelope = {.magic = ENVELOPE_MAGIC,
                                .version_and_kind = (uint8_t)(ENVELOPE_VERSION << 4 | kind),
                                .size = (uint16_t)size,
                                .to = (uint16_t)to,
                                .from = (uint16_t)framing->options.worker,
                                .run = framing->run};
    if (!framing->is_socket && !write_headers(framing, to, sizeof envelope + size, packet))
        return 0;
    memcpy(packet + framing->header_size - sizeof envelope, &envelope, sizeof envelope);
    memcpy(packet + framing->header_size, body, size);
    size += framing->header_size;
    if (size >= SHORTEST_PACKET)
        return size;
    memset(packet + size, 0, SHORTEST_PACKET - size);
    return SHORTEST_PACKET;
}

size_t framing_wrap(const struct framing *framing, uint32_t to, const void *frame, size_t size,
                    uint8_t *packet)
{
    return wrap(framing, ENVELOPE_FRAME, to, frame, size, packet);
}

NOINLINE void framing_send_control(const struct framing *framing, enum envelope_kind kind,
                                   uint32_t to, const void *body, size_t size)
{
    uint8_t packet[PACKET_LIMIT];
    size_t packet_size = wrap(framing, kind, to, body, size, packet);
    if (packet_size)
        framing->options.transmit(framing->options.context, to, packet, packet_size);
}

static enum envelope_kind kind_of(struct envelope envelope)
{
    return envelope.version_and_kind & 0xf;
}

static void receive_echo(struct framing *framing, uint32_t node, const uint8_t *body, size_t size)
{
    struct neighbour *neighbour = &framing->neighbours[node];
    struct echo echo;
    if (size != sizeof echo || neighbour->is_proven)
        return;
    memcpy(&echo, body, sizeof echo);
    neighbour->is_proven = echo.probe_size == framing->frame_limit;
    neighbour->small_echoes += neighbour->awaits_echo;
    neighbour->awaits_echo = false;
    neighbour->mtu = echo.mtu;
}

/* Only in a tick, so that the machine hears of it before any greeting is let through. A process at
 * a new place may be a stray, and must not end the run: it is only kept out. */
static void report_mismatch(struct framing *framing, uint32_t node)
{
    uint32_t self = framing->options.dataplane->node, mtu = framing->options.mtu;
    uint32_t its_mtu = framing->neighbours[node].mtu;
    struct error *report =
        framing->neighbours[node].has_moved ? &framing->suspicion : &framing->trouble;
    if (its_mtu < mtu)
        fail(report,
             "MTU mismatch: node %u sends packets of %u bytes, but node %u takes only %u; give "
             "their ports the same MTU, or set cluster.mtu to %u",
             self, mtu, node, its_mtu, its_mtu);
    else
        fail(report,
             "MTU mismatch: small packets get from node %u to node %u, but those of %u bytes do "
             "not; raise the MTU of the switches and routers between them, or lower cluster.mtu",
             self, node, mtu);
}

/* Anyone can claim to be a node, and only the link can tell. So while two addresses claim one node,
 * packets for it are broadcast, and reach the true one. */
static void learn(struct neighbour *neighbour, struct rte_ether_addr source, uint64_t now)
{
    if (neighbour->heard_at && !rte_is_same_ether_addr(&source, &neighbour->claimed))
        neighbour->doubted_until = now + TRUST_SPAN;
    neighbour->claimed = source;
    neighbour->location.mac = now < neighbour->doubted_until ? everyone : source;
}

/* A router may send from another MAC address than it gives out, and ARP may be under way. */
bool framing_is_at(const struct neighbour *neighbour, const struct location *source)
{
    const struct location *own = &neighbour->location;
    return source->ip == own->ip && source->first_port == own->first_port &&
           (rte_is_same_ether_addr(&source->mac, &own->mac) ||
            (own->ip &&
             (neighbour->next_hop != own->ip || rte_is_broadcast_ether_addr(&own->mac))));
}

static bool is_our_datagram(const struct framing *framing, const uint8_t *packet, size_t size)
{
    struct rte_ipv4_hdr ip;
    struct rte_udp_hdr udp;
    if (size < RTE_ETHER_HDR_LEN + UDP_HEADERS)
        return false;
    memcpy(&ip, packet + RTE_ETHER_HDR_LEN, sizeof ip);
    memcpy(&udp, packet + RTE_ETHER_HDR_LEN + sizeof ip, sizeof udp);
    uint16_t first_port = rte_be_to_cpu_16(framing_udp_port(framing->cluster, 0));
    return ip.version_ihl == RTE_IPV4_VHL_DEF && ip.next_proto_id == IPPROTO_UDP &&
           ip.dst_addr == framing->ip &&
           (ip.fragment_offset & RTE_BE16(RTE_IPV4_HDR_OFFSET_MASK)) == 0 &&
           (uint16_t)(rte_be_to_cpu_16(udp.dst_port) - first_port) < framing->workers;
}

/* A run must not begin before the probes have their verdict, or a short one with few full frames
 * would hide a mismatch that stops the next. Greetings are repeated, so one can be put off. */
static bool is_early_greeting(const struct framing *framing, const uint8_t *frame, size_t size)
{
    return size >= sizeof(struct frame_head) &&
           frame[offsetof(struct frame_head, kind)] == FRAME_GREETING &&
           !has_failed(&framing->trouble);
}

static struct unwrapped receive_control(struct framing *framing, struct envelope envelope,
                                        const uint8_t *body)
{
    if (kind_of(envelope) == ENVELOPE_PROBE) {
        struct echo echo = {.probe_size = envelope.size, .mtu = (uint16_t)framing->options.mtu};
        framing_send_control(framing, ENVELOPE_ECHO, envelope.from, &echo, sizeof echo);
    } else {
        receive_echo(framing, envelope.from / framing->workers, body, envelope.size);
    }
    return (struct unwrapped){.verdict = VERDICT_CONSUMED};
}

/* `rest` is the packet from the envelope on. `source` comes with the sending worker's own port. */
static struct unwrapped open_envelope(struct framing *framing, const uint8_t *rest, size_t size,
                                      struct location *source, bool is_first_hand, uint64_t now)
{
    const struct unwrapped foreign = {.verdict = VERDICT_FOREIGN, .frame = rest, .size = size};
    struct envelope envelope;
    if (UNLIKELY(size < sizeof envelope))
        return foreign;
    memcpy(&envelope, rest, sizeof envelope);
    uint32_t node = envelope.from / framing->workers, to = envelope.to - framing->first_worker;
    if (UNLIKELY(envelope.magic != ENVELOPE_MAGIC ||
                 envelope.version_and_kind >> 4 != ENVELOPE_VERSION ||
                 kind_of(envelope) > ENVELOPE_ANNOUNCEMENT ||
                 envelope.size > size - sizeof envelope))
        return foreign;
    if (UNLIKELY(envelope.run != framing->run || node >= framing->cluster->node_count)) {
        framing->has_met_stranger = true;
        return foreign;
    }
    const uint8_t *body = rest + sizeof envelope;
    if (UNLIKELY(kind_of(envelope) == ENVELOPE_ANNOUNCEMENT)) {
        if (!framing->ip || to >= framing->workers || node == framing->options.dataplane->node)
            return foreign;
        announce_receive(framing, node, source->mac, body, envelope.size);
        return (struct unwrapped){.verdict = is_first_hand ? VERDICT_FOR_ALL : VERDICT_CONSUMED};
    }
    if (envelope.to != framing->options.worker) {
        bool is_misqueued = to < framing->workers && !framing->is_socket;
        return (struct unwrapped){.verdict = is_misqueued ? VERDICT_HAND_ON : VERDICT_IGNORED,
                                  .worker = to};
    }
    if (UNLIKELY(node == framing->options.dataplane->node)) {
        framing->has_met_stranger = true;
        return foreign;
    }

    struct neighbour *neighbour = &framing->neighbours[node];
    if (!neighbour->is_fixed)
        learn(neighbour, source->mac, now);
    if (source->ip)
        source->first_port -= (uint16_t)(envelope.from % framing->workers);
    if (UNLIKELY(!framing->options.is_point_to_point && !framing_is_at(neighbour, source))) {
        framing->displaced = envelope.from;
        framing->displaced_at = *source;
    }
    neighbour->heard_at = now;
    neighbour->contact = envelope.from;
    if (UNLIKELY(kind_of(envelope) != ENVELOPE_FRAME))
        return receive_control(framing, envelope, body);
    if (UNLIKELY(!neighbour->is_proven) && is_early_greeting(framing, body, envelope.size))
        return (struct unwrapped){.verdict = VERDICT_CONSUMED};
    return (struct unwrapped){.verdict = VERDICT_FRAME, .frame = body, .size = envelope.size};
}

static struct location source_of(const struct framing *framing, const uint8_t *packet)
{
    const uint8_t *ip = packet + RTE_ETHER_HDR_LEN, *udp = ip + sizeof(struct rte_ipv4_hdr);
    struct location source = {0};
    memcpy(&source.mac, packet + offsetof(struct rte_ether_hdr, src_addr), sizeof source.mac);
    if (framing->ip) {
        memcpy(&source.ip, ip + offsetof(struct rte_ipv4_hdr, src_addr), sizeof source.ip);
        memcpy(&source.first_port, udp + offsetof(struct rte_udp_hdr, src_port), sizeof(uint16_t));
        source.first_port = rte_be_to_cpu_16(source.first_port);
    }
    return source;
}

struct unwrapped framing_unwrap(struct framing *framing, const uint8_t *packet, size_t size,
                                const struct sockaddr_in *source, bool is_first_hand, uint64_t now)
{
    const struct unwrapped ignored = {.verdict = VERDICT_IGNORED};
    if (framing->is_socket) {
        struct location from = {0};
        if (source)
            from = (struct location){.ip = source->sin_addr.s_addr,
                                     .first_port = ntohs(source->sin_port)};
        return open_envelope(framing, packet, size, &from, is_first_hand, now);
    }
    rte_be16_t type;
    if (UNLIKELY(size < RTE_ETHER_HDR_LEN))
        return ignored;
    memcpy(&type, packet + offsetof(struct rte_ether_hdr, ether_type), sizeof type);
    if (framing->ip && type == RTE_BE16(RTE_ETHER_TYPE_ARP))
        return arp_receive(framing, packet, size, is_first_hand) && is_first_hand
                   ? (struct unwrapped){.verdict = VERDICT_FOR_ALL}
                   : (struct unwrapped){.verdict = VERDICT_CONSUMED};
    bool is_ours = framing->ip ? type == RTE_BE16(RTE_ETHER_TYPE_IPV4) &&
                                     is_our_datagram(framing, packet, size)
                               : type == RTE_BE16(ETHER_TYPE_LINEWARP);
    if (UNLIKELY(!is_ours))
        return ignored;
    size_t skipped = framing->header_size - sizeof(struct envelope);
    struct location from = source_of(framing, packet);
    return open_envelope(framing, packet + skipped, size - skipped, &from, is_first_hand, now);
}

static void probe(struct framing *framing, uint32_t node)
{
    static const uint8_t zeros[PACKET_LIMIT];
    struct neighbour *neighbour = &framing->neighbours[node];
    framing_send_control(framing, ENVELOPE_PROBE, neighbour->contact, zeros, framing->frame_limit);
    framing_send_control(framing, ENVELOPE_PROBE, neighbour->contact, zeros, 0);
    neighbour->awaits_echo = true;
    /* A packet socket retries for ever a packet that the other end of a veth finds too large. */
    if (++neighbour->probes == DEAF_TICKS && neighbour->small_echoes == 0)
        fail(&framing->suspicion,
             "node %u hears node %u, but gets no packet through to it; look for a filter or a "
             "missing route, or an MTU mismatch with the other end of its link, which must take "
             "%u bytes",
             framing->options.dataplane->node, node, framing->options.mtu);
}

void framing_tick(struct framing *framing, uint64_t now)
{
    if (framing->ip && !framing->is_socket)
        arp_tick(framing);
    if (framing->ip)
        announce_tick(framing);
    framing->ticks++;
    bool has_met_neighbour = false;
    for (uint32_t node = 0; node < framing->cluster->node_count; node++) {
        struct neighbour *neighbour = &framing->neighbours[node];
        has_met_neighbour |= neighbour->heard_at != 0;
        if (!neighbour->heard_at || now - neighbour->heard_at > TRUST_SPAN) {
            if (!neighbour->is_fixed)
                neighbour->location.mac = everyone;
        } else if (!neighbour->is_proven && !has_failed(&framing->trouble)) {
            if (neighbour->small_echoes < PROBE_ROUNDS)
                probe(framing, node);
            else
                report_mismatch(framing, node);
        }
    }
    if (framing->ticks >= LONELY_TICKS && framing->has_met_stranger && !has_met_neighbour &&
        framing->options.worker == framing->first_worker)
        fail(&framing->suspicion,
             "node %u hears only nodes of another run; if they are meant to be one run, give all "
             "the same --run-name, cluster.nodes and cluster.workers",
             framing->options.dataplane->node);
}
