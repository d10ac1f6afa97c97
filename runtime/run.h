/* Runs a scenario from start to finish: the one entry point behind lw_run(), `linewarp run` and the
 * commands that run many. It builds the plan, and then is the only node, or one of several that
 * others start, or the launcher of all. It takes the process's signals, so a caller that cannot
 * give those up runs it in a child. It prints nothing. */
#pragma once

#include "base/run_files.h"
#include "runtime/observer.h"
#include "runtime/result.h"
#include "runtime/role.h"

struct lw_model;

/* What becomes of the snapshots of an unfinished run in the --out folder. */
enum start {
    START_GUARDED, /* the run is refused */
    START_RESUMING,
    START_DISCARDING,
};

struct run_request {
    const struct scenario *scenario;
    const struct lw_model *model; /* one that is linked in, or NULL */
    const char *out;         /* the --out folder; NULL keeps neither output nor summary on disk */
    const int *output_files; /* with no folder: one for each enum run_file, or NULL */
    struct role role;        /* zero: every node, here or on the scenario's hosts */
    enum start start;
    struct observer observer;
    bool quiet;   /* no notes and no warnings */
    bool verbose; /* let DPDK talk */

    /* Of one node: a launcher hears it, and may start others again. */
    bool is_launched, is_restartable;
};

/* May be called any number of times, unless the role is one node: DPDK starts once per process. */
struct run_result run_scenario(const struct run_request *request);

/* Whether the scenario runs on pinned cores, rather than in one thread without DPDK. */
static inline bool run_uses_dataplane(const struct scenario *scenario)
{
    return scenario->sync.protocol != PROTOCOL_SEQUENTIAL &&
           scenario->cluster.nodes[0].port != PORT_VIRTUAL;
}

static inline bool run_is_virtual(const struct scenario *scenario)
{
    return scenario->sync.protocol != PROTOCOL_SEQUENTIAL && !run_uses_dataplane(scenario);
}

/* Whether the request's nodes are started on other hosts. */
static inline bool run_is_remote(const struct run_request *request)
{
    return request->scenario->cluster.nodes[0].host && !request->role.is_one_node;
}

/* Finds what would keep the request's nodes from starting on this machine. */
bool run_check_machine(const struct run_request *request, struct error *error);

/* Gives the request what its nodes must agree on and nobody has said: a name for their run, and on
 * the udp port their addresses and ports. The caller destroys the scenario that it may put in
 * `*settled`. */
bool run_settle(struct run_request *request, struct scenario **settled, struct error *error);
