/* Which nodes make up a run that may go on without some (`snapshots.on_loss: continue`).
 *
 * A view always holds more than half of the nodes that the scenario names, and a run needs every
 * node of its view. Any two views therefore share a node, which is in one run at a time: there
 * are never two runs. That takes no vote and nothing on disk. The nodes only have to settle on one
 * view, which they do by taking the newest that they hear of (proto/view_change.h).
 *
 * The nodes of a view are numbered afresh by their *rank*, so above the endpoint a run that has
 * lost nodes is simply a smaller run. */
#pragma once

#include "base/scenario.h"

/* It travels as it is. */
struct view {
    uint64_t generation; /* 0: all nodes */
    uint8_t nodes[MAX_VIEW_NODES / 8];
};

static inline bool view_has(const struct view *view, uint32_t node)
{
    return view->nodes[node / 8] >> node % 8 & 1;
}

static inline void view_add(struct view *view, uint32_t node)
{
    view->nodes[node / 8] |= (uint8_t)(1 << node % 8);
}

/* What one node knows. While workers run, only the last two fields change, by the first worker. */
struct node_view {
    uint32_t node, node_count; /* as the scenario numbers them */
    uint64_t run;              /* a digest of what is simulated, under any view */
    uint64_t patience_ns;      /* with a missing node, or NEVER */

    struct view current;
    uint64_t digest; /* of it; 0 for generation 0 */
    uint32_t rank, size;
    uint32_t node_of_rank[MAX_VIEW_NODES];

    struct view next; /* for the next workers */
    bool is_left_out; /* the run has gone on without this node */
};

/* The number that the scenario gives to a worker of the view's run. */
static inline uint32_t view_place(const struct node_view *view, uint32_t worker,
                                  uint32_t workers_per_node)
{
    return view->node_of_rank[worker / workers_per_node] * workers_per_node +
           worker % workers_per_node;
}

/* The reverse, for this node's own workers. */
static inline uint32_t view_worker(const struct node_view *view, uint32_t place,
                                   uint32_t workers_per_node)
{
    return view->rank * workers_per_node + place % workers_per_node;
}

void node_view_init(struct node_view *view, uint32_t node, uint32_t node_count, uint64_t run);
/* Between two sets of workers: puts `next` into force. False if it is already. */
bool node_view_advance(struct node_view *view);
/* Whether it is a majority of the nodes, and holds no others. */
bool view_is_quorum(const struct view *view, uint32_t node_count);
/* One order for all nodes, also between two of one generation. */
bool view_is_newer(const struct view *view, const struct view *other);
