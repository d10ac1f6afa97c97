/* One worker's connection to a run: its reliable links to other workers, and its part in joining
 * the run, noticing dead peers and leaving. Those last three travel only between parent and
 * child in the workers' tree, so their cost for one worker does not grow with the run. */
#pragma once

#include "base/error.h"
#include "base/pool.h"
#include "base/scenario.h"
#include "proto/link.h"
#include "proto/machine.h"
#include "proto/membership.h"
#include "proto/stopwatch.h"

#define NO_WORKER UINT32_MAX
#define OFFER_LIMIT 256

/* What all workers of a run must agree on. A refusal says which part differs. */
struct identity {
    uint64_t version, scenario, model, inputs;
};

struct listener {
    void *context;
    /* Whole records, in order and exactly once; walk them with record_next(). The callbacks may
     * write to any link. */
    void (*records)(void *context, uint32_t from, const uint8_t *records, size_t size);
    /* A topic's newer value, after all records that were written before it was set. */
    void (*time)(void *context, uint32_t from, unsigned topic, const void *value, size_t size);
    /* While joining: fold a child's offer into `offer`. May be NULL. */
    void (*combine_offers)(void *context, void *offer, const void *child_offer);
    /* Whether a run can begin on that agreement. If not, it makes nobody a member. May be NULL. */
    bool (*is_viable)(const void *agreement);
    /* A frame of the links' next epoch has come. It is dropped unless this calls
     * endpoint_next_epoch(). May be NULL. */
    void (*next_epoch)(void *context);
};

struct endpoint_options {
    const struct scenario *scenario; /* for the layout, window, time-outs and faults */
    uint32_t self, worker_count;
    const uint32_t *parents; /* of every worker; worker 0 is the root, with NO_WORKER */
    struct identity identity;
    uint64_t nonce;           /* differs from start to start; the root's becomes the run's epoch */
    uint64_t join_timeout_ns; /* 0: the scenario's */
    const void *offer; /* up to OFFER_LIMIT bytes, such as the snapshots that this worker holds */
    size_t offer_size;
    uint64_t snapshot;             /* the newest complete one among them, or 0 */
    struct membership *membership; /* the node's; NULL: this endpoint is a site of its own */
    struct pool *pool;
    struct stopwatch *stopwatch; /* or NULL */
    struct wire wire;
    struct listener listener;
};

enum endpoint_state {
    ENDPOINT_JOINING,
    /* All have joined. The listener is called only in this state, and only after a poll has
     * returned it. */
    ENDPOINT_RUNNING,
    ENDPOINT_LEAVING,
    ENDPOINT_LEFT,
};

enum farewell_cause {
    FAREWELL_ENDED, /* by endpoint_leave() */
    FAREWELL_REFUSED,
    FAREWELL_SILENCE,     /* a peer never came, or stopped answering */
    FAREWELL_TURNED_AWAY, /* this node alone leaves; for the others, a peer is lost */
};

/* Why the run ended, as every worker within reach comes to know it. */
struct farewell {
    enum farewell_cause cause;
    uint8_t code; /* the leaver's own */
    struct error reason;
};

static inline bool farewell_is_refusal(const struct farewell *farewell)
{
    return farewell->cause == FAREWELL_REFUSED || farewell->cause == FAREWELL_TURNED_AWAY;
}

struct endpoint *endpoint_create(const struct endpoint_options *options);
void endpoint_destroy(struct endpoint *endpoint);

void endpoint_receive(struct endpoint *endpoint, const void *frame, size_t size, uint64_t now);
/* Does what is due: greetings, TIME, ACKs, retransmissions, heartbeats. Cheap when nothing is. */
enum endpoint_state endpoint_poll(struct endpoint *endpoint, uint64_t now);
/* No poll before this time has anything to do, unless another call comes between. */
uint64_t endpoint_due(const struct endpoint *endpoint);
/* Sends every part-filled frame. */
void endpoint_flush(struct endpoint *endpoint);
/* For `faults.stall`: whether the caller is to skip this step. */
bool endpoint_is_stalled(struct endpoint *endpoint, uint64_t now);

/* Made on first use; the pointer stays valid. */
struct link *endpoint_link(struct endpoint *endpoint, uint32_t peer);
/* Bytes written that still wait for room in a window. A writer holds back while this is large. */
size_t endpoint_backlog(const struct endpoint *endpoint);
/* Frames wait long in some queue on their way. Or there is a backlog, and heavy loss says that the
 * network is to blame rather than a busy peer. */
bool endpoint_is_congested(const struct endpoint *endpoint);

/* All records that were written to any link have been delivered. */
bool endpoint_is_acknowledged(const struct endpoint *endpoint);
/* Drops all links, with what is under way on them, and keeps their frames out from now on. The
 * workers stay joined. Not for the listener's `records` and `time` to call. */
void endpoint_next_epoch(struct endpoint *endpoint);

/* The offers of all workers, combined. Valid from ENDPOINT_RUNNING on. */
const void *endpoint_agreement(const struct endpoint *endpoint);
/* The same on all workers, and new each time that they join. Valid from ENDPOINT_RUNNING on. */
uint64_t endpoint_epoch(const struct endpoint *endpoint);
/* Any worker may end the run for all; records still under way are given up. */
void endpoint_leave(struct endpoint *endpoint, uint8_t code, const char *reason);
/* For a node that cannot go on from the agreed snapshot: it leaves, and the run waits on. */
void endpoint_withdraw(struct endpoint *endpoint, const char *reason);
/* While joining: leaves without a word, as a node does that is about to start again. */
void endpoint_abandon(struct endpoint *endpoint, const char *reason);
/* Ends the epoch for all, as if a peer had been lost. */
void endpoint_rejoin(struct endpoint *endpoint, uint8_t code, const char *reason);
const struct farewell *endpoint_farewell(const struct endpoint *endpoint);
const struct link_counters *endpoint_counters(const struct endpoint *endpoint);
