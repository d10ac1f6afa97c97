/* The cluster graph as the model's groups start, end and link. Of the paper's dynamic configuration
 * a gateway needs only this: from when, until when and with what delay its cluster can send to a
 * successor.
 *
 * A request goes to every worker, so it passes every gateway. Until it has, its sender's bound
 * holds the other clusters back from the time of the change, and their bounds hold the sender back:
 * that is the request-to-link's delay. */
#pragma once

#include "sim/setup/group_schedule.h"
#include "sim/sync/hctw/clusters.h"

struct route {
    struct span open; /* in send time */
    uint64_t delay;
};

/* All ways from one cluster to another. */
struct routes {
    uint64_t least_delay; /* of the link between the clusters */
    bool *source, *sink;  /* by sealed group: whether that cluster has LPs of it */
    struct route *all;
    uint32_t count, capacity;
};

/* `schedule` is NULL if groups never change. */
void routes_init(struct routes *routes, const struct sync_context *sync,
                 const struct group_schedule *schedule, uint32_t from, uint32_t to);
void routes_follow(struct routes *routes, const struct group_schedule *schedule);
/* The least key that events at or above `cause` can send along any of them. */
struct key routes_bound(const struct routes *routes, const struct key *cause);
