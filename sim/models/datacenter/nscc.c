/* Ultra Ethernet's transport under NSCC, its sender-based congestion control, with the constants
 * that htsim uses by default. The three parts below are the congestion window, the sender that
 * keeps to it and repairs losses, and the receiver. */
#include "ring.h"
#include "spraying.h"
#include "transport.h"

#define ACK_EVERY_BYTES 16384
#define SACK_BITS 64

/* Times are in ticks. */
struct transport {
    struct network_figures network;
    uint32_t payload_bytes; /* of a full packet */
    double target_delay;    /* in queues, on a round trip */
    double idle_delay;      /* below this, the path counts as empty */
    double fair_gain, proportional_gain, fast_gain, steady_bytes;
    lw_time timeout;
    lw_stat packets, retransmitted, timeouts, duplicates;
};

enum {
    WANTS_ACK = PACKET_FIRST_OWN_FLAG,
    RETRANSMITTED = WANTS_ACK << 1,
    PROBE = WANTS_ACK << 2, /* carries no data, and only asks for an ACK */
};

/* An ACK echoes the header of the packet that caused it. A NACK is only such an echo, of a trimmed
 * packet. */
struct ack {
    struct packet echo;
    uint32_t cumulative;     /* the first packet that is missing */
    uint32_t received_bytes; /* with headers, modulo 2^32 */
    uint64_t selective;      /* bit i: packet sack_base() + i has arrived */
};

static uint32_t sack_base(const struct ack *ack)
{
    uint32_t newest = ack->echo.sequence;
    return newest >= ack->cumulative + SACK_BITS ? newest - (SACK_BITS - 1) : ack->cumulative;
}

static double least(double a, double b)
{
    return a < b ? a : b;
}

static double most(double a, double b)
{
    return a > b ? a : b;
}

const struct transport *transport_set_up(lw_setup *model, const struct network_figures *network)
{
    double microsecond = 1e9 / (double)lw_tick_femtoseconds(model);
    double path_bytes = network->round_trip * network->bytes_per_tick;
    /* The gains are given for 100 Gb/s and a round trip of 12 us, and grow with the network. */
    double reference_round_trip = 12 * microsecond, scale = path_bytes / 150000;
    uint32_t payload = network->packet_bytes - HEADER_BYTES;
    double queue_time = most(network->queue_bytes, path_bytes) / network->bytes_per_tick;

    struct transport *transport = lw_setup_alloc(model, 1, sizeof *transport);
    *transport = (struct transport){
        .network = *network,
        .payload_bytes = payload,
        .target_delay = 0.75 * network->round_trip,
        .idle_delay = microsecond,
        .fair_gain = 5 * payload * scale,
        .proportional_gain = 4 * payload * scale / reference_round_trip,
        .fast_gain = 0.25 * scale,
        .steady_bytes = 0.15 * payload * scale,
        .timeout = lw_ticks(15 * microsecond + 6 * queue_time),
    };
    transport->packets = lw_add_counter(model, "packets");
    transport->retransmitted = lw_add_counter(model, "retransmitted");
    transport->timeouts = lw_add_counter(model, "timeouts");
    transport->duplicates = lw_add_counter(model, "duplicates");
    return transport;
}

static uint32_t packet_count(const struct flow_end *end)
{
    return (uint32_t)((end->bytes - 1) / end->transport->payload_bytes + 1);
}

static uint32_t wire_bytes(const struct flow_end *end, uint32_t sequence)
{
    uint32_t full = end->transport->payload_bytes;
    uint64_t left = end->bytes - (uint64_t)sequence * full;
    return HEADER_BYTES + (left < full ? (uint32_t)left : full);
}

/* The congestion window. It follows two signals, the queueing delay and ECN:
 *
 *                  below the target delay       above it
 *     unmarked     proportional increase        fair increase
 *     marked       only the path changes        multiplicative decrease
 *
 * Two short cuts serve the extremes: fast increase on an empty path, and quick adapt in an incast.
 */

struct window {
    double bytes, in_flight;
    double base_round_trip; /* the shortest seen */
    double mean_delay;
    double owed, acked_since_adjusting; /* increases are collected, times `bytes`, and paid later */
    double acked_while_idle;
    double acked_in_period, stale_bytes; /* quick adapt's */
    lw_time adjusted, decreased, period_end;
    bool is_increasing_fast, has_lost;
};

static double largest_window(const struct transport *transport, const struct window *window)
{
    return 1.5 * window->base_round_trip * transport->network.bytes_per_tick;
}

