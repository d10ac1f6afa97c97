/* Placement that cuts little traffic, by METIS: Karypis and Kumar, "A Fast and High Quality
 * Multilevel Scheme for Partitioning Irregular Graphs". The graph is cut into nodes first, since
 * those cuts cost most, and then each node's part into workers. */
#include "sim/setup/placement.h"

#include "base/stage.h"

#include <metis.h>
#include <signal.h>
#include <stdlib.h>

/* METIS adds weights up in 32 bits. These keep every sum below 2^31. */
#define EDGE_LIMIT ((size_t)1 << 29)
#define WEIGHT_BUDGET (UINT64_C(1) << 28)

/* Undirected: an edge is listed at both its ends. */
struct graph {
    idx_t count;
    idx_t *first, *neighbour, *weight;
    idx_t *load; /* per vertex: 1, plus the traffic into it beyond what lw_connect stands for */
};

static struct graph graph_allocate(size_t vertices, size_t entries)
{
    return (struct graph){
        .first = must_allocate(vertices + 1, sizeof(idx_t)),
        .neighbour = must_allocate(entries, sizeof(idx_t)),
        .weight = must_allocate(entries, sizeof(idx_t)),
        .load = must_allocate(vertices, sizeof(idx_t)),
    };
}

static void graph_free(struct graph *graph)
{
    free(graph->first);
    free(graph->neighbour);
    free(graph->weight);
    free(graph->load);
}

/* Merges the two entries that a pair connected both ways has at each end. */
static void merge_repeats(struct graph *graph, const idx_t *end)
{
    idx_t *entry_of = must_allocate((size_t)graph->count, sizeof *entry_of);
    idx_t kept = 0;
    for (idx_t vertex = 0; vertex < graph->count; vertex++) {
        idx_t next = graph->first[vertex];
        graph->first[vertex] = kept;
        for (; next < end[vertex]; next++) {
            idx_t neighbour = graph->neighbour[next], entry = entry_of[neighbour] - 1;
            if (entry >= graph->first[vertex]) {
                graph->weight[entry] += graph->weight[next];
                continue;
            }
            graph->neighbour[kept] = neighbour;
            graph->weight[kept] = graph->weight[next];
            entry_of[neighbour] = ++kept;
        }
    }
    graph->first[graph->count] = kept;
    free(entry_of);
}

static struct graph graph_of(const struct model *model)
{
    size_t edge_count = model->first_edge[model->lp_count];
    struct graph graph = graph_allocate(model->lp_count, 2 * edge_count);
    graph.count = (idx_t)model->lp_count;
    uint64_t traffic = 0;
    for (size_t i = 0; i < edge_count; i++) {
        graph.first[model->edges[i].to + 1]++;
        traffic += model->edges[i].weight;
    }
    idx_t *end = must_allocate(model->lp_count, sizeof *end);
    for (uint32_t lp = 0; lp < model->lp_count; lp++) {
        end[lp] = graph.first[lp];
        graph.load[lp] = 1;
        graph.first[lp + 1] += end[lp] + (idx_t)(model->first_edge[lp + 1] - model->first_edge[lp]);
    }
    uint64_t divisor = traffic / WEIGHT_BUDGET + 1;
    for (uint32_t lp = 0; lp < model->lp_count; lp++) {
        for (size_t i = model->first_edge[lp]; i < model->first_edge[lp + 1]; i++) {
            const struct edge *edge = &model->edges[i];
            idx_t here = end[lp]++, there = end[edge->to]++;
            graph.neighbour[here] = (idx_t)edge->to;
            graph.neighbour[there] = (idx_t)lp;
            graph.weight[here] = graph.weight[there] = (idx_t)max_u64(edge->weight / divisor, 1);
            graph.load[edge->to] += graph.weight[here] - 1;
        }
    }
    merge_repeats(&graph, end);
    free(end);
    return graph;
}

/* METIS leaves parts empty around a vertex that is too heavy; then LPs are counted instead. */
static idx_t *usable_load(const struct graph *graph, uint32_t parts)
{
    uint64_t total = 0, heaviest = 0;
    for (idx_t vertex = 0; vertex < graph->count; vertex++) {
        total += (uint64_t)graph->load[vertex];
        heaviest = max_u64(heaviest, (uint64_t)graph->load[vertex]);
    }
    return heaviest * 4 * parts <= total ? graph->load : NULL;
}

static bool partition_connected(struct graph *graph, uint32_t parts, idx_t *part_of)
{
    /* Given too little to divide, METIS leaves parts empty and says so on stdout. */
    uint32_t count = (uint32_t)graph->count;
    if (parts == 1 || count < 4 * parts || graph->first[count] == 0) {
        for (uint32_t i = 0; i < count; i++)
            part_of[i] = (idx_t)block_of(i, count, parts);
        return true;
    }
    idx_t options[METIS_NOPTIONS], constraints = 1, part_count = (idx_t)parts, cut;
    METIS_SetDefaultOptions(options);
    options[METIS_OPTION_SEED] = 1;
    /* The k-way method is the faster, but balances small parts badly. */
    return (count / parts < 1000 ? METIS_PartGraphRecursive : METIS_PartGraphKway)(
               &graph->count, &constraints, graph->first, graph->neighbour,
               usable_load(graph, parts), NULL, graph->weight, &part_count, NULL, NULL, options,
               &cut, part_of) == METIS_OK;
}

/* METIS takes quadratic time over vertices with no neighbours, which cost nothing wherever they go.
 * So it gets the rest, and they are dealt out evenly. */
