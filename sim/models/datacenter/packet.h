/* What the `datacenter` model's switches, hosts and transport all know: a packet, and the time that
 * it takes on a link. A packet is kept to 16 bytes, so that it fits inside its event. */
#pragma once

#include <linewarp/model.h>

#define HEADER_BYTES 64 /* on the wire; all that there is of a control or trimmed packet */

enum packet_flag {
    PACKET_TO_SENDER = 1,
    PACKET_MARKED = 2, /* by ECN */
    PACKET_TRIMMED = 4,
    PACKET_TRIMMED_LAST = 8,    /* on the last hop, which no choice of path avoids */
    PACKET_FIRST_OWN_FLAG = 16, /* this and the higher ones are the transport's */
};

/* This is an event's whole payload, at the 16 bytes that fit inside the event. A packet that is
 * only a header may be followed by more fields of the transport, which switches pass on unread. */
struct packet {
    uint32_t flow;
    uint32_t to; /* a host */
    uint32_t sequence;
    uint16_t bytes;  /* on the wire */
    uint8_t entropy; /* with the flow, it picks the path */
    uint8_t flags;
};

/* One direction of the links between two tiers. */
struct link {
    uint64_t ticks_per_byte; /* in units of 2^-32 */
    lw_time latency;         /* with that of the switch that it leads to */
    lw_stat busy;
};

static inline lw_time link_time(const struct link *link, uint64_t bytes)
{
    return (lw_time)(((lw_uint128)link->ticks_per_byte * bytes + UINT32_MAX) >> 32);
}

static inline lw_time earlier(lw_time a, lw_time b)
{
    return a < b ? a : b;
}

static inline lw_time later(lw_time a, lw_time b)
{
    return a > b ? a : b;
}

/* Puts a packet on the link when it is free, at `start`. Returns when it is free again. That may
 * not be in the past, so the packet takes at least the link's latency, which is the lookahead. */
static inline lw_time link_send(lw_lp *lp, const struct link *link, lw_id peer, lw_time start,
                                const struct packet *packet, size_t size)
{
    lw_time duration = link_time(link, packet->bytes);
    lw_count(lp, link->busy, (int64_t)duration);
    lw_send(lp, peer, start + duration - lw_now(lp) + link->latency, packet, size);
    return start + duration;
}
