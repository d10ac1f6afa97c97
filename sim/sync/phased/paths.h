/* Graphs whose edges are least delays, and shortest paths over them. The shortest path from an
 * event to a worker tells how soon the event can affect it, which is what makes other events safe
 * under `phased`. Edges lie in one array, since a graph is built once and searched often. */
#pragma once

#include "sim/engine/types/key.h"
#include "sim/setup/model.h"

/* Node i's edges are edges[first[i]..first[i + 1]]. */
struct graph {
    uint32_t node_count;
    size_t *first;
    struct edge *edges;
    size_t edge_count;
};

/* A graph is built node by node: add a node's edges, then end it. */
struct graph graph_create(uint32_t most_nodes);
void graph_add_edge(struct graph *graph, uint32_t to, uint64_t delay);
void graph_end_node(struct graph *graph);
void graph_destroy(struct graph *graph);
/* Each node's edges in the result are sorted by `to`. */
struct graph graph_reverse(const struct graph *graph);

static inline uint32_t graph_degree(const struct graph *graph, uint32_t node)
{
    return (uint32_t)(graph->first[node + 1] - graph->first[node]);
}

/* Lowers `bound` to the least key that `cause` can send with this delay. */
static inline void lower_by(struct key *bound, const struct key *cause, uint64_t delay)
{
    struct key effect = key_after(cause, delay);
    key_lower(bound, &effect);
}

/* Lowers each node's key to the least that any node's key can cause there along a path. `scratch`
 * has room for two numbers a node. */
void shortest_paths(const struct graph *graph, struct key *keys, uint32_t *scratch);
