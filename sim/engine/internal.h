/* What the engine's own files share. Protocols use engine.h. */
#pragma once

#include "base/bytes.h"
#include "sim/engine/engine.h"
#include "sim/engine/history.h"
#include "sim/engine/ladder.h"
#include "sim/engine/two_level.h"
#include "sim/setup/group_schedule.h"

#include <setjmp.h>
#include <string.h>

enum run_mode {
    RUN_FINAL,       /* effects happen at once, and nothing is saved */
    RUN_SPECULATIVE, /* effects are items of the open step */
    RUN_COASTING,    /* only the LP's state changes */
};

/* A model's type, with the scenario's choice of saving applied. */
struct behaviour {
    lw_lp_type is;
    size_t copy_size; /* saved before each speculative event */
    bool is_plain;    /* saved by items, with no commit callback, in a group that always runs */
    bool by_image;    /* saved by checkpoints, with no items for state or memory */
};

/* Copies of final messages to other workers, each followed by its payload. */
struct send_log {
    struct outlet outlet; /* the protocol's */
    char *entries;        /* NULL if none is kept */
    size_t size, sweep_at, capacity;
};

struct engine {
    lw_lp running; /* first, so that a handler's lw_lp is its engine */
    struct event *event;
    struct step *step;
    unsigned step_flags;
    struct held *held; /* what the running event did before it was undone */
    enum run_mode mode;
    bool logs_changes;

    volatile bool in_handler;
    bool has_deferred; /* one of the next two waits for the handler to return */
    bool is_ending;
    struct clean_up *clean_ups;
    /* Once the pool has outgrown this, a handler's calls go through guard_check_call(). */
    volatile size_t call_limit;
    uint64_t executions, handler_seconds;

    uint64_t seed;
    struct key safe;
    uint64_t end;
    uint64_t digest, last_time;
    uint64_t frontier;      /* the latest time of any speculative event so far */
    uint64_t in_order_from; /* no pending event at or after this time is a straggler */
    struct behaviour *behaviours;
    const struct layout *layout;
    const struct model *model;
    size_t last_edge;
    char *lps;
    uint32_t worker, next_to_init, end_to_init;
    struct sync_settings settings;
    struct outlet outlet;
    struct printer printer;
    struct tally *tally;
    struct engine_counters counters;

    struct history history;
    /* Cancelled events whose effects are still to be undone, each with its depth for a time. */
    struct entries to_cancel;
    uint32_t cascade_depth; /* of the rollback under way */
    size_t queued, garbage;
    size_t budget, audit_at, pool_limit, history_capacity;
    struct {
        struct lp **chains;
        size_t count, capacity;
    } created;
    struct group_schedule *schedule; /* or NULL */
    struct lp stopper;               /* the receiver of EVENT_BROADCAST */

    bool is_finishing, has_pending;
    uint8_t stack_fill; /* verify's: what a handler finds in uninitialised variables */
    sigjmp_buf *escape;
    struct error failure;
    struct halt halt;

    struct send_log send_log;
    uint64_t scenario_end; /* `end` is lower while the engine is held */
    uint64_t reached;      /* above the events that `last_time` misses: uncounted, or loaded */

    struct pool pool, tally_pool;
    struct two_level two_level;
    struct ladder ladder;
    struct meter meter;
};

static inline struct engine *engine_of(lw_lp *lp)
{
    return (struct engine *)lp;
}

/* guard.c */
/* Failures of handlers on this thread jump to `escape`. Returns the one that this replaces. */
sigjmp_buf *guard_arm(struct engine *engine, sigjmp_buf *escape);
void guard_check_call(struct engine *engine);
void engine_halt_failed(struct engine *engine, const struct event *event);

/* lps.c */
void lps_create(struct engine *engine);
void lps_destroy(struct engine *engine);
void lps_visit(struct engine *engine, void (*visit)(struct engine *, struct lp *, void *), void *);
struct lp *lp_find_created(struct engine *engine, uint64_t id); /* unborn, if it was unknown */
void lp_unpin(struct engine *engine, struct lp *lp);
void lp_begin_life(struct engine *engine, struct lp *lp, uint16_t type);
void lp_release(struct engine *engine, struct lp *lp);