static void resize(const struct transport *transport, struct window *window, double bytes)
{
    window->bytes =
        most(least(bytes, largest_window(transport, window)), transport->network.packet_bytes);
}

static void average_in(struct window *window, double delay)
{
    window->mean_delay += 0.0125 * (delay - window->mean_delay);
}

/* Returns the queueing delay. A long one with no mark was spread over many queues, and counts for
 * little. */
static double measure(const struct transport *transport, struct window *window, double round_trip,
                      bool is_marked)
{
    window->base_round_trip = least(window->base_round_trip, round_trip);
    double delay = round_trip - window->base_round_trip;
    bool is_discounted = !is_marked && delay > transport->target_delay;
    average_in(window, is_discounted ? window->base_round_trip / 4 : delay);
    return delay;
}

/* When little has come through in a period of heavy congestion, the window drops to that amount.
 * Returns true then, and for the bad news of packets that were already in flight. */
static bool quick_adapt(const struct flow_end *end, struct window *window, bool is_bad_news,
                        double delay)
{
    const struct transport *transport = end->transport;
    bool adapts = is_bad_news && window->stale_bytes > 0;
    if (!adapts && lw_now(end->lp) > window->period_end) {
        adapts = window->period_end && (window->has_lost || delay > 4 * transport->target_delay) &&
                 window->acked_in_period < largest_window(transport, window) / 8;
        if (adapts) {
            resize(transport, window, window->acked_in_period);
            window->stale_bytes = window->in_flight;
            window->has_lost = false;
        }
        window->acked_in_period = 0;
        window->period_end =
            lw_now(end->lp) + lw_ticks(window->base_round_trip + transport->target_delay);
    }
    if (adapts)
        window->owed = window->acked_since_adjusting = 0;
    return adapts;
}

static void proportional_increase(const struct transport *transport, struct window *window,
                                  double acked, double delay)
{
    bool is_idle = delay < transport->idle_delay;
    window->acked_while_idle = is_idle ? window->acked_while_idle + acked : 0;
    window->is_increasing_fast =
        is_idle && (window->is_increasing_fast || window->acked_while_idle > window->bytes);
    if (window->is_increasing_fast)
        window->bytes += transport->fast_gain * acked;
    else
        window->owed += transport->proportional_gain * acked * (transport->target_delay - delay);
}

static void multiplicative_decrease(const struct flow_end *end, struct window *window)
{
    window->is_increasing_fast = false;
    window->acked_while_idle = 0;
    double excess = window->mean_delay - end->transport->target_delay;
    if (excess > 0 && (double)(lw_now(end->lp) - window->decreased) > window->base_round_trip) {
        window->bytes *= most(1 - 0.8 * excess / window->mean_delay, 0.5);
        window->decreased = lw_now(end->lp);
    }
}

static void pay_increases(const struct flow_end *end, struct window *window)
{
    const struct transport *transport = end->transport;
    bool is_time = (double)(lw_now(end->lp) - window->adjusted) > transport->network.round_trip;
    if (!is_time && window->acked_since_adjusting <= 8.0 * transport->network.packet_bytes)
        return;
    double increase = window->owed / window->bytes + (is_time ? transport->steady_bytes : 0);
    resize(transport, window, window->bytes + increase);
    window->owed = window->acked_since_adjusting = 0;
    if (is_time)
        window->adjusted = lw_now(end->lp);
}

static void window_on_ack(const struct flow_end *end, struct window *window, double acked,
                          double delay, bool is_marked)
{
    const struct transport *transport = end->transport;
    window->in_flight -= acked;
    window->stale_bytes -= acked;
    window->acked_in_period += acked;
    window->acked_since_adjusting += acked;
    if (quick_adapt(end, window, is_marked, delay))
        return;
    bool is_late = delay >= transport->target_delay;
    if (!is_marked && is_late)
        window->owed += transport->fair_gain * acked;
    else if (!is_marked)
        proportional_increase(transport, window, acked, delay);
    else if (is_late)
        multiplicative_decrease(end, window);
    resize(transport, window, window->bytes);
    pay_increases(end, window);
}

static void window_on_trim(const struct flow_end *end, struct window *window, double bytes)
{
    window->stale_bytes -= bytes;
    window->has_lost = true;
    average_in(window, end->transport->network.round_trip); /* what a full queue holds */
    if (!quick_adapt(end, window, true, 0))
        resize(end->transport, window, window->bytes - bytes);
}

/* The sender. */

enum fate {
    IN_FLIGHT,
    LOST, /* waits to be sent again */
    ARRIVED,
};

struct record {
    uint64_t sent : 60; /* last */
    uint64_t fate : 2;
    uint64_t repeats : 2; /* stays at 2 */
};

