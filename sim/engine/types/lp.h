/* An LP as its worker keeps it. With a small state, all that an event needs is in one cache line;
 * what only some LPs need is in its cold part. */
#pragma once

#include "sim/engine/types/entry.h"

enum life {
    LIFE_ALIVE,
    LIFE_UNBORN,
    LIFE_ENDED,
};

struct lp {
    uint64_t id;
    uint64_t now;      /* the time of its latest event */
    struct step *last; /* its latest event that can still be undone */
    struct lp_cold *cold;
    void *state;
    uint32_t sends; /* at `now` */
    uint16_t type;
    uint8_t life;
};

struct block {
    uint32_t size;
    uint32_t timer;    /* the serial number of the timer whose data this is, or 0 */
    uint64_t saved_in; /* the execution that last saved all of it */
    char bytes[];
};

struct slot {
    struct block *block;
    uint32_t next_free;
};

/* Reference r names slots[r - 1]. Slots are reused in an order that only the LP's own calls decide,
 * so references are the same under every layout. */
struct lp_memory {
    struct slot *slots;
    uint32_t capacity;
    struct memory_marks {
        uint32_t count, first_free;
        uint32_t timers; /* ever scheduled */
    } marks;
};

/* What periodic saving needs from before the LP's oldest step. */
struct checkpoints {
    struct image *base;
    struct entries since_base; /* committed events, to coast through */
    uint64_t latest_time;
    uint32_t events_since; /* the latest checkpoint; 0: the next step must take one */
    uint32_t latest_size;
};

struct lp_cold {
    struct lp_memory memory;
    struct checkpoints checkpoints;
    struct held *held;      /* undone steps with held anti-messages, earliest first */
    struct entries pending; /* under the two-level scheduler */
    uint32_t rank;          /* its place in that scheduler's heap */
    uint32_t pins;          /* events that name a created LP */
    struct lp *next_created;
};

struct lp_cold *lp_add_cold(struct lp *lp, struct pool *pool);

static inline struct lp_cold *lp_cold(struct lp *lp, struct pool *pool)
{
    return lp->cold ? lp->cold : lp_add_cold(lp, pool);
}
