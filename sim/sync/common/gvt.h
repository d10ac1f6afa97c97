/* Global virtual time, with nobody stopped, after Mattern, "Efficient Algorithms for Distributed
 * Snapshots and Global Virtual Time Approximation".
 *
 * Waves of TIME messages go down a tree and up again. Every message has the colour of its sender's
 * epoch. A wave that finds all messages of the last epoch received ends this one, and yields the
 * least of the workers' next keys and of the keys sent in this epoch.
 *
 * GVT is no use to the worker that is furthest behind, since it is that worker's own time. So a
 * wave also finds how early the other workers can affect it. */
#pragma once

#include "sim/sync/protocol.h"

struct gvt_value {
    struct key next, in_flight; /* lookahead may be added to the first, but not to the second */
    /* A worker's reach is the earliest time at which it can affect another. */
    uint64_t least_reach, second_reach;
    uint64_t slowest; /* the worker with the least */
};

struct gvt_report {
    uint64_t wave;
    int64_t unreceived; /* of the last epoch's colour */
    struct gvt_value value;
};

struct gvt {
    struct gvt_value value; /* the latest known */
    /* No anti-message is under way, or will be, for an event sent before this time. It lags `value`
     * by an epoch, because an anti-message counts with its event's key and not its cause's. */
    uint64_t settled;
    uint64_t epoch;
    int64_t balance[2]; /* sent less received, by colour */
    struct key least_sent;
    /* TIME never overtakes events, so those for the worker that gets this one's next TIME will have
     * arrived by then. That neighbour is the parent, or the root's first child. */
    uint32_t neighbour;
    uint64_t earliest_sent[2]; /* in this epoch: to other workers, and straight to the neighbour */
    uint64_t quiet;            /* as of this epoch's start: see gvt_quiet() */
    uint64_t self, lookahead;  /* to be set by those who want that */

    struct gvt_report subtree; /* of the current wave, so far */
    uint32_t awaited;          /* children that have not reported */
    bool has_reported;
    struct endpoint *endpoint;
    struct family family;
    unsigned topic;
};

void gvt_init(struct gvt *gvt, struct endpoint *endpoint, struct family family, unsigned topic);

/* Counts an event or anti-message, and returns its colour. */
static inline unsigned gvt_count_sent(struct gvt *gvt, const struct key *key)
{
    unsigned colour = gvt->epoch & 1;
    gvt->balance[colour]++;
    key_lower(&gvt->least_sent, key);
    return colour;
}

/* Also needed by those who want gvt_quiet(). */
static inline void gvt_note_reach(struct gvt *gvt, uint64_t time, bool is_for_neighbour)
{
    uint64_t *earliest = &gvt->earliest_sent[is_for_neighbour];
    *earliest = min_u64(*earliest, time);
}

static inline void gvt_count_received(struct gvt *gvt, unsigned colour)
{
    gvt->balance[colour]--;
}

/* Takes a TIME message of its topic. False if it is malformed. */
bool gvt_receive(struct gvt *gvt, uint32_t from, const void *value, size_t size);

static inline bool gvt_wants_report(const struct gvt *gvt)
{
    return gvt->awaited == 0 && !gvt->has_reported;
}

/* `next` must reflect all messages that have been counted as received. */
void gvt_report(struct gvt *gvt, const struct key *next);

/* No event or anti-message below this key is under way, or will be sent. */
static inline struct key gvt_safe(const struct gvt *gvt, uint64_t lookahead)
{
    struct key safe = key_after(&gvt->value.next, lookahead);
    key_lower(&safe, &gvt->value.in_flight);
    return safe;
}

/* Before this time, nothing comes to this worker except in answer to what it sends from now on. */
static inline uint64_t gvt_quiet(const struct gvt *gvt)
{
    return min_u64(gvt->quiet, add_saturating(gvt->least_sent.time, gvt->lookahead));
}
