/* A frame on a port is a packet: Ethernet, perhaps IPv4 and UDP, an envelope, and the frame.
 * On a udp port the kernel adds the headers, and a packet starts at its envelope.
 *
 * Each worker has a framing of its own, so nothing here is shared. It finds its neighbours'
 * addresses, and proves that packets of the full size reach them. It touches no device. */
#pragma once

#include "dataplane/address.h"
#include "dataplane/dataplane.h"

#define ETHER_TYPE_LINEWARP 0x88B5
#define ENVELOPE_MAGIC 0xE7
#define ENVELOPE_VERSION 1
#define PACKET_LIMIT (RTE_ETHER_HDR_LEN + 9216)
#define UDP_HEADERS 28 /* IPv4's and UDP's */
#define DSCP_SHIFT 2   /* within IPv4's type of service */
#define NO_WORKER UINT32_MAX
#define FRAMING_TICK (10 * MILLISECOND)

enum envelope_kind {
    ENVELOPE_FRAME,
    ENVELOPE_PROBE, /* of any size */
    ENVELOPE_ECHO,  /* holds a struct echo */
    ENVELOPE_ANNOUNCEMENT,
};

/* Little-endian. */
struct envelope {
    uint8_t magic;
    uint8_t version_and_kind; /* four bits each, the version in the high ones */
    uint16_t size;            /* of what follows, since a short packet is padded */
    uint16_t to, from;        /* workers */
    uint32_t run;             /* keeps the runs on one network apart */
};

struct echo {
    uint16_t probe_size, mtu;
};

/* Where the sender's node is. */
struct announcement {
    rte_be32_t ip;
    uint32_t first_port;
};

/* Of a node. Raw Ethernet uses only the MAC address, and a udp port all but that. */
struct location {
    struct rte_ether_addr mac; /* of the next hop; broadcast while unknown or in doubt */
    uint16_t first_port;
    rte_be32_t ip;
};

struct neighbour {
    struct location location;
    struct rte_ether_addr claimed; /* the source of its last packet */
    bool is_fixed;                 /* by the scenario or by ARP: its packets teach nothing */
    bool is_proven;                /* a packet of the full size has reached it */
    bool has_moved;                /* from where the scenario has it, or back */
    bool awaits_echo;
    uint16_t contact; /* the worker that was last heard */
    uint16_t mtu;     /* by its last echo */
    uint32_t probes, small_echoes;
    uint64_t heard_at, doubted_until; /* 0: never */
    uint64_t announced_tick;
    rte_be32_t next_hop;
};

struct framing_options {
    const struct dataplane_options *dataplane;
    uint32_t worker; /* in the run */
    struct rte_ether_addr address;
    uint32_t mtu;
    bool is_point_to_point; /* so there is nothing to find or prove */
    bool offloads_checksum;
    void *context;
    void (*transmit)(void *context, uint32_t to, const void *packet, size_t size);
};

struct framing {
    struct framing_options options;
    const struct cluster_settings *cluster;
    struct neighbour *neighbours; /* one for each node */
    uint32_t workers, first_worker, run;
    rte_be32_t ip;  /* 0: raw Ethernet */
    bool is_socket; /* of a udp port */
    uint32_t header_size, frame_limit, dscp;
    /* The worker whose packet is being received from another place than its node's, or NO_WORKER.
     */
    uint32_t displaced;
    struct location displaced_at;
    uint64_t ticks;
    bool has_met_stranger;  /* a node of another run */
    struct error trouble;   /* a reason why the run cannot work */
    struct error suspicion; /* a reason why it may not */
};

enum verdict {
    VERDICT_FRAME,    /* for this worker's machine */
    VERDICT_FOREIGN,  /* looks like ours, but is not a whole packet of this run */
    VERDICT_HAND_ON,  /* for another worker of this node */
    VERDICT_FOR_ALL,  /* used, and of use to the node's other workers too */
    VERDICT_CONSUMED, /* used */
    VERDICT_IGNORED,  /* other traffic of the network */
};

struct unwrapped {
    enum verdict verdict;
    uint32_t worker; /* within the node, to hand on to */
    const uint8_t *frame;
    size_t size;
};

uint64_t framing_run_hash(const char *rendezvous);
bool framing_is_udp(const struct cluster_settings *cluster);
/* Of a worker, numbered within its node, on any port but udp. */
rte_be16_t framing_udp_port(const struct cluster_settings *cluster, uint32_t worker);
/* Writes UDP_HEADERS bytes, for a datagram that holds `size`. */
void framing_write_udp(struct sockaddr_in from, struct sockaddr_in to, size_t size, uint32_t dscp,
                       bool with_checksum, uint8_t *headers);

void framing_init(struct framing *framing, const struct framing_options *options);
void framing_free(struct framing *framing);

/* An answer goes to where the packet came from, so that a stray process can be told to leave. */
static inline const struct location *framing_locate(const struct framing *framing, uint32_t worker)
{
    return UNLIKELY(worker == framing->displaced)
               ? &framing->displaced_at
               : &framing->neighbours[worker / framing->workers].location;
}

static inline struct sockaddr_in framing_socket_of(const struct framing *framing, uint32_t worker)
{
    const struct location *location = framing_locate(framing, worker);
    return address_of_socket(location->ip, location->first_port + worker % framing->workers);
}

/* Is a packet from there the neighbour's own? */
bool framing_is_at(const struct neighbour *neighbour, const struct location *source);
void framing_send_control(const struct framing *framing, enum envelope_kind kind, uint32_t to,
                          const void *body, size_t size);

/* Returns the packet's size, or 0 while the next hop's address is unknown. */
size_t framing_wrap(const struct framing *framing, uint32_t to, const void *frame, size_t size,
                    uint8_t *packet);
/* Takes any bytes. `is_first_hand` is false for a packet that another worker has seen. `source` is
 * NULL but for a datagram that has just come from a udp port. Until framing_end_packet(), what is
 * wrapped for the packet's sender goes back to its source. */
struct unwrapped framing_unwrap(struct framing *framing, const uint8_t *packet, size_t size,
                                const struct sockaddr_in *source, bool is_first_hand, uint64_t now);

static inline void framing_end_packet(struct framing *framing)
{
    framing->displaced = NO_WORKER;
}

/* Every FRAMING_TICK. */
void framing_tick(struct framing *framing, uint64_t now);
