/* Starts every node of a run, each as a process here or on its host, and outlives them all. It
 * passes on what they say, stops them together, and replaces one that dies or hangs. It takes no
 * part in the simulation: nodes that others start, such as by srun, run the same without it. */
#pragma once

#include "runtime/observer.h"
#include "runtime/result.h"

struct launch {
    uint32_t node_count;
    struct observer observer;
    void *context;
    /* Runs in the node's own process, with runtime/uplink.h open. */
    struct run_result (*run_node)(void *context, uint32_t node);
    const struct remote_options *hosts; /* if not NULL, the nodes are started there instead */

    /* Both or neither: when to ask the nodes for a summary of the run so far, and what to do with
     * it. */
    bool (*wants_interim)(void *context);
    void (*take_interim)(void *context, json_t *summary);

    uint32_t most_restarts;  /* of all nodes together */
    bool outlives_nodes;     /* the rest go on without one that cannot be started again */
    uint64_t timeout_ns;     /* after which the nodes take a peer for lost */
    uint64_t stop_within_ns; /* for nodes that may not heed a stop; 0: they keep their own time */

    /* For a caller whose process is not Linewarp's, in place of signals. The node's stderr then
     * becomes messages. */
    bool (*is_cancelled)(void *context);

    /* Kept up to date by the launcher, and so known to a node that it forks. */
    uint32_t restarts;
    uint32_t leader; /* the node that writes the results */
    bool has_begun, has_progress;
    struct progress progress;
};

/* Returns each node's result. A node that died has an error that says so. The caller frees them. */
struct run_result *launcher_run_each(struct launch *launch);
/* The same as one result: the error that explains the rest, and node 0's summary with the `nodes`
 * of all. */
struct run_result launcher_run(struct launch *launch);
