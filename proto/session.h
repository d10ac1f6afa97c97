/* Joining, watching and leaving a run, by greetings between parent and child.
 *
 * A greeting states all that its sender has to say, so any may be lost and the newest wins. Each
 * endpoint is one incarnation of its worker, and believes only greetings that echo its own. It
 * takes up with another incarnation of a neighbour only if that also echoes the edge's round, which
 * then moves on: so no greeting of an older incarnation can ever displace a newer one. */
#pragma once

#include "proto/endpoint.h"
#include "proto/frame_auth.h"

struct offer {
    _Alignas(16) uint8_t bytes[OFFER_LIMIT];
};

struct session_edge {
    uint32_t peer;
    uint32_t round, peer_round;
    uint32_t revision;            /* of a child's offer */
    uint64_t incarnation, serial; /* the peer's; 0: none is known */
    enum greeting_stage stage;    /* the peer's */
    bool parted;                  /* nothing more is owed to the peer */
    uint32_t farewells_left;      /* once the peer is known to be leaving */
    uint64_t heard_at;            /* in waking time */
    uint64_t greet_at, interval;
    struct offer offer;
};

struct session {
    enum endpoint_state state;
    uint64_t due;
    struct frame_auth *auth;
    struct listener listener;
    struct identity identity;
    struct run_layout layout;
    uint32_t self;
    uint64_t incarnation, serial;
    uint64_t epoch; /* 0 until the run starts */

    uint64_t timeout_ns, join_timeout_ns, heartbeat_ns;
    /* Waking time leaves out this worker's own stalls, in which it could have heard nothing. */
    uint64_t now, awake, left_at;

    struct session_edge *edges, *parent; /* the parent is one of the edges, or NULL */
    uint32_t edge_count;
    bool ready, changed; /* the subtree is whole; it is not what it was */
    uint32_t revision;
    struct offer own_offer, offer; /* `offer` is the subtree's, and in the end the agreement */
    struct farewell farewell;

    struct {
        uint64_t since, heard_at;
        uint32_t greetings;
    } misfit; /* a worker with another layout, which answers may not reach */
};

void session_init(struct session *session, const struct endpoint_options *options,
                  struct frame_auth *auth);
void session_destroy(struct session *session);
/* What stands for the identity and the layout in every frame. */
uint32_t session_run(const struct session *session);

/* Takes an intact frame. */
void session_receive(struct session *session, const uint8_t *frame, size_t size, uint64_t now);
void session_poll(struct session *session, uint64_t now);
/* Does nothing if the session is already leaving. */
void session_leave(struct session *session, enum farewell_cause cause, uint8_t code,
                   const char *format, ...) PRINTF_LIKE(4, 5);

/* Shared by session.c, which acts as time passes, and greeting.c, which reads and writes frames. */
void session_set_clock(struct session *session, uint64_t now);
void session_start(struct session *session, uint64_t epoch);
/* There is news for the peer: greet at once, and repeat quickly. */
void session_hurry(struct session *session, struct session_edge *edge);
bool session_awaits(const struct session *session, const struct session_edge *edge);
void session_greet(struct session *session, const struct session_edge *edge);

static inline uint32_t session_node_of(const struct session *session, uint32_t worker)
{
    return worker / session->layout.workers_per_node;
}
