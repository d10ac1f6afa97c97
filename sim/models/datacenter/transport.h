/* The boundary between a host and its transport. The host starts flows, shares its link among them
 * and keeps their state. The transport decides what to send and when, and what to answer. nscc.c is
 * one: to try another, replace that file with your own (docs/datacenter.md). */
#pragma once

#include "packet.h"

/* What a transport may know of the network. Times are in ticks. */
struct network_figures {
    double round_trip; /* of a full packet and its answer, over the longest path, with no queue */
    double bytes_per_tick; /* of a host's link */
    double queue_bytes;    /* of the largest queue */
    uint32_t packet_bytes; /* of a full packet, with its header */
    bool sprays;           /* false: all packets of a flow keep to one path */
};

/* One end of a flow, for the length of one call. */
struct flow_end {
    lw_lp *lp;
    const struct transport *transport;
    void *state;    /* starts zeroed, and rolls back by itself */
    uint64_t bytes; /* of the whole flow */
    /* The host's own. */
    struct host *host;
    struct end *own;
    lw_ref ref;
    uint32_t flow, peer;
};

/* The transport defines these. */

extern const size_t sender_state_size, receiver_state_size;
/* Returns what all flows share, in memory from lw_setup_alloc. */
const struct transport *transport_set_up(lw_setup *model, const struct network_figures *network);

void sender_start(const struct flow_end *end);
/* Asked after every other call. While it is true, the flow gets its turns on the link. */
bool sender_is_ready(const struct flow_end *end);
/* Fills in all but `flow` and `to` of the data packet that will leave at `leaves`. */
void sender_next_packet(const struct flow_end *end, lw_time leaves, struct packet *packet);
/* True once the flow has finished. The transport has then freed what it allocated. */
bool sender_receive(const struct flow_end *end, const struct packet *packet);
void sender_time_out(const struct flow_end *end);

/* True once all bytes have arrived. The transport has then freed what it allocated, and `state` is
 * NULL for any packet that still comes. */
bool receiver_receive(const struct flow_end *end, const struct packet *packet);

/* The host defines these. */

/* Sends a header ahead of all data. It fills in `flow`, `to` and `bytes`. */
void host_send_header(const struct flow_end *end, struct packet *packet, size_t size);
/* For a sender that has no timer running: calls sender_time_out(), unless the flow finishes first.
 */
void host_set_timer(const struct flow_end *end, lw_time delay);
/* The receiver hands over each byte once. The host checks that they add up. */
void host_deliver(const struct flow_end *end, uint32_t bytes);