static bool partition(const struct graph *graph, uint32_t parts, idx_t *part_of)
{
    struct graph rest = graph_allocate((size_t)graph->count, (size_t)graph->first[graph->count]);
    idx_t *rank_of = must_allocate((size_t)graph->count, sizeof *rank_of);
    for (idx_t vertex = 0; vertex < graph->count; vertex++) {
        if (graph->first[vertex] == graph->first[vertex + 1])
            continue;
        rest.load[rest.count] = graph->load[vertex];
        rank_of[vertex] = rest.count++;
        rest.first[rest.count] = graph->first[vertex + 1];
    }
    for (idx_t i = 0; i < graph->first[graph->count]; i++) {
        rest.neighbour[i] = rank_of[graph->neighbour[i]];
        rest.weight[i] = graph->weight[i];
    }
    idx_t *part_of_rest = must_allocate((size_t)rest.count, sizeof *part_of_rest);
    bool is_done = !stage_is_cancelled() && partition_connected(&rest, parts, part_of_rest);
    uint32_t alone = 0, all_alone = (uint32_t)(graph->count - rest.count);
    for (idx_t vertex = 0; vertex < graph->count; vertex++)
        part_of[vertex] = graph->first[vertex] == graph->first[vertex + 1]
                              ? (idx_t)block_of(alone++, all_alone, parts)
                              : part_of_rest[rank_of[vertex]];
    free(part_of_rest);
    free(rank_of);
    graph_free(&rest);
    return is_done;
}

/* The vertices of each node, in order. */
struct division {
    idx_t *node_of, *rank_of; /* per vertex */
    idx_t *first, *members;   /* members[first[node]..first[node + 1]] */
};

static void list_members(struct division *division, idx_t count, uint32_t nodes)
{
    for (idx_t vertex = 0; vertex < count; vertex++)
        division->rank_of[vertex] = division->first[division->node_of[vertex] + 1]++;
    for (uint32_t node = 0; node < nodes; node++)
        division->first[node + 1] += division->first[node];
    for (idx_t vertex = 0; vertex < count; vertex++)
        division->members[division->first[division->node_of[vertex]] + division->rank_of[vertex]] =
            vertex;
}

static void extract(const struct graph *whole, const struct division *division, uint32_t node,
                    struct graph *part)
{
    idx_t kept = 0;
    part->count = division->first[node + 1] - division->first[node];
    for (idx_t rank = 0; rank < part->count; rank++) {
        idx_t vertex = division->members[division->first[node] + rank];
        for (idx_t i = whole->first[vertex]; i < whole->first[vertex + 1]; i++) {
            if (division->node_of[whole->neighbour[i]] == (idx_t)node) {
                part->neighbour[kept] = division->rank_of[whole->neighbour[i]];
                part->weight[kept++] = whole->weight[i];
            }
        }
        part->first[rank + 1] = kept;
        part->load[rank] = whole->load[vertex];
    }
}

static bool partition_twice(struct graph *whole, struct cluster_size size, uint32_t *worker_of)
{
    size_t count = (size_t)whole->count;
    struct division division = {
        .node_of = must_allocate(count, sizeof(idx_t)),
        .rank_of = must_allocate(count, sizeof(idx_t)),
        .first = must_allocate(size.nodes + 1, sizeof(idx_t)),
        .members = must_allocate(count, sizeof(idx_t)),
    };
    struct graph part = graph_allocate(count, (size_t)whole->first[count]);
    idx_t *local_worker = must_allocate(count, sizeof *local_worker);
    bool is_done = partition(whole, size.nodes, division.node_of);
    if (is_done)
        list_members(&division, whole->count, size.nodes);
    for (uint32_t node = 0; is_done && node < size.nodes; node++) {
        stage_set("placing LPs on each node's workers", node, size.nodes);
        extract(whole, &division, node, &part);
        is_done = partition(&part, size.workers, local_worker);
        for (idx_t rank = 0; rank < part.count; rank++)
            worker_of[division.members[division.first[node] + rank]] =
                node * size.workers + (uint32_t)local_worker[rank];
    }
    free(local_worker);
    graph_free(&part);
    free(division.node_of);
    free(division.rank_of);
    free(division.first);
    free(division.members);
    return is_done;
}

bool place_by_metis(const struct model *model, struct cluster_size size, uint32_t *worker_of,
                    struct error *error)
{
    if (model->first_edge[model->lp_count] > EDGE_LIMIT || model->lp_count > EDGE_LIMIT)
        return fail(error, "METIS takes at most %zu LPs or connections; use 'placement: blocks'",
                    EDGE_LIMIT);
    /* METIS borrows two signals, and hands their handlers back without their flags. A user's
     * SIGTERM would pass for its own error, so that one waits. */
    sigset_t terminate, mask;
    sigemptyset(&terminate);
    sigaddset(&terminate, SIGTERM);
    pthread_sigmask(SIG_BLOCK, &terminate, &mask);
    struct sigaction on_abort, on_terminate;
    sigaction(SIGABRT, NULL, &on_abort);
    sigaction(SIGTERM, NULL, &on_terminate);
    stage_set("placing LPs on nodes", 0, 0);
    struct graph graph = graph_of(model);
    bool is_done = partition_twice(&graph, size, worker_of);
    graph_free(&graph);
    sigaction(SIGABRT, &on_abort, NULL);
    sigaction(SIGTERM, &on_terminate, NULL);
    pthread_sigmask(SIG_SETMASK, &mask, NULL);
    return is_done || fail(error, "METIS could not partition the model; use 'placement: blocks'");
}
