/* The wire format, which docs/wire-format.md describes. A frame is a head, a body and a tag. The
 * structs have no padding and are copied in and out, since a port aligns nothing. */
#pragma once

#include "proto/endpoint.h"

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "the wire is little-endian");

#define FRAME_MAGIC 0x574c /* "LW" */
#define FRAME_VERSION 2
#define FRAME_TAG 8
#define FRAME_LEAST_LIMIT 512 /* every wire must carry frames of this size */
#define FRAME_LIMIT UINT16_MAX

#define WINDOW_LIMIT 256
#define SACK_WORDS (WINDOW_LIMIT / 64)
/* Counters start just short of the wrap, so that every run crosses it. */
#define FIRST_NUMBER UINT32_C(0xffffffc0)

enum frame_kind {
    FRAME_GREETING = 1,
    FRAME_LINK = 2,
    FRAME_VIEW_CHANGE = 3,
};

enum frame_flag {
    FRAME_KEYED = 1,  /* the tag is a MAC */
    FRAME_ANSWER = 2, /* the sender waits for an answer */
};

struct frame_head {
    uint16_t magic;
    uint8_t version, kind;
    uint16_t length; /* with head and tag, without the port's padding */
    uint16_t from, to;
    uint16_t flags;
    uint32_t run; /* a digest of what is simulated, and on which layout */
};

/* Followed by DATA (`data_size` bytes), the selective ACK, and TIME entries. */
struct link_head {
    struct frame_head frame;
    uint64_t epoch;      /* which start of the run */
    uint32_t sequence;   /* of the DATA */
    uint32_t stamp;      /* counts transmissions of DATA, repeated ones too */
    uint32_t ack;        /* the first sequence number that is missing */
    uint32_t echo;       /* the highest stamp received */
    uint16_t credit;     /* frames that may be sent, from `ack` on */
    uint16_t data_size;  /* 0: no DATA */
    uint16_t piece_size; /* the first bytes of DATA, which are part of a large record */
    uint8_t sack_words;  /* bit i: `ack` + i has arrived */
    uint8_t time_count;
};

/* Followed by the value. */
struct time_head {
    uint32_t serial;
    uint32_t behind; /* all DATA before this sequence number is delivered first */
    uint16_t topic, size;
};

struct run_layout {
    uint32_t worker_count, workers_per_node;
    uint64_t tree; /* a digest of every worker's parent */
};

enum greeting_stage {
    /* The sender has no proof yet that the receiver is alive. With FAREWELL_REFUSED and a reason,
     * it is a dismissal: the receiver has no place in the run. */
    STAGE_STRANGER,
    STAGE_WAITING,
    STAGE_READY,   /* the sender's whole subtree is there; to a parent, with the offer */
    STAGE_RUNNING, /* to a child that may not know it, with the agreement */
    STAGE_LEAVING, /* with the reason */
};

/* The same in every version of the format, so that versions can refuse each other by name. */
struct greeting {
    struct frame_head frame;
    uint64_t incarnation, echo_incarnation; /* the sender's, and the receiver's as last heard */
    uint32_t round, echo_round;             /* incarnations that each has met at the other end */
    uint64_t serial;
    struct identity identity;
    struct run_layout layout;
    uint64_t epoch;
    uint32_t revision; /* of the child's offer */
    uint8_t stage, cause, code, unused;
};

enum claim_flag {
    CLAIM_MEMBER = 1, /* the process has taken part in an epoch */
    CLAIM_ROOTED = 2, /* it is worker 0, or has met a parent that is rooted */
};

/* On what grounds the sender holds its place. It follows the greeting, from version 2 on. */
struct claim {
    uint64_t site, started_at;
    uint64_t snapshot;     /* the newest complete one that it holds, or 0 */
    uint32_t awaited_node; /* while joining: one that it knows to be missing, or NO_NODE */
    uint32_t flags;
    uint64_t view; /* a digest of it; 0: all nodes */
};

/* A call if it wants an answer, or else that answer. Its workers are numbered as in the scenario.
 */
struct view_change_frame {
    struct frame_head frame;
    uint64_t caller;     /* its incarnation */
    uint64_t is_running; /* the sender is */
    struct view view;
};

_Static_assert(sizeof(struct link_head) == 48 && sizeof(struct time_head) == 12 &&
                   sizeof(struct greeting) == 112 && sizeof(struct claim) == 40,
               "the wire format is fixed");

/* Order among numbers that wrap. */
static inline bool number_before(uint32_t a, uint32_t b)
{
    return (int32_t)(a - b) < 0;
}
