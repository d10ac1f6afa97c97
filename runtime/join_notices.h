/* Tells the user which node a run is waiting for and for how long, and which strays it has turned
 * away. The workers only leave these facts in the node's membership, since they may not block. */
#pragma once

#include "proto/membership.h"
#include "runtime/run.h"

struct join_notices {
    uint64_t since, due; /* of the present wait; 0: there is none */
    uint64_t deadline;   /* of that wait; set by the caller */
    uint64_t goes_on_at; /* without the node, if a majority is there; or NEVER */
    uint64_t stray_due;
    uint32_t strays_told;
};

/* Many times a second. */
void join_notices_tell(struct join_notices *notices, const struct membership *membership,
                       const struct run_request *request, uint32_t node, uint64_t now);
