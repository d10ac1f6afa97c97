/* The types that pass between an engine and the worker that owns it: where its messages and output
 * go, what it counts, and why it has halted. They stand apart from engine.h so that every folder of
 * the engine can use them without seeing the event loop. */
#pragma once

#include "sim/engine/types/event.h"

struct engine;

/* Where events for other workers go. No callback may call back into the engine. */
struct outlet {
    void *context;
    /* A `final` message is never cancelled. Otherwise exactly one of `cancel` and `commit` follows,
     * with the ticket that is returned here. */
    uint64_t (*send)(void *context, uint32_t worker, const struct message *message,
                     const void *data, bool final);
    void (*cancel)(void *context, uint32_t worker, const struct message *message, uint64_t ticket);
    void (*commit)(void *context, uint32_t worker, const struct message *message, const void *data,
                   uint64_t ticket); /* may be NULL */
};

/* Where committed output goes: in order for each LP, and all of it by engine_committed(). */
struct printer {
    void *context;
    void (*print)(void *context, const struct key *key, const char *text, size_t size);
};

struct observation;

/* Is shown what an engine commits, in no particular order. Any callback may be NULL. */
struct watcher {
    void *context;
    /* Takes each observation, in place of the engine's tally. */
    void (*observation)(void *context, const struct observation *observation);
    /* Each event that a handler was given, with its data. It keeps events off the plain path. */
    void (*event)(void *context, const struct event *event, const void *data, size_t size);
    void (*failure)(void *context, const struct event *event); /* of a final event */
};

#define ENGINE_COUNTERS(X)                                           \
    X(committed)                                                     \
    X(processed) /* includes those that were later rolled back */    \
    X(rolled_back)                                                   \
    X(speculative) /* processed before they were known to be safe */ \
    X(rollbacks)                                                     \
    X(stragglers)                                                    \
    X(remote)         /* sent to other workers */                    \
    X(anti_messages)  /* to other workers */                         \
    X(cancelled)      /* by an anti-message, local or remote */      \
    X(sends_reused)   /* by lazy cancellation */                     \
    X(rolled_forward) /* redone without calling the handler */       \
    X(checkpoints)                                                   \
    X(coasted)                                                       \
    X(discarded) /* for an LP that was not alive */                  \
    X(speculative_failures)                                          \
    X(memory_stalls)

/* A straggler's rollback has depth 0, and one that a cancellation causes is one deeper than the
 * rollback which sent that. Bin i counts those deeper than 2^(i-1), up to 2^i; the last has no top.
 */
#define CASCADE_BINS 6

struct engine_counters {
#define X(name) uint64_t name;
    ENGINE_COUNTERS(X)
#undef X
    uint64_t peak_memory, max_checkpoints_held;
    uint64_t max_cascade_depth, cascade_bins[CASCADE_BINS];
};

static inline uint64_t uncommitted_events(const struct engine_counters *events)
{
    uint64_t settled = events->rolled_back + events->committed;
    return events->processed > settled ? events->processed - settled : 0;
}

/* An engine halts for good at a final event that stops the run or fails. */
enum halt_cause {
    HALT_NONE,
    HALT_STOPPED,
    HALT_FAILED,
};

struct halt {
    enum halt_cause cause;
    struct key key;
    struct error error;
};
