/* The record of events that can still be undone. A step is one execution of one event; it is
 * followed by its items, each of which undoes one thing that the handler did. Steps are appended to
 * one buffer per worker, chained per LP, and swept out in bulk once final. */
#pragma once

#include "sim/engine/lp.h"

enum step_flag {
    STEP_COMMIT_WORK = 1, /* some item has more to do at commit than be forgotten */
    STEP_NO_REDO = 2,     /* some item cannot be rolled forward */
    STEP_COUNTS = 4,      /* the handler was called */
    STEP_DISCARDED = 8,
    STEP_IMAGE = 16, /* its LP is saved by checkpoints */
};

struct step {
    struct event *event; /* NULL once undone or committed */
    struct step *previous, *next;
    uint64_t digest;
    uint64_t lp_now; /* these two are swapped with the LP's */
    uint32_t lp_sends;
    uint32_t units : 27, flags : 5;
};

/* Undoing BYTES or SLOT swaps old and new, so doing it again rolls the event forward. */
enum item_kind {
    ITEM_BYTES,       /* data: the other value of the bytes at `address` */
    ITEM_SLOT,        /* data: struct slot_change */
    ITEM_SENT,        /* `event`, on this worker */
    ITEM_SENT_REMOTE, /* data: struct remote_send */
    ITEM_PRINTED,     /* data: the text */
    ITEM_OBSERVED,    /* data: struct observation */
    ITEM_HANDLED,     /* data: the payload, for the commit callback */
    ITEM_OWN,         /* data: struct own_item */
    ITEM_CHECKPOINT,  /* `image`, from before the event */
    ITEM_BIRTH,
    ITEM_END,
    ITEM_REUSED, /* a held send that the event has made again */
};

struct item {
    union {
        void *address;
        struct event *event;
        struct image *image;
        uint64_t ticket;
    };
    uint32_t size; /* of its data */
    uint16_t kind;
    uint16_t back; /* bytes to the item before it, or 0 */
};

struct slot_change {
    struct slot slot;
    struct memory_marks marks;
    uint32_t ref;
};

struct remote_send {
    struct message message;
    uint32_t worker;
    char data[];
};

struct own_item {
    void (*undo)(void *), (*clean_up)(void *);
    char data[];
};

struct history {
    char *start, *top, *end;
    char *sweep_at;         /* sweeping sooner would move more than it frees */
    struct key swept_below; /* the commit bound at the last sweep */
    struct item *newest;    /* of the open step */
};

#define HISTORY_UNIT ((size_t)16)
#define INLINE_ITEM_DATA 256 /* more goes to the pool, so that a sweep moves little */

static inline size_t step_size(const struct step *step)
{
    return step->units * HISTORY_UNIT;
}

static inline size_t item_size(size_t data_size)
{
    size_t inline_size = data_size <= INLINE_ITEM_DATA ? data_size : sizeof(void *);
    return sizeof(struct item) + round_up(inline_size, HISTORY_UNIT);
}

static inline void *item_data(struct item *item)
{
    return item->size <= INLINE_ITEM_DATA ? (void *)(item + 1) : *(void **)(item + 1);
}

static inline struct item *item_after(struct item *item)
{
    return (struct item *)((char *)item + item_size(item->size));
}

static inline struct item *step_items(struct step *step)
{
    return (struct item *)(step + 1);
}

static inline struct item *step_end(struct step *step)
{
    return (struct item *)((char *)step + step_size(step));
}

/* Makes the step its LP's last. */
static inline void step_link(struct step *step)
{
    struct lp *lp = step->event->lp;
    step->event->flags |= EVENT_EXECUTED;
    step->previous = lp->last;
    (lp->last ? lp->last : step)->next = step; /* no branch: it would be a coin toss */
    step->next = NULL;
    lp->last = step;
}

#define FOR_EACH_ITEM(name, step)                                           \
    for (struct item * (name) = step_items(step); (name) != step_end(step); \
         (name) = item_after(name))
