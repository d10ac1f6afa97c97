/* One node from start to finish. Its workers run on threads of their own, while the calling thread
 * does all that they must not: it writes the output, shows progress and watches the handlers. When
 * they lose a peer in a run with snapshots, it makes new ones, which join again. */
#pragma once

#include "dataplane/dataplane.h"
#include "runtime/folder.h"
#include "runtime/launcher.h"
#include "runtime/remarks.h"
#include "runtime/run.h"

struct run {
    struct run_request request;
    struct plan *plan;       /* NULL in the launcher of nodes on other hosts */
    struct remarks *remarks; /* NULL in a node that was launched from another host */
    struct folder folder;
    struct launch launch; /* in a node, only its progress is kept up */
    time_t started_at;
    uint64_t started;   /* by clock_monotonic() */
    uint64_t next_look; /* for a request of runtime/interim.h */
    bool has_begun;     /* node 0 has replaced the earlier results in the folder */
    bool simulated;     /* this process got as far as starting workers */
};

/* The result's summary is the simulation's part, and may be NULL. */
struct run_result node_run(struct run *run, uint32_t number);
/* The request must outlive the dataplane. */
struct dataplane_options node_dataplane_options(const struct run_request *request, uint32_t node);
