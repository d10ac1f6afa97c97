/* The interface of a synchronization protocol, which keeps the workers' events in order. A protocol
 * is a policy over the one engine, and answers three questions: how far may this worker run, when
 * and by which route may a message leave, and what is final? Running, undoing and committing stay
 * in the engine, so every protocol gives the same result. docs/architecture.md says how to add
 * one. */
#pragma once

#include "proto/endpoint.h"
#include "sim/engine/engine.h"

#include <jansson.h>

/* Kinds of record below this belong to the worker. */
#define FIRST_PROTOCOL_RECORD 16

/* A scenario made concrete: read-only, and shared by all workers of a process. */
struct plan {
    const struct scenario *scenario;
    const struct protocol *protocol;
    struct model *model;
    bool shares_model; /* with a plan that outlives it */
    struct layout layout;
    enum placement_kind placement;
    /* The workers' tree, rooted at worker 0. Joining, output and results follow its edges. */
    uint32_t *parents;
    uint32_t *children,
        *first_child; /* worker w's are children[first_child[w]..first_child[w+1]] */
    void *protocol_plan;
};

/* What a throttle has learned, which outlives a change of plan. Zero until it has. */
struct throttle_memory {
    uint64_t window;
    double batch;
};

/* What a worker lends its protocol. */
struct sync_context {
    const struct plan *plan;
    uint32_t self;
    struct engine *engine;
    struct endpoint *endpoint;
    struct pool *pool; /* freed whole with the worker */
    struct stopwatch *stopwatch;
    uint32_t frame_cost_ns;
    struct cuts *cuts;               /* for sim/sync/cut.h; NULL without snapshots */
    struct throttle_memory *learned; /* NULL if the plan cannot change */
};

/* For the profile. Unless a protocol switches, records count as link, and the rest as its own. */
static inline enum activity sync_switch(const struct sync_context *sync, enum activity next)
{
    return stopwatch_switch(sync->stopwatch, next);
}

struct protocol {
    const char *name;
    bool takes_cuts;     /* see sim/sync/cut.h */
    bool flushes_itself; /* part-filled frames stay while its steps are busy */
    /* Optional. Runs once per process, after placement, and may change `parents`. */
    bool (*plan)(struct plan *plan, struct error *error);
    void (*destroy_plan)(void *protocol_plan);

    /* Gives the engine its outlet. */
    void *(*create)(const struct sync_context *sync);
    /* Runs a bounded batch of events, and sends what is due. False if it could do nothing. */
    bool (*step)(void *self, uint64_t now);
    /* Both return false for what no correct peer sends. */
    bool (*record)(void *self, uint32_t from, struct record record);
    bool (*time)(void *self, uint32_t from, unsigned topic, const void *value, size_t size);
    /* Adds its figures to the worker's `sync` object. The run's totals are their sums, but for
     * names that begin with "max_", which are their maxima. */
    void (*report)(const void *self, json_t *figures);
};

extern const struct protocol sequential_protocol, timewarp_protocol, hierarchical_protocol,
    hctw_protocol, phased_protocol;

const struct protocol *protocol_of(enum protocol_kind kind);

/* A worker's place in a tree. */
struct family {
    uint32_t parent; /* or NO_WORKER */
    uint32_t child_count;
    const uint32_t *children;
};

static inline struct family plan_family(const struct plan *plan, uint32_t worker)
{
    uint32_t first = plan->first_child[worker];
    return (struct family){plan->parents[worker], plan->first_child[worker + 1] - first,
                           plan->children + first};
}

/* `child_count` if the worker is no child. */
static inline uint32_t family_rank(const struct family *family, uint32_t worker)
{
    uint32_t rank = 0;
    while (rank < family->child_count && family->children[rank] != worker)
        rank++;
    return rank;
}

static inline void report_count(json_t *object, const char *name, uint64_t count)
{
    json_object_set_new(object, name, json_integer((json_int_t)min_u64(count, INT64_MAX)));
}
