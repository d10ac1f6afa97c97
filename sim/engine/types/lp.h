/* An LP as its worker keeps it. With a small state, all that an event needs is in one cache line;
 * what only some LPs need is in its cold part. */
#pragma once

#include "sim/engine/types/entry.h"

#include <linewarp/lp.h>
#include <string.h>

#define LP_ALIGNMENT 16

/* What a handler may write lies between red zones, or is a state small enough to be isolated: see
 * guard/bounds.h. The padding at its end is red either way. */
#define RED_ZONE 64
#define RED_BYTE 0xdb
#define ISOLATED_LIMIT 256

static inline size_t state_room(size_t size)
{
    return round_up(size ? size : 1, LP_ALIGNMENT);
}

/* A state that may be pointed to from outside has to stay in place. */
static inline size_t state_zone(const lw_lp_type *type)
{
    bool is_isolated = type->state_size <= ISOLATED_LIMIT && type->saving != LW_SAVE_CALLBACKS &&
                       !type->own_undo_items && !type->release;
    return is_isolated ? 0 : RED_ZONE;
}

static inline size_t state_footprint(const lw_lp_type *type)
{
    return state_room(type->state_size) + 2 * state_zone(type);
}

/* Call it before filling the bytes in: it may paint the last few of them too. */
static inline void paint_red(char *bytes, size_t size, size_t zone)
{
    memset(bytes - zone, RED_BYTE, zone);
    memset(bytes + state_room(size) - LP_ALIGNMENT, RED_BYTE, LP_ALIGNMENT + zone);
}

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
    uint32_t timer; /* the serial number of the timer whose data this is, or 0 */
    uint64_t zone : 8;
    uint64_t saved_in : 56; /* the execution that last saved all of it */
};

static inline char *block_data(const struct block *block)
{
    return (char *)(block + 1) + block->zone;
}

struct slot {
    struct block *block;
    uint32_t next_free;
    uint32_t loan; /* see guard/bounds.c */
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
    struct {                       /* of a created LP's id, by an LP with the same home */
        const struct event *birth; /* or NULL */
        struct key by;             /* of the creating event */
    } claim;
};

struct lp_cold *lp_add_cold(struct lp *lp, struct pool *pool);

static inline struct lp_cold *lp_cold(struct lp *lp, struct pool *pool)
{
    return lp->cold ? lp->cold : lp_add_cold(lp, pool);
}
