/* Endpoints on a seeded fake network. Each has a listener that checks what the link promises. */
#pragma once

#include "proto/frame.h"
#include "support/harness.h"

#define PEERS 64
#define TEST_FRAME_LIMIT 1500

struct packet {
    struct packet *next;
    uint64_t arrival;
    uint32_t from, to;
    size_t size;
    _Alignas(8) uint8_t bytes[TEST_FRAME_LIMIT];
};

struct stream {
    uint64_t written, read;                                 /* records */
    uint64_t time_set[TIME_TOPICS], time_seen[TIME_TOPICS]; /* counts of values */
    uint64_t times_delivered;
};

struct peer {
    struct network *network;
    struct endpoint_options options;
    struct scenario scenario;
    struct pool pool;
    struct membership membership;
    struct endpoint *endpoint;
    enum endpoint_state state;
    uint64_t offer;
    bool stalled;
    struct packet *queue;         /* by arrival */
    uint64_t sending, receiving;  /* until when each direction of the cable is busy */
    struct stream streams[PEERS]; /* with each other peer */
    uint64_t bytes_read;
};

struct network {
    uint64_t now, step, random, nonces;
    uint64_t latency, jitter;
    uint64_t frame_ns;      /* on a cable; 0: no limit */
    uint64_t switch_frames; /* queued for one receiver; 0: no limit */
    uint64_t overflows, broken_promises;
    bool unchecked; /* records are only walked */
    /* Sees every frame; false drops it. */
    bool (*filter)(struct network *network, struct packet *packet);
    struct packet *tape; /* see network_record() */
    uint32_t count, parents[PEERS];
    struct peer peers[PEERS + 1];
    struct peer *twin; /* or NULL; it follows the others in `peers` */
};

/* How many seeds a test tries: the usual number, times LINEWARP_SOAK if that is set. */
uint64_t seed_count(uint64_t usual);

/* Peers in a binary tree, none of them started. Their options and scenarios may still be changed.
 */
struct network *network_create(uint32_t count, uint64_t seed);
/* Asserts that no promise was broken and no memory kept. */
void network_destroy(struct network *network);
void network_set_faults(struct network *network, struct fault_settings faults);
uint64_t network_random(struct network *network, uint64_t below);

void network_step(struct network *network);
void network_run(struct network *network, uint64_t span);
/* True if all started peers come to be in that state within the span. */
bool network_reach(struct network *network, enum endpoint_state state, uint64_t span);
/* Starts those that are not started, and asserts that the run begins. */
void network_join(struct network *network);
/* True if all records and the last TIME values arrive within the span. */
bool network_drain(struct network *network, uint64_t span);
struct link_counters network_counters(const struct network *network);

/* Filters. The second keeps a copy of every frame on the tape. */
bool network_drop_all(struct network *network, struct packet *packet);
bool network_record(struct network *network, struct packet *packet);
void network_replay(struct network *network);

/* A second process for the peer's worker, not started. Both get that worker's frames. */
struct peer *network_add_twin(struct network *network, const struct peer *peer);

/* As a new process at the same site. */
void peer_start(struct peer *peer);
/* As a new incarnation within the same process. */
void peer_rejoin(struct peer *peer);
void peer_kill(struct peer *peer);
void peer_write(struct peer *peer, uint32_t to, size_t size);
void peer_set_time(struct peer *peer, uint32_t to, unsigned topic);
/* Writes full frames until the window is closed. */
void peer_saturate(struct peer *peer, uint32_t to);
bool peer_ended(const struct peer *peer, enum farewell_cause cause, const char *words);