struct sender {
    struct window window;
    struct ring records; /* from `cumulative` up to `next` */
    uint32_t cumulative, next, packet_count;
    uint32_t received_bytes;
    uint32_t lost_count, first_lost;
    lw_time next_probe;
    bool has_timer, has_timed_out;
    struct spraying spraying;
};

const size_t sender_state_size = sizeof(struct sender);

static const struct record *read_record(const struct flow_end *end, uint32_t sequence)
{
    const struct sender *sender = end->state;
    return ring_read(end->lp, sender->records, sequence, sizeof(struct record));
}

static struct record *write_record(const struct flow_end *end, uint32_t sequence)
{
    const struct sender *sender = end->state;
    return ring_write(end->lp, sender->records, sequence, sizeof(struct record));
}

/* NULL if the packet is not in flight. */
static const struct record *find_in_flight(const struct flow_end *end, uint32_t sequence)
{
    const struct sender *sender = end->state;
    if (sequence < sender->cumulative)
        return NULL;
    const struct record *record = read_record(end, sequence);
    return record->fate == IN_FLIGHT ? record : NULL;
}

static void declare_lost(const struct flow_end *end, uint32_t sequence)
{
    struct sender *sender = end->state;
    write_record(end, sequence)->fate = LOST;
    sender->window.in_flight -= wire_bytes(end, sequence);
    if (sender->lost_count++ == 0 || sequence < sender->first_lost)
        sender->first_lost = sequence;
}

/* For a lost packet that is sent again, or that turns out to have arrived. */
static struct record *recover(const struct flow_end *end, uint32_t sequence, enum fate fate)
{
    struct sender *sender = end->state;
    struct record *record = write_record(end, sequence);
    record->fate = fate;
    sender->window.in_flight += wire_bytes(end, sequence);
    if (--sender->lost_count > 0)
        while (read_record(end, sender->first_lost)->fate != LOST)
            sender->first_lost++;
    return record;
}

void sender_start(const struct flow_end *end)
{
    struct sender *sender = end->state;
    sender->packet_count = packet_count(end);
    sender->window.base_round_trip = end->transport->network.round_trip;
    sender->window.bytes = largest_window(end->transport, &sender->window);
}

static uint32_t next_to_send(const struct sender *sender)
{
    return sender->lost_count ? sender->first_lost : sender->next;
}

bool sender_is_ready(const struct flow_end *end)
{
    const struct sender *sender = end->state;
    uint32_t sequence = next_to_send(sender);
    return sequence < sender->packet_count &&
           sender->window.in_flight + wire_bytes(end, sequence) <= sender->window.bytes;
}

static uint8_t next_entropy(const struct flow_end *end)
{
    struct sender *sender = end->state;
    return end->transport->network.sprays ? spraying_next(end->lp, &sender->spraying) : 0;
}

void sender_next_packet(const struct flow_end *end, lw_time leaves, struct packet *packet)
{
    const struct transport *transport = end->transport;
    struct sender *sender = end->state;
    struct window *window = &sender->window;
    packet->sequence = next_to_send(sender);
    packet->bytes = (uint16_t)wire_bytes(end, packet->sequence);
    packet->entropy = next_entropy(end);
    if (sender->lost_count) {
        struct record *record = recover(end, packet->sequence, IN_FLIGHT);
        record->sent = leaves;
        record->repeats += record->repeats < 2;
        packet->flags = RETRANSMITTED | WANTS_ACK;
        lw_count(end->lp, transport->retransmitted, 1);
    } else {
        ring_reserve(end->lp, &sender->records, sender->cumulative, sender->next,
                     sizeof(struct record));
        *write_record(end, sender->next++) = (struct record){.sent = leaves};
        window->in_flight += packet->bytes;
        bool is_last_for_now = sender->next == sender->packet_count ||
                               window->in_flight + packet->bytes >= window->bytes;
        packet->flags = is_last_for_now ? WANTS_ACK : 0;
        lw_count(end->lp, transport->packets, 1);
    }
    if (!sender->has_timer)
        host_set_timer(end, transport->timeout);
    sender->has_timer = true;
}

/* Whether an answer can only be to the packet's latest copy, so that it gives a round trip. */
static bool is_unambiguous(const struct record *record, const struct packet *echo)
{
    return !(echo->flags & PROBE) && record->repeats == (echo->flags & RETRANSMITTED ? 1 : 0);
}

