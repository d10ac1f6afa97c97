/* How nodes find out who is left, when the workers' tree is broken and its root may be gone.
 *
 * While it joins, each node's first worker calls the first workers of all other nodes, and each
 * answers with its view. A node that has run out of patience makes those that answer its next
 * view, if they are a majority. A node that hears of a newer view takes that. One that hears
 * that the run is going on without it leaves. tests/spin/quorum.pml checks these rules.
 *
 * This is also where a worker's rank becomes its place on the wire. */
#pragma once

#include "proto/session.h"

struct view_change {
    struct node_view *view; /* NULL: the run needs all its nodes */
    struct session *session;
    struct wire wire; /* the driver's */
    struct frame_auth auth;
    uint64_t call_at;
    uint64_t generation;     /* the highest of a view that leaves this node out */
    uint64_t *present_until; /* of each node; NULL unless this is a first worker */
};

/* Returns the wire for all other frames. The session need not be made yet. */
struct wire view_change_init(struct view_change *change, const struct endpoint_options *options,
                             struct session *session);
void view_change_destroy(struct view_change *change);
/* Takes an intact frame. */
void view_change_receive(struct view_change *change, const uint8_t *frame, size_t size,
                         uint64_t now);
/* After each poll of the session, which is often enough. */
void view_change_poll(struct view_change *change);
