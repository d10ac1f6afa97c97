/* The conservative protocol `phased`, after Grošelj, "Fault-Tolerant Distributed Simulation". In
 * each phase a worker runs its safe events, then sends each neighbour a bundle of events that ends
 * in a null message: a promise that nothing earlier will follow. Nothing is undone, so no state is
 * saved. Null messages alone can stall, so worker 0, the host, now and then computes bounds for
 * all. docs/phased.md has the steps; this header is what the protocol's files share. */
#pragma once

#include "sim/sync/phased/tne.h"

/* The worker that makes the global pass. */
#define HOST 0

enum phased_record {
    RECORD_EVENT = FIRST_PROTOCOL_RECORD, /* and the next, for EVENT_LONG_FORM */
    RECORD_NULL = RECORD_EVENT + 2,       /* ends a bundle */
    RECORD_LOCAL_STATE,                   /* up the tree to the host */
    RECORD_ESTIMATE,                      /* down the tree */
    RECORD_RELAYED,                       /* by way of the host: an event that has no channel */
};

struct output_channel {
    struct link *link;
    struct key bound;
    bool has_events; /* in the bundle that is being filled */
};

struct input_channel {
    uint32_t bundles; /* complete ones, from the current phase on */
    /* Records of later phases, as they came. They are no part of the local state. */
    uint8_t *held;
    size_t start, end, capacity;
};

/* A worker's part in the global pass. */
struct passes {
    uint64_t next_phase; /* on whose state the next pass is made */
    uint64_t due_phase;  /* which cannot end without the host's estimate, or NEVER */
    uint32_t spacing;    /* the paper's k */
    bool is_recorded;    /* `next_phase` is a snapshot too */
    uint64_t count, helpful;
    struct family family;
    uint32_t reported;       /* of this worker and its children's subtrees, in this pass */
    struct host_state *host; /* NULL on other workers */
};

/* When a phase has done enough. */
struct period {
    uint32_t most_events, events;
    uint64_t stride, until; /* in ticks */
    uint64_t began_at, stepped_at, batch_ns;
    uint32_t batch;
    bool was_full; /* the last step ran a whole batch */
    /* Bytes sent since the worker stood at `mark`. Past the allowance, it waits for all to get
     * there: a worker that hears from nobody must not bury the others in events. */
    uint64_t sent, allowance, mark;
};

struct phased {
    struct sync_context sync;
    const struct channels *channels;
    struct output_channel *outputs;
    struct input_channel *inputs;
    uint32_t output_count, input_count;

    uint64_t phase;         /* whose bundles are being accepted */
    uint32_t label, labels; /* that phase modulo the paper's M, and M */
    uint32_t awaited;       /* input channels whose bundle is not complete */
    bool is_delivered; /* its own bundles have left, so what runs now belongs to the next phase */
    struct key least_null, least_unprompted; /* of this phase's bundles so far */
    struct key least_sent;                   /* in the bundles that are being filled */
    bool is_own_host;    /* it hears from all workers, so each phase is a global pass for it */
    struct key earliest; /* event of this phase's local state, once delivered */

    struct key arrival; /* no channel will bring an earlier event */
    struct key relayed; /* nor will the host */
    uint64_t global_time;

    struct tne tne;
    struct period period;
    struct passes passes;
    uint64_t null_messages, held_events, most_lag, most_phase_events;
};

static inline void raise_safe_bound(struct phased *phased)
{
    struct key safe = phased->arrival;
    key_lower(&safe, &phased->relayed);
    engine_set_safe(phased->sync.engine, &safe);
}

/* bundles.c */
void bundles_init(struct phased *phased);
void deliver_mailboxes(struct phased *phased);
bool bundle_receive(struct phased *phased, uint32_t from, struct record record);
void accept_held_messages(struct phased *phased);
bool accept_event(struct phased *phased, const struct message *message, const void *data);

/* period.c */
void period_init(struct phased *phased);
uint32_t simulate_for_period(struct phased *phased, uint64_t now);
bool period_is_over(struct phased *phased, uint64_t now);
void period_restart(struct phased *phased, uint64_t now);
bool period_is_paused(const struct phased *phased);

/* global.c */
void global_init(struct phased *phased);
void send_local_state(struct phased *phased);
void relay_by_host(struct phased *phased, uint32_t worker, const struct message *message,
                   const void *data);
bool global_receive(struct phased *phased, uint32_t from, struct record record);