static void note_arrivals(const struct flow_end *end, const struct ack *ack)
{
    struct sender *sender = end->state;
    while (sender->lost_count && sender->first_lost < ack->cumulative)
        recover(end, sender->first_lost, ARRIVED);
    if (ack->cumulative > sender->cumulative)
        sender->cumulative = ack->cumulative;
    for (uint64_t bits = ack->selective; bits; bits &= bits - 1) {
        uint32_t sequence = sack_base(ack) + (uint32_t)__builtin_ctzll(bits);
        enum fate fate = sequence < sender->cumulative ? ARRIVED : read_record(end, sequence)->fate;
        if (fate == LOST)
            recover(end, sequence, ARRIVED);
        else if (fate == IN_FLIGHT)
            write_record(end, sequence)->fate = ARRIVED;
    }
}

static void receive_ack(const struct flow_end *end, const struct ack *ack)
{
    struct sender *sender = end->state;
    struct window *window = &sender->window;
    bool is_marked = ack->echo.flags & PACKET_MARKED;
    const struct record *record = find_in_flight(end, ack->echo.sequence);
    double delay =
        record && is_unambiguous(record, &ack->echo)
            ? measure(end->transport, window, (double)(lw_now(end->lp) - record->sent), is_marked)
            : window->mean_delay;
    uint32_t acked = ack->received_bytes - sender->received_bytes;
    if (acked > INT32_MAX) /* a later ACK overtook this one */
        acked = 0;
    sender->received_bytes += acked;
    note_arrivals(end, ack);
    spraying_report(&sender->spraying, ack->echo.entropy, is_marked ? PATH_MARKED : PATH_CLEAR);
    window_on_ack(end, window, acked, delay, is_marked);
}

static void receive_nack(const struct flow_end *end, const struct packet *nack)
{
    struct sender *sender = end->state;
    struct window *window = &sender->window;
    const struct record *record = find_in_flight(end, nack->sequence);
    if (!record)
        return;
    if (!sender->has_timed_out || is_unambiguous(record, nack))
        window->base_round_trip =
            least(window->base_round_trip, (double)(lw_now(end->lp) - record->sent));
    window_on_trim(end, window, wire_bytes(end, nack->sequence));
    declare_lost(end, nack->sequence);
    spraying_report(&sender->spraying, nack->entropy,
                    !(nack->flags & PACKET_TRIMMED_LAST) ? PATH_TRIMMED
                    : nack->flags & PACKET_MARKED        ? PATH_MARKED
                                                         : PATH_CLEAR);
}

bool sender_receive(const struct flow_end *end, const struct packet *packet)
{
    struct sender *sender = end->state;
    if (packet->flags & PACKET_TRIMMED)
        receive_nack(end, packet);
    else
        receive_ack(end, (const struct ack *)packet);
    if (sender->cumulative < sender->packet_count)
        return false;
    lw_free(end->lp, sender->records.block);
    return true;
}

/* The window may be shut only because an ACK was lost. */
static void probe(const struct flow_end *end)
{
    struct sender *sender = end->state;
    if (lw_now(end->lp) < sender->next_probe)
        return;
    sender->next_probe = lw_now(end->lp) + lw_ticks(end->transport->network.round_trip);
    struct packet packet = {
        .sequence = sender->first_lost, .entropy = next_entropy(end), .flags = PROBE};
    host_send_header(end, &packet, sizeof packet);
}

/* ACKs do not move the timer, which would cost an event each. It finds out here what is due. */
void sender_time_out(const struct flow_end *end)
{
    const struct transport *transport = end->transport;
    struct sender *sender = end->state;
    lw_time now = lw_now(end->lp), next_due = LW_NEVER;
    uint32_t lost_before = sender->lost_count;
    for (uint32_t sequence = sender->cumulative; sequence < sender->next; sequence++) {
        const struct record *record = find_in_flight(end, sequence);
        lw_time due = record ? record->sent + transport->timeout : LW_NEVER;
        if (due <= now) {
            declare_lost(end, sequence);
            resize(transport, &sender->window, sender->window.bytes - wire_bytes(end, sequence));
        } else if (due < next_due) {
            next_due = due;
        }
    }
    if (sender->lost_count > lost_before) {
        lw_count(end->lp, transport->timeouts, sender->lost_count - lost_before);
        sender->has_timed_out = true;
        if (!lost_before && !sender_is_ready(end))
            probe(end);
    }
    sender->has_timer = next_due != LW_NEVER;
    if (sender->has_timer)
        host_set_timer(end, next_due - now);
}

/* The receiver. */

