/* What a node knows of its place in a run. It outlives the node's workers, which are made anew for
 * each epoch, and lets their sessions tell the rightful holder of a place from a stray: a process
 * that was started twice, has been replaced, or is set up for another run.
 *
 * A process is known by its site, a machine and a folder that only one process can hold at a time.
 * A neighbour's place is leased to its site until that has been silent for `cluster.timeout`. So a
 * restart at the same site is believed at once, and nothing from elsewhere ousts a living node. */
#pragma once

#include "base/error.h"
#include "proto/view.h"

#include <stdatomic.h>

#define NO_NODE UINT32_MAX

struct lease {
    uint64_t site; /* 0: the place is free */
    uint64_t silent_ns;
};

/* Of one edge of the workers' tree. Each is written by the worker at the edge's other end. */
struct edge_leases {
    struct lease of_parent, of_child;
};

struct membership {
    uint64_t site;
    uint64_t started_at;              /* by the wall clock: of two equal claims, the earlier wins */
    struct edge_leases *leases;       /* by the child's number */
    struct node_view *view;           /* NULL: the run needs all its nodes */
    _Atomic uint64_t joined_after_ns; /* from when the last workers were made */
    atomic_bool is_member;            /* the process has taken part in an epoch */

    /* The first worker that is turned away takes the whole node with it. */
    atomic_bool is_turned_away;
    struct error why_turned_away; /* to be read once the workers are gone */

    /* For the user. Any thread may read these. */
    _Atomic uint32_t awaited_node; /* or NO_NODE */
    _Atomic uint32_t stray_node, strays;
    _Atomic(const char *) stray_fault; /* of the last, as in "has a different model" */
};

/* The number that the scenario gives to the node of that rank. `membership` may be NULL. */
static inline uint32_t membership_node(const struct membership *membership, uint32_t rank)
{
    return membership && membership->view ? membership->view->node_of_rank[rank] : rank;
}

void membership_init(struct membership *membership, uint32_t worker_count, uint64_t site,
                     uint64_t started_at);
void membership_destroy(struct membership *membership);
