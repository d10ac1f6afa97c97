/* Runs a scenario from start to finish: for `linewarp run`, and for commands that run many. */
#pragma once

#include "base/scenario.h"
#include "runtime/console.h"
#include "runtime/role.h"

#include <jansson.h>

/* What becomes of the snapshots of an unfinished run in the --out folder. */
enum start {
    START_GUARDED, /* the run is refused */
    START_RESUMING,
    START_DISCARDING,
};

struct run_request {
    const struct scenario *scenario;
    const char *out;  /* the --out folder; NULL keeps neither output nor summary on disk */
    struct role role; /* zero: every node, on this machine */
    enum start start;
    bool quiet;   /* no progress and no warnings */
    bool verbose; /* let DPDK talk */
    /* For a caller that watches from another process, in the place of `out`: a zeroed board from
     * child_share(), and the file that takes the output. */
    struct board *board;
    int output_file;
};

struct run_result {
    enum exit_status status;
    struct error error; /* not printed yet */
    json_t *summary;    /* the caller's; NULL if the run never began, or if node 0 is elsewhere */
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

/* Finds what would keep the request's nodes from starting on this machine. */
bool run_check_machine(const struct run_request *request, struct error *error);