struct receiver {
    struct ring arrived; /* words with a bit for each packet that came ahead of `cumulative` */
    uint32_t cumulative, ahead_count;
    uint32_t received_bytes, unacknowledged_bytes;
    bool has_started;
    bool owes_ack; /* one was asked for, and another is due when the gaps have closed */
};

const size_t receiver_state_size = sizeof(struct receiver);

static uint64_t arrived_word(lw_lp *lp, const struct receiver *receiver, uint32_t word)
{
    if (word - receiver->cumulative / 64 >= receiver->arrived.capacity)
        return 0;
    return *(const uint64_t *)ring_read(lp, receiver->arrived, word, sizeof(uint64_t));
}

/* For 64 packets, from one that is not below `cumulative`. */
static uint64_t arrived_bits(lw_lp *lp, const struct receiver *receiver, uint32_t first)
{
    if (!receiver->ahead_count)
        return 0;
    uint64_t low = arrived_word(lp, receiver, first / 64);
    lw_uint128 both = (lw_uint128)arrived_word(lp, receiver, first / 64 + 1) << 64 | low;
    return (uint64_t)(both >> first % 64);
}

static bool came_ahead(lw_lp *lp, const struct receiver *receiver, uint32_t sequence)
{
    return receiver->ahead_count && arrived_word(lp, receiver, sequence / 64) >> sequence % 64 & 1;
}

static void flip_bit(lw_lp *lp, struct receiver *receiver, uint32_t sequence)
{
    uint64_t *word = ring_write(lp, receiver->arrived, sequence / 64, sizeof *word);
    *word ^= UINT64_C(1) << sequence % 64;
}

static void note_arrival(lw_lp *lp, struct receiver *receiver, uint32_t sequence)
{
    if (sequence > receiver->cumulative) {
        ring_reserve(lp, &receiver->arrived, receiver->cumulative / 64, sequence / 64,
                     sizeof(uint64_t));
        flip_bit(lp, receiver, sequence);
        receiver->ahead_count++;
        return;
    }
    for (receiver->cumulative++; came_ahead(lp, receiver, receiver->cumulative);
         receiver->cumulative++) {
        flip_bit(lp, receiver, receiver->cumulative);
        receiver->ahead_count--;
    }
}

static void acknowledge(const struct flow_end *end, struct receiver *receiver,
                        const struct packet *packet)
{
    struct ack ack = {*packet, receiver->cumulative, receiver->received_bytes, 0};
    ack.echo.flags = (packet->flags & ~PACKET_TRIMMED) | PACKET_TO_SENDER;
    ack.selective = arrived_bits(end->lp, receiver, sack_base(&ack));
    receiver->unacknowledged_bytes = 0;
    host_send_header(end, &ack.echo, sizeof ack);
}

static void receive_data(const struct flow_end *end, struct receiver *receiver,
                         const struct packet *packet)
{
    host_deliver(end, packet->bytes - HEADER_BYTES);
    note_arrival(end->lp, receiver, packet->sequence);
    receiver->received_bytes += packet->bytes;
    receiver->unacknowledged_bytes += packet->bytes;
    receiver->owes_ack |= (packet->flags & WANTS_ACK) != 0;
    bool pays_ack = receiver->owes_ack && !receiver->ahead_count;
    if (pays_ack || !receiver->has_started || packet->flags & (WANTS_ACK | PACKET_MARKED) ||
        receiver->unacknowledged_bytes >= ACK_EVERY_BYTES)
        acknowledge(end, receiver, packet);
    receiver->owes_ack &= !pays_ack;
    receiver->has_started = true;
}

bool receiver_receive(const struct flow_end *end, const struct packet *packet)
{
    struct receiver *receiver = end->state, complete;
    if (!receiver) {
        uint32_t count = packet_count(end);
        complete = (struct receiver){.cumulative = count,
                                     .received_bytes = (uint32_t)end->bytes + count * HEADER_BYTES};
        receiver = &complete;
    }
    if (packet->flags & PROBE || packet->sequence < receiver->cumulative ||
        came_ahead(end->lp, receiver, packet->sequence)) {
        if (packet->bytes > HEADER_BYTES)
            lw_count(end->lp, end->transport->duplicates, 1);
        acknowledge(end, receiver, packet);
        return false;
    }
    if (packet->flags & PACKET_TRIMMED) {
        struct packet nack = *packet;
        nack.flags |= PACKET_TO_SENDER;
        host_send_header(end, &nack, sizeof nack);
        return false;
    }
    receive_data(end, receiver, packet);
    if ((uint64_t)receiver->cumulative * end->transport->payload_bytes < end->bytes)
        return false;
    lw_free(end->lp, receiver->arrived.block);
    return true;
}
