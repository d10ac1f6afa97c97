/* One node from start to finish. Its workers run on threads of their own, while the calling thread
 * does all that they must not: it writes the output, shows progress and watches the handlers. */
#pragma once

#include "dataplane/dataplane.h"
#include "runtime/folder.h"
#include "runtime/launcher.h"
#include "runtime/run.h"
#include "sim/simulation.h"

/* What the processes of a run on one machine know of it, even after one of them has died. */
struct board {
    struct orders orders;
    atomic_bool began;      /* node 0 has replaced the earlier results in the folder */
    atomic_bool is_joining; /* node 0 is waiting for the others */
    atomic_bool has_progress;
    _Atomic uint64_t time, committed, processed;
    _Atomic uint32_t slowest_worker;
};

struct run {
    struct run_request request;
    struct plan *plan;
    struct folder folder;
    struct board *board;
    time_t started_at;
    uint64_t started;       /* by clock_monotonic() */
    uint32_t most_restarts; /* by the launcher */
    bool simulated;         /* this process got as far as starting workers */
    /* Set when workers would not end, and still use all of the above. The process has to exit. */
    bool abandoned;
};

/* The result's summary is the simulation's part, and may be NULL. */
struct run_result node_run(struct run *run, uint32_t number);
struct dataplane_options node_dataplane_options(const struct run_request *request, uint32_t node);

/* Starts every node on this machine. Each answers with run_result_to_json(). */
struct run_result run_launch(const struct launch *launch);
json_t *run_result_to_json(struct run_result result);
