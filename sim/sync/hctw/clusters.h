/* How `hctw` divides the workers: a tree of clusters, and the least delays between those at its
 * leaves. It is made once from the scenario and is the same in every process, so any worker can
 * route to any cluster without asking. */
#pragma once

#include "base/directory.h"
#include "sim/sync/protocol.h"

#define WHOLE_RUN 0
#define DEEPEST_CLUSTER 8

/* Numbered depth first, so that a cluster holds those from itself up to `end`. */
struct cluster {
    char *name;
    uint32_t parent, end;
    uint32_t gateway; /* its first worker */
    /* A leaf has workers, which run Time Warp among themselves. */
    uint32_t *workers, worker_count;
    const struct value *entry; /* in the scenario, or NULL */
    struct directory delays;   /* of its links, by the leaf that they lead to */
};

struct clusters {
    struct cluster *all;
    uint32_t count;
    uint32_t *leaf_of;    /* by worker */
    uint64_t other_delay; /* between leaves with no link of their own, or NEVER */
    struct pool pool;
};

/* clusters.c */
bool clusters_plan(struct plan *plan, struct error *error);
void clusters_destroy(void *clusters);

/* members.c: moves the LPs that the scenario gives to a cluster onto its workers. */
bool clusters_place(const struct clusters *clusters, struct plan *plan, struct error *error);

/* network.c */
bool clusters_link(struct clusters *clusters, const struct plan *plan, struct error *error);
/* The least delay of an event from anywhere in one cluster to anywhere in another. */
uint64_t clusters_delay(const struct clusters *clusters, uint32_t from, uint32_t to);
/* Fails unless a link between the two leaves allows this delay. */
bool clusters_allow(const struct clusters *clusters, uint32_t from, uint32_t to, uint64_t sender,
                    uint64_t receiver, uint64_t delay, struct error *error);

static inline bool cluster_holds(const struct clusters *clusters, uint32_t outer, uint32_t inner)
{
    return outer <= inner && inner < clusters->all[outer].end;
}

static inline bool cluster_is_leaf(const struct clusters *clusters, uint32_t cluster)
{
    return clusters->all[cluster].end == cluster + 1;
}

/* The least delay of an event between the workers of two leaves, or NEVER. */
static inline uint64_t leaf_delay(const struct clusters *clusters, uint32_t from, uint32_t to)
{
    const uint64_t *delay = directory_find(&clusters->all[from].delays, to);
    return delay ? *delay : clusters->other_delay;
}
