#include "sim/sync/phased/channels.h"

#include <stdlib.h>

static bool has_lps(const struct layout *layout, uint32_t worker)
{
    return layout->first_member[worker] < layout->first_member[worker + 1];
}

/* Fills in the least delay from one worker to each other, or NEVER. */
static void find_delays(const struct layout *layout, uint32_t from, uint64_t *delays)
{
    const struct model *model = layout->model;
    for (uint32_t to = 0; to < layout->worker_count; to++) {
        bool may_send = !model->edges && has_lps(layout, from) && has_lps(layout, to);
        delays[to] = may_send ? model->lookahead : NEVER;
    }
    for (uint32_t i = layout->first_member[from];
         model->edges && i < layout->first_member[from + 1]; i++) {
        uint32_t lp = layout->members[i];
        for (size_t e = model->first_edge[lp]; e < model->first_edge[lp + 1]; e++) {
            uint64_t *delay = &delays[layout->locations[model->edges[e].to].worker];
            *delay = min_u64(*delay, model->edges[e].delay);
        }
    }
    delays[from] = NEVER;
}

static void connect_workers(struct channels *channels, const struct layout *layout)
{
    uint32_t count = layout->worker_count;
    uint64_t *delays = must_allocate(count, sizeof *delays);
    channels->outputs = graph_create(count);
    for (uint32_t from = 0; from < count; from++) {
        find_delays(layout, from, delays);
        for (uint32_t to = 0; to < count; to++)
            if (delays[to] != NEVER || (channels->has_ring && to == (from + 1) % count))
                graph_add_edge(&channels->outputs, to, delays[to]);
        graph_end_node(&channels->outputs);
    }
    channels->inputs = graph_reverse(&channels->outputs);
    free(delays);
}

static bool first_reaches_all(const struct graph *graph)
{
    uint32_t *found = must_allocate(graph->node_count, sizeof *found), count = 1;
    bool *is_found = must_allocate(graph->node_count, sizeof *is_found);
    is_found[0] = true;
    for (uint32_t next = 0; next < count; next++) {
        for (size_t i = graph->first[found[next]]; i < graph->first[found[next] + 1]; i++) {
            uint32_t to = graph->edges[i].to;
            if (!is_found[to])
                found[count++] = to;
            is_found[to] = true;
        }
    }
    free(found);
    free(is_found);
    return count == graph->node_count;
}

static bool is_strongly_connected(const struct channels *channels)
{
    return first_reaches_all(&channels->outputs) && first_reaches_all(&channels->inputs);
}

static void add_ring(struct channels *channels, const struct layout *layout)
{
    graph_destroy(&channels->outputs);
    graph_destroy(&channels->inputs);
    channels->has_ring = true;
    connect_workers(channels, layout);
}

static void describe_lps(struct channels *channels, const struct layout *layout)
{
    const struct model *model = layout->model;
    channels->ranks = must_allocate(model->lp_count, sizeof *channels->ranks);
    channels->is_entries = must_allocate(model->lp_count, sizeof *channels->is_entries);
    for (uint32_t i = 0; i < model->lp_count; i++) {
        uint32_t lp = layout->members[i], worker = layout->locations[lp].worker;
        channels->ranks[lp] = i - layout->first_member[worker];
        for (size_t e = model->first_edge[lp]; e < model->first_edge[lp + 1]; e++)
            if (layout->locations[model->edges[e].to].worker != worker)
                channels->is_entries[model->edges[e].to] = true;
    }
}

struct channels *channels_create(const struct layout *layout)
{
    struct channels *channels = must_allocate(1, sizeof *channels);
    connect_workers(channels, layout);
    if (!is_strongly_connected(channels))
        add_ring(channels, layout);
    for (uint32_t worker = 0; worker < layout->worker_count; worker++)
        channels->most_inputs =
            (uint32_t)max_u64(channels->most_inputs, graph_degree(&channels->inputs, worker));
    if (layout->model->edges)
        describe_lps(channels, layout);
    return channels;
}

void channels_destroy(void *self)
{
    struct channels *channels = self;
    graph_destroy(&channels->outputs);
    graph_destroy(&channels->inputs);
    free(channels->ranks);
    free(channels->is_entries);
    free(channels);
}

uint32_t channel_search(const struct graph *graph, uint32_t self, uint32_t peer)
{
    for (size_t low = graph->first[self], high = graph->first[self + 1]; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (graph->edges[middle].to == peer)
            return (uint32_t)(middle - graph->first[self]);
        if (graph->edges[middle].to < peer)
            low = middle + 1;
        else
            high = middle;
    }
    return NO_CHANNEL;
}