/* groups.c */
void groups_schedule_inits(struct engine *engine); /* of the LPs whose group starts late */
bool groups_init_is_stale(const struct engine *engine, const struct event *event);
bool groups_admit(struct engine *engine, const struct event *event);
void groups_check_send(struct engine *engine, lw_id to, lw_time delay);
void groups_change(struct engine *engine, const struct change *change);
void broadcast_apply(struct engine *engine, const struct event *event);

/* memory.c */
lw_ref memory_attach(struct engine *engine, struct lp *lp, struct block *block);
struct block *memory_detach(struct engine *engine, struct lp *lp, lw_ref ref);
struct block *memory_find(const struct lp *lp, lw_ref ref);
struct block *block_create(struct engine *engine, size_t size);
void block_free(struct engine *engine, struct block *block);
void memory_reserve(struct engine *engine, struct lp_memory *memory, uint32_t count);
void memory_swap_slot(struct lp_memory *memory, struct slot_change *change);
void memory_clear(struct engine *engine, struct lp_memory *memory);

/* effects.c */
void run_deferred(struct engine *engine, struct lp *lp);

/* timers.c */
bool timer_is_live(const struct event *event);
void timer_fire(struct engine *engine, struct event *event);

/* run.c */
void call_handler(struct engine *engine, struct event *event, const void *data, size_t size);
struct event *take_next_event(struct engine *engine);
void run_speculative(struct engine *engine, struct event *event);
void run_coasting(struct engine *engine, struct event *event);
void abandon_step(struct engine *engine);
uint32_t run_batch(struct engine *engine, uint32_t most, uint64_t horizon);

/* meter.c */
uint32_t run_timed_batch(struct engine *engine, uint32_t most, uint64_t horizon);
void save_many_bytes(struct engine *engine, void *address, size_t size);

/* send.c */
struct key send_key(struct engine *engine, lw_time delay);
void send_message(struct engine *engine, uint32_t worker, const struct message *message,
                  const void *data);
void check_payload(struct engine *engine, const void *data, size_t size);
void item_append_remote_send(struct engine *engine, uint32_t worker, const struct message *message,
                             const void *data, uint64_t ticket);

/* commit.c */
void announce_commit(struct engine *engine, const struct event *event, const void *data,
                     size_t size);
void commit_lp(struct engine *engine, struct lp *lp);

void item_release(struct engine *engine, struct item *item);

/* rollback.c */
void roll_back_after(struct engine *engine, struct lp *lp, const struct key *key);
void roll_back_through(struct engine *engine, struct event *event, bool may_hold);
void roll_back_all(struct engine *engine);
void step_discard(struct engine *engine, struct step *step);
void step_swap_clock(struct step *step, struct lp *lp);
void finish_cancellations(struct engine *engine);
void item_swap(struct lp *lp, struct item *item);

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
bool step_changed_nothing(struct step *step);

/* checkpoint.c */
void checkpoint_if_due(struct engine *engine, struct lp *lp);
bool checkpoint_commit(struct engine *engine, struct step *step);
void checkpoint_restore(struct engine *engine, struct lp *lp, struct image *image);
void checkpoints_drop(struct engine *engine, struct lp *lp);

/* send_log.c */
void send_log_add(struct engine *engine, const struct message *message, const void *data);
void send_log_save(const struct send_log *send_log, uint64_t time, struct bytes *bytes);

/* budget.c */
void budget_keep(struct engine *engine);
bool event_is_void(const struct event *event);

static inline enum activity switch_to(struct engine *engine, enum activity next)
{
    return stopwatch_switch(&engine->meter.stopwatch, next);
}

static inline bool has_started(const struct engine *engine)
{
    return engine->next_to_init == engine->end_to_init;
}

static inline size_t memory_in_use(const struct engine *engine)
{
    return engine->pool.used + (size_t)(engine->history.top - engine->history.start);
}

