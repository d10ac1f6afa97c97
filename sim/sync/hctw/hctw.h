/* Local Time Warp, after Rajaei, Ayani and Thorelli, "The Local Time Warp Approach to Parallel
 * Simulation". Time Warp runs inside each cluster. Between clusters only final messages travel,
 * from gateway to gateway, within windows that rounds of the HCTW algorithm agree on. */
#pragma once

#include "sim/sync/common/exchange.h"
#include "sim/sync/common/throttle.h"
#include "sim/sync/hctw/output_queue.h"
#include "sim/sync/hctw/round.h"

enum hctw_record {
    RECORD_CROSSING = EXCHANGE_RECORDS_END, /* a final event for another cluster; two kinds */
    RECORD_HELD = RECORD_CROSSING + 2,      /* to the gateway: the first key of an output queue */
};

/* The next step on the way to a cluster. */
struct hop {
    struct link *link;
    struct round *leaves; /* if the step is to the other of a pair of clusters: their round */
    uint64_t least_delay;
    uint32_t leaf;
};

/* A worker of a cluster. */
struct hctw {
    /* The cluster's three clocks, as far as this worker knows them: IVT >= CVT >= OVT. */
    struct key ivt; /* all input below it has arrived */
    struct key cvt; /* nothing below it will run or be undone */
    struct key ovt; /* all output below it has left */

    struct exchange exchange;
    struct throttle throttle;
    double mean_window; /* by which IVT has lately advanced, in ticks */
    struct output_queue output;
    struct key held_as_told;
    uint64_t lookahead; /* between the cluster's workers */
    bool waits_for_timestamp;

    const struct sync_context *sync;
    const struct clusters *clusters;
    uint32_t leaf;
    struct hop hops[64]; /* to the leaves last sent to */

    /* A gateway has a round for each cluster that it serves, from its own leaf outward. */
    struct round *rounds;
    uint32_t round_count;
    struct group_schedule *schedule; /* with every change that has passed the gateway; or NULL */
    struct backoff backoff;          /* of the waves that compute CVT */
    struct key *held_by;             /* by rank in the cluster */

    uint64_t moderate_events, released, withdrawn;
};

/* gateway.c: the way of a message between clusters. */
void gateway_init(struct hctw *hctw);
/* Learns the changes to groups that a snapshot has brought. */
void gateway_resume(struct hctw *hctw);
struct outlet gateway_outlet(struct hctw *hctw);
bool gateway_receive(struct hctw *hctw, uint32_t from, struct record record);
/* Sends on what the release rule lets go, and moves OVT up to CVT. */
void deliver_output_window(struct hctw *hctw);
/* The round in which this gateway meets that worker, or NULL. */
struct round *gateway_round_with(const struct hctw *hctw, uint32_t worker);
