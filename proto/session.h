/* Joining, watching and leaving a run, by greetings between parent and child.
 *
 * A greeting states all that its sender has to say, so any may be lost and the newest wins. Each
 * endpoint is one incarnation of its worker, and believes only greetings that echo its own. It
 * takes up with another incarnation of a neighbour only if that also echoes the edge's round, which
 * then moves on: so no greeting of an older incarnation can ever displace a newer one. Whether a
 * process may hold the place at all is decided in admission.c. */
#pragma once

#include "proto/endpoint.h"
#include "proto/frame_auth.h"

struct offer {
    _Alignas(16) uint8_t bytes[OFFER_LIMIT];
};

/* Another process that claims a place which is held. */
struct rival {
    uint64_t incarnation; /* 0: there is none */
    uint64_t heard_at;
    uint32_t round; /* that began when it came */
    bool is_judged;
};

struct session_edge {
    uint32_t peer;
    uint32_t round, peer_round, echoed_round;
    uint32_t revision;            /* of a child's offer */
    uint64_t incarnation, serial; /* the peer's; 0: none is known */
    enum greeting_stage stage;    /* the peer's */
    bool parted;                  /* nothing more is owed to the peer */
    uint32_t farewells_left;      /* once the peer is known to be leaving */
    uint64_t heard_at;            /* in waking time */
    uint64_t greet_at, interval;
    struct claim claim; /* the holder's; a site of 0: the place is free */
    bool is_leased;     /* the run has gone on with that site */
    uint64_t displaced_site;
    struct rival rival;
    struct offer offer;
};

struct parsed_greeting {
    struct greeting greeting;
    struct claim claim;
    const uint8_t *body;
    size_t body_size;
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

    struct membership *membership, own_membership;
    bool is_member; /* as this worker's greetings have it */
    uint64_t snapshot, last_stray;
    struct error refusal; /* of the first living process that did not fit */
    uint64_t refused_at;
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

/* While joining: leaves without a word. */
void session_abandon(struct session *session, const char *reason);

/* session.c acts as time passes. */
void session_set_clock(struct session *session, uint64_t now);
void session_start(struct session *session, uint64_t epoch);
/* There is news for the peer: greet at once, and repeat quickly. */
void session_hurry(struct session *session, struct session_edge *edge);
bool session_awaits(const struct session *session, const struct session_edge *edge);
/* Frees the place, so that joining goes on with whoever comes next. */
void session_vacate(struct session *session, struct session_edge *edge);
struct claim session_claim(const struct session *session);
/* The first node that is known to be missing, but for what the worker `asker` has said. */
uint32_t session_awaited_node(const struct session *session, uint32_t asker);

/* greeting.c reads and writes frames. */
void session_greet(struct session *session, const struct session_edge *edge);
/* Gives a stranger what it needs to prove itself, and remembers nothing of it. */
void session_challenge(struct session *session, const struct greeting *heard, uint32_t round);
void session_dismiss(struct session *session, const struct greeting *heard, const char *reason);
struct error greeting_reason(const struct parsed_greeting *heard);

/* admission.c judges who belongs. */
/* What keeps the sender from being part of this run, or NULL. */
const char *admission_misfit(const struct session *session, const struct greeting *greeting);
bool admission_is_open_to(const struct session *session, const struct session_edge *edge,
                          const struct claim *claim);
bool admission_awaits_holder(const struct session_edge *edge);
bool admission_ignores_farewell(const struct session *session, const struct session_edge *edge,
                                const struct parsed_greeting *heard);
void admission_take_misfit(struct session *session, const struct parsed_greeting *heard,
                           const char *fault);
void admission_take_rival(struct session *session, struct session_edge *edge,
                          const struct parsed_greeting *heard);
void admission_take_dismissal(struct session *session, struct session_edge *edge,
                              const struct parsed_greeting *heard, bool is_misfit);
void admission_note_stray(struct session *session, const struct greeting *greeting,
                          const char *fault);
/* `is_unfit`: by its own verdict, and not by a dismissal. */
void admission_withdraw(struct session *session, bool is_unfit, const char *reason);

static inline bool greeting_wants_answer(const struct greeting *greeting)
{
    return greeting->frame.flags & FRAME_ANSWER;
}

static inline uint32_t session_node_of(const struct session *session, uint32_t worker)
{
    return membership_node(session->membership, worker / session->layout.workers_per_node);
}
