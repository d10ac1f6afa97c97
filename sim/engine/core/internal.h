/* An engine's data, for the engine's own files; protocols use engine.h. It is one struct, so that
 * the event path reaches everything from one pointer, and is made of one part for each folder. The
 * parts are defined here, below the folders that work on them, so that those folders form no cycle.
 */
#pragma once

#include "base/slab.h"
#include "sim/engine/queue/queue.h"
#include "sim/engine/types/interface.h"
#include "sim/engine/types/layout.h"
#include "sim/engine/types/meter.h"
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
    uint32_t room;       /* of a state that is isolated (guard/bounds.h), or 0 */
    uint32_t quick_room; /* the same, or 0 if the checks are thorough */
    /* A mask of the room's last 16 bytes: those that are state, and not padding. */
    long long last_bytes __attribute__((vector_size(16)));
    size_t copy_size;  /* saved before each speculative event */
    bool is_plain;     /* saved by items, with no callback at commit, in a group that always runs */
    bool is_announced; /* at commit, to its type or to the watcher */
    bool by_image;     /* saved by checkpoints, with no items for state or memory */
};

/* calls/: the event whose handler is running. */
struct call {
    lw_lp running; /* first, so that a handler's lw_lp is its engine */
    struct event *event;
    enum run_mode mode;
    bool logs_changes;
    bool has_deferred; /* one of the next three waits for the handler to return */
    bool is_ending, undoes_later_events;
    struct clean_up *clean_ups;
    size_t next_edge; /* the one after the handler's last send, counted among its LP's edges */
};

/* history/: the events that can still be undone. */
struct history {
    char *start, *top, *end;
    char *oldest;        /* no step before it is still there */
    struct step *step;   /* the open one */
    struct item *newest; /* of the open step */
    unsigned step_flags;
    uint32_t cascade_depth; /* of the rollback under way */
    struct held *held;      /* what the running event did before it was undone */
    uint64_t frontier;      /* the latest time of any speculative event so far */
    uint64_t in_order_from; /* no pending event at or after this time is a straggler */
    char *trim_at;          /* when the oldest steps are next looked at */
    char *sweep_at;         /* sweeping sooner would move more than it frees */
    struct key swept_below; /* the commit bound at the last sweep */
    size_t capacity;
    /* Cancelled events whose effects are still to be undone, each with its depth for a time. */
    struct entries to_cancel;
    struct checkpoint_records {
        struct checkpoint_record *items; /* earliest first */
        uint32_t count, capacity;
    } records;
    /* The event loop's: runs an event again, for its effect on the LP's state alone. */
    void (*coast)(struct engine *engine, struct event *event);
};

/* The engine's top folder: how far the event loop has come, and may go. */
struct loop {
    struct key safe;
    struct key first_stop; /* of the final ones that this worker has sent */
    uint64_t final_before; /* events before this time run as final: see engine_set_quiet() */
    uint64_t end;
    uint64_t digest, last_time; /* of committed events */
    uint32_t next_to_init, end_to_init;
    size_t budget, audit_at;
    uint64_t scenario_end, held_for_cut, held_for_output; /* `end` is the least of these */
    uint64_t reached; /* above the events that `last_time` misses: uncounted, or loaded */
    uint64_t cut;     /* events from this time on are hidden from the protocol; or NEVER */
    bool is_finishing, has_pending;
};

/* guard/: how a handler is kept in bounds, and gets back into the engine if it fails. */
struct guard {
    volatile bool in_handler;
    bool has_loans, is_failing, is_thorough, poisons;
    uint8_t stack_fill; /* verify's: what a handler finds in uninitialised variables */
    /* Once the pool has outgrown this, a handler's calls go through guard_check_call(). */
    volatile size_t call_limit;
    uint64_t executions, handler_ns;
    char *scratch;
    size_t pool_limit;
    sigjmp_buf *escape;
    struct loan *loans; /* what the running handler may write, with red zones to check */
    uint32_t loan_count, loan_capacity;
};

/* core/lps.c: one block for the LPs of set-up, and a hash table of those created since. */
struct lps {
    char *block;
    struct {
        struct lp **chains;
        size_t count, capacity;
    } created;
    struct lp stopper; /* the receiver of EVENT_BROADCAST */
};

struct engine {
    struct call call;
    struct guard guard;
    struct loop loop;
    struct history history;
    struct lps lps;

    /* Fixed for the engine's life. */
    uint64_t seed;
    uint32_t worker;
    struct behaviour *behaviours;
    const struct layout *layout;
    const struct model *model;
    struct group_schedule *schedule; /* NULL if groups never change */
    struct sync_settings settings;
    struct outlet outlet;
    struct printer printer;
    struct watcher watcher;
    /* The tally's or the watcher's, so that an observation needs no branch. */
    void (*observe)(void *observer, const struct observation *observation);
    void *observer;

    struct engine_counters counters;
    struct tally *tally;
    struct error failure; /* of the handler that last failed */
    struct error overrun; /* the running handler's first */
    struct halt halt;
    struct pool pool, tally_pool;
    struct slab *large_events[POOL_CLASSES]; /* by the class of their payload */
    struct queue queue;
    struct meter meter;
};

static inline struct engine *engine_of(lw_lp *lp)
{
    return (struct engine *)lp;
}

static inline enum activity switch_to(struct engine *engine, enum activity next)
{
    return stopwatch_switch(&engine->meter.stopwatch, next);
}

static inline bool has_started(const struct engine *engine)
{
    return engine->loop.next_to_init == engine->loop.end_to_init;
}

static inline size_t memory_in_use(const struct engine *engine)
{
    return engine->pool.used + (size_t)(engine->history.top - engine->history.start);
}

/* The receiver's answer to a message or anti-message can come a lookahead later. */
static inline void expect_answer(struct engine *engine, const struct message *message)
{
    engine->loop.final_before = min_u64(
        engine->loop.final_before, add_saturating(message->key.time, engine->layout->lookahead));
}

/* An LP of set-up that this worker owns. */
static inline struct lp *local_lp(const struct engine *engine, uint32_t id)
{
    return (struct lp *)(engine->lps.block +
                         (size_t)engine->layout->locations[id].offset * LP_ALIGNMENT);
}
