/* One short measurement of `linewarp linktest`: the round trip or the rate between two nodes. The
 * near node leads. The far node only answers what it is sent, so the two need not agree on a
 * schedule. */
#pragma once

#include "proto/endpoint.h"

/* An event's size on the wire: a record's head, a key, a receiver and a small payload. */
#define TRIAL_EVENT_SIZE 40
#define TRIAL_PING_LIMIT 20000

enum path {
    PATH_BARE,  /* the port alone: no sequence numbers, checksums or retransmission */
    PATH_LINK,  /* the reliable link */
    PATH_KEYED, /* the same, with every frame authenticated */
    PATH_COUNT,
};

enum trial_kind {
    TRIAL_PING,
    TRIAL_FLOOD,
    TRIAL_KINDS,
};

enum trial_record {
    RECORD_PING,
    RECORD_PONG,
    RECORD_EVENT,
    TRIAL_RECORDS, /* kinds from here on are not a trial's */
};

struct trials {
    struct wire wire;
    uint32_t self, node_count;
    struct endpoint *endpoints[PATH_COUNT]; /* but for the bare path */

    /* As the near node. */
    enum path path;
    enum trial_kind kind;
    uint32_t far, number;
    uint64_t began, asked_at, heard_at;
    bool is_waiting;
    uint64_t sent, acknowledged; /* frames or events */
    uint64_t delivered;          /* bytes of events, as the far node has told */
    uint32_t *round_trips;       /* in ns; each ping adds one */
    size_t round_trip_count;
    uint8_t *filler; /* a frame of any size */

    /* As the far node. */
    uint32_t counted_trial;
    uint64_t counted_bytes;
};

void trial_begin(struct trials *trials, enum path path, enum trial_kind kind, uint32_t far,
                 uint64_t now);
/* True once the trial is over. */
bool trial_step(struct trials *trials, uint64_t now);
/* Of a flood that is over. */
double trial_bits_per_second(const struct trials *trials);

/* False if it is not a frame of the bare path. */
bool trial_receive_frame(struct trials *trials, const void *frame, size_t size, uint64_t now);
/* A ping or a pong. Events need only be added to `counted_bytes`. */
void trial_receive_record(struct trials *trials, enum path path, uint32_t from,
                          struct record record, uint64_t now);
