/* Starts every node of a run on this machine, each as a process, and outlives them all. */
#pragma once

#include "base/scenario.h"
#include "runtime/child.h"

#include <jansson.h>
#include <stdatomic.h>

#define TIME_TO_LEAVE (5 * SECOND)

/* In memory that the launcher shares with its nodes. */
struct orders {
    atomic_bool stop;            /* together, at a commit bound */
    atomic_bool give_up;         /* at once: a node is gone, so there will be no agreeing */
    _Atomic uint64_t give_up_at; /* the same later, by clock_monotonic(); 0: never */
    _Atomic uint32_t restarts;   /* so far, of all nodes */
};

struct launch {
    uint32_t node_count;
    struct orders *orders;
    void *context;
    /* Runs in the node's own process. The launcher's death reaches it as SIGTERM. */
    json_t *(*run_node)(void *context, uint32_t node);
    bool signals_stop; /* to nodes that do not look at `orders`, with SIGTERM */
    /* If not 0: how often a dead node is started again. The launcher then sets `give_up_at`
     * itself, once it has node 0's answer. */
    uint32_t most_restarts;
};

/* Returns a list of what run_node() returned. A node that died has null there, and the first to die
 * is named in `error`. */
json_t *launcher_run(const struct launch *launch, struct error *error);