/* Every call that changes the engine starts here, where failing is still harmless. */
static inline struct engine *begin_call(lw_lp *lp)
{
    struct engine *engine = engine_of(lp);
    if (UNLIKELY(engine->pool.used >= engine->call_limit))
        guard_check_call(engine);
    return engine;
}

/* An LP of set-up that this worker owns. */
static inline struct lp *local_lp(const struct engine *engine, uint32_t id)
{
    return (struct lp *)(engine->lps + (size_t)engine->layout->locations[id].offset * LP_ALIGNMENT);
}

static inline bool uses_ladder(const struct engine *engine)
{
    return LIKELY(engine->settings.scheduler == SCHEDULER_SINGLE);
}

static ALWAYS_INLINE void queue_push(struct engine *engine, struct event *event, uint64_t time)
{
    engine->queued++;
    if (uses_ladder(engine))
        ladder_push(&engine->ladder, (struct entry){time, event});
    else
        two_level_push(&engine->two_level, (struct entry){time, event});
}

static ALWAYS_INLINE struct event *queue_peek(struct engine *engine)
{
    return uses_ladder(engine) ? ladder_peek(&engine->ladder) : two_level_peek(&engine->two_level);
}

static ALWAYS_INLINE void queue_pop(struct engine *engine, const struct event *event)
{
    engine->queued--;
    if (uses_ladder(engine))
        ladder_pop(&engine->ladder, event);
    else
        two_level_pop(&engine->two_level);
}

static inline void queue_filter(struct engine *engine, bool (*keep)(void *, struct event *),
                                void *context)
{
    if (uses_ladder(engine))
        ladder_filter(&engine->ladder, keep, context);
    else
        two_level_filter(&engine->two_level, keep, context);
}

struct event *event_create(struct engine *engine, const struct message *message, const void *data);
void event_free_rest(struct engine *engine, struct event *event);

static ALWAYS_INLINE void event_free(struct engine *engine, struct event *event)
{
    if (UNLIKELY(event->size > INLINE_PAYLOAD || event->flags & EVENT_PINS_LP))
        event_free_rest(engine, event);
    pool_free(&engine->pool, event, sizeof *event);
}

/* Up to INLINE_PAYLOAD bytes, zero-extended, with no call and no read beyond them. */
static ALWAYS_INLINE void load_words(uint64_t words[2], const void *data, size_t size)
{
    const uint8_t *bytes = data;
    words[0] = words[1] = 0;
    if (size >= 8) {
        memcpy(&words[0], bytes, 8);
        if (size > 8) {
            memcpy(&words[1], bytes + size - 8, 8);
            words[1] >>= 8 * (16 - size);
        }
    } else if (size >= 4) {
        uint32_t low, high;
        memcpy(&low, bytes, 4);
        memcpy(&high, bytes + size - 4, 4);
        words[0] = low | (uint64_t)high << 8 * (size - 4);
    } else {
        for (size_t i = 0; i < size; i++)
            words[0] |= (uint64_t)bytes[i] << 8 * i;
    }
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
        engine->call_limit = 0;
    item->size = (uint32_t)data_size;
    item->kind = (uint16_t)kind;
    item->back = history->newest ? (uint16_t)((char *)item - (char *)history->newest) : 0;
    history->newest = item;
    if (UNLIKELY(data_size > INLINE_ITEM_DATA)) {
        *(void **)(item + 1) = pool_allocate(&engine->pool, data_size);
        step_flags |= STEP_COMMIT_WORK;
    }
    engine->step_flags |= step_flags;
    return item;
}

static ALWAYS_INLINE void save_bytes(struct engine *engine, void *address, size_t size)
{
    if (UNLIKELY(size > INLINE_ITEM_DATA)) {
        save_many_bytes(engine, address, size);
        return;
    }
    struct item *item = item_append(engine, ITEM_BYTES, size, 0);
    item->address = address;
    if (size == HISTORY_UNIT)
        memcpy(item + 1, address, HISTORY_UNIT);
    else
        memcpy(item_data(item), address, size);
}
