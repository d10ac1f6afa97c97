/* The record of events that can still be undone. A step is one execution of one event; it is
 * followed by its items, each of which undoes one thing that the handler did. Steps are appended to
 * one buffer per worker, chained per LP, and swept out in bulk once final. */
#pragma once

#include "sim/engine/guard/guard.h"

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
    uint8_t kind;
    uint8_t units; /* to the next item */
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
    char data[]; /* kept only for lazy cancellation, or for an outlet's `commit` */
};

struct own_item {
    void (*undo)(void *), (*clean_up)(void *);
    char data[];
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
    return (struct item *)((char *)item + item->units * HISTORY_UNIT);
}

static inline struct item *step_items(struct step *step)
{
    return (struct item *)(step + 1);
}

static inline struct item *step_end(struct step *step)
{
    return (struct item *)((char *)step + step_size(step));
}

/* Once no step is left in it. */
static inline void history_clear(struct history *history)
{
    history->top = history->oldest = history->trim_at = history->start;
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

/* items.c */
void save_many_bytes(struct engine *engine, void *address, size_t size);
void item_append_remote_send(struct engine *engine, uint32_t worker, const struct message *message,
                             const void *data, uint64_t ticket);
void item_swap(struct lp *lp, struct item *item);

static ALWAYS_INLINE void memory_swap_slot(struct lp_memory *memory, struct slot_change *change)
{
    struct slot_change other = {memory->slots[change->ref - 1], memory->marks, change->ref};
    memory->slots[change->ref - 1] = change->slot;
    memory->marks = change->marks;
    *change = other;
}

/* Kept free at the end of the history, so that a step can always be opened and closed. */
#define HISTORY_SLACK ((size_t)1 << 20)

/* Adds an item to the open step. The caller fills in its data. */
static ALWAYS_INLINE struct item *item_append(struct engine *engine, enum item_kind kind,
                                              size_t data_size, unsigned step_flags)
{
    struct history *history = &engine->history;
    struct item *item = (struct item *)history->top;
    history->top += item_size(data_size);
    if (UNLIKELY(history->top > history->end))
        engine->guard.call_limit = 0;
    item->size = (uint32_t)data_size;
    item->kind = (uint8_t)kind;
    item->units = (uint8_t)(item_size(data_size) / HISTORY_UNIT);
    item->back = history->newest ? (uint16_t)((char *)item - (char *)history->newest) : 0;
    history->newest = item;
    if (UNLIKELY(data_size > INLINE_ITEM_DATA)) {
        *(void **)(item + 1) = pool_allocate(&engine->pool, data_size);
        step_flags |= STEP_COMMIT_WORK;
    }
    engine->history.step_flags |= step_flags;
    return item;
}

static ALWAYS_INLINE void save_bytes(struct engine *engine, void *address, size_t size)
{
    if (size == HISTORY_UNIT) {
        struct item *item = item_append(engine, ITEM_BYTES, HISTORY_UNIT, 0);
        item->address = address;
        memcpy(item + 1, address, HISTORY_UNIT);
        return;
    }
    if (UNLIKELY(size > INLINE_ITEM_DATA)) {
        save_many_bytes(engine, address, size);
        return;
    }
    struct item *item = item_append(engine, ITEM_BYTES, size, 0);
    item->address = address;
    if (size == 2 * HISTORY_UNIT)
        memcpy(item + 1, address, 2 * HISTORY_UNIT);
    else
        memcpy(item_data(item), address, size);
}

/* rollback.c */
void roll_back_after(struct engine *engine, struct lp *lp, const struct key *key);
void roll_back_through(struct engine *engine, struct event *event, bool may_hold);
void roll_back_all(struct engine *engine);
void roll_back_from(struct engine *engine, struct key key); /* in every LP */
/* Marks the event. What it has done is undone by the next finish_cancellations(). */
void cancel_event(struct engine *engine, struct event *event, uint32_t depth);
void finish_cancellations(struct engine *engine);
void step_discard(struct engine *engine, struct step *step);
void step_swap_clock(struct step *step, struct lp *lp);

/* commit.c */
void announce_commit(struct engine *engine, const struct event *event, const void *data,
                     size_t size);
void commit_lp(struct engine *engine, struct lp *lp);
void commit_oldest(struct engine *engine, const struct key *bound);
void commit_below(struct engine *engine, const struct key *bound);
void pack_history(struct engine *engine);
void item_release(struct engine *engine, struct item *item);

/* lazy.c */
struct send {
    struct message message;
    uint32_t worker;
    const void *data;
};

bool item_as_send(const struct engine *engine, struct item *item, struct send *send);
void lazy_hold(struct engine *engine, struct step *step, bool changed_nothing);
bool lazy_roll_forward(struct engine *engine, struct event *event);
struct held *lazy_take(struct event *event);
bool lazy_reuse_send(struct engine *engine, uint32_t worker, const struct message *message,
                     const void *data);
void lazy_release(struct engine *engine, struct held *held);
void lazy_note_change(struct lp *lp);
void lazy_release_all(struct engine *engine, struct lp *lp);
void lazy_release_everywhere(struct engine *engine);
bool step_changed_nothing(struct step *step);

/* checkpoint.c */
void checkpoint_if_due(struct engine *engine, struct lp *lp);
bool checkpoint_commit(struct engine *engine, struct step *step);
void checkpoint_restore(struct engine *engine, struct lp *lp, struct image *image);

/* records.c: `time` is that of the event before which the checkpoint was taken. */
void records_add_checkpoint(struct engine *engine, uint64_t time);
void records_remove_checkpoint(struct engine *engine, uint64_t time);
