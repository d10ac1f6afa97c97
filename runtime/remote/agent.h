/* `linewarp --agent`: the launcher's stand-in on a host, for as long as one login lasts. It takes
 * in the inputs, forks the node, turns the launcher's orders into signals, and sends the node's
 * reports and results home. It is a process of its own so that it can still do so when the node
 * crashes or hangs. When its stdin ends, the launcher is gone, and it ends the node. See
 * runtime/remote/remote.h. */
#pragma once

#include "runtime/run.h"

/* What a launcher may ask of a node. */
struct task {
    const char *name;
    struct run_result (*run)(const struct run_request *request);
};

/* `tasks` ends with one that has no name. Returns the process's exit status. */
enum exit_status agent_serve(const struct task *tasks);
