#include "sim/sync/phased/tne.h"

#include <stdlib.h>

/* Beyond this, all channels share the distance to the nearest of them. */
#define MOST_DISTANCES ((uint64_t)1 << 20)

/* The worker's LPs and then its channels, with every connection turned round. */
static struct graph backward_graph(const struct tne *tne)
{
    const struct layout *layout = &tne->sync->plan->layout;
    const struct channels *channels = tne->sync->plan->protocol_plan;
    const struct model *model = layout->model;
    uint32_t self = tne->sync->self;
    struct graph forward = graph_create(tne->lp_count + tne->columns);
    for (uint32_t rank = 0; rank < tne->lp_count; rank++) {
        uint32_t lp = layout->members[layout->first_member[self] + rank];
        for (size_t i = model->first_edge[lp]; i < model->first_edge[lp + 1]; i++) {
            const struct edge *edge = &model->edges[i];
            uint32_t worker = layout->locations[edge->to].worker, node = channels->ranks[edge->to];
            if (worker != self)
                node =
                    tne->lp_count + channel_find(&channels->outputs, self, worker) % tne->columns;
            graph_add_edge(&forward, node, edge->delay);
        }
        graph_end_node(&forward);
    }
    for (uint32_t column = 0; column < tne->columns; column++)
        graph_end_node(&forward);
    struct graph backward = graph_reverse(&forward);
    graph_destroy(&forward);
    return backward;
}

static uint64_t *distance(const struct tne *tne, uint32_t row, uint32_t channel)
{
    return &tne->distances[(size_t)row * tne->columns + (tne->columns > 1 ? channel : 0)];
}

static void measure_distances(struct tne *tne)
{
    const struct layout *layout = &tne->sync->plan->layout;
    const struct channels *channels = tne->sync->plan->protocol_plan;
    const uint32_t *members = layout->members + layout->first_member[tne->sync->self];
    struct graph graph = backward_graph(tne);
    struct key *keys = must_allocate(graph.node_count, sizeof *keys);
    uint32_t *scratch = must_allocate(graph.node_count, 2 * sizeof *scratch);
    for (uint32_t column = 0; column < tne->columns; column++) {
        for (uint32_t node = 0; node < graph.node_count; node++)
            keys[node] = node == tne->lp_count + column ? KEY_FIRST : KEY_NEVER;
        shortest_paths(&graph, keys, scratch);
        uint64_t from_entries = NEVER;
        for (uint32_t rank = 0; rank < tne->lp_count; rank++) {
            *distance(tne, rank, column) = keys[rank].time;
            if (channels->is_entries[members[rank]])
                from_entries = min_u64(from_entries, keys[rank].time);
        }
        *distance(tne, tne->lp_count, column) = from_entries;
    }
    free(scratch);
    free(keys);
    graph_destroy(&graph);
}

void tne_init(struct tne *tne, const struct sync_context *sync)
{
    const struct layout *layout = &sync->plan->layout;
    const struct channels *channels = sync->plan->protocol_plan;
    uint32_t self = sync->self;
    *tne = (struct tne){
        .sync = sync,
        .lp_count = layout->first_member[self + 1] - layout->first_member[self],
        .columns = graph_degree(&channels->outputs, self),
    };
    if (tne->columns == 0)
        return;
    tne->outputs = &channels->outputs.edges[channels->outputs.first[self]];
    if (!layout->model->edges)
        return;
    if ((uint64_t)tne->lp_count * tne->columns > MOST_DISTANCES)
        tne->columns = 1;
    tne->distances = pool_allocate(sync->pool, ((size_t)tne->lp_count + 1) * tne->columns *
                                                   sizeof *tne->distances);
    measure_distances(tne);
    /* Where every LP is next to every channel, looking at the next events would tell nothing. */
    bool tells_more = false;
    for (uint32_t row = 0; row <= tne->lp_count; row++)
        for (uint32_t channel = 0; channel < graph_degree(&channels->outputs, self); channel++)
            tells_more |= *distance(tne, row, channel) > tne->outputs[channel].delay;
    if (!tells_more)
        tne->distances = NULL;
}

void tne_find_causes(const struct tne *tne, const struct key *relayed, struct causes *causes)
{
    causes->next = engine_next_key(tne->sync->engine);
    key_lower(&causes->next, relayed);
    if (!tne->distances)
        return;
    engine_preview(tne->sync->engine, &causes->preview);
    key_lower(&causes->preview.rest, relayed);
}

struct key tne_of_own_events(const struct tne *tne, const struct causes *causes, uint32_t channel)
{
    uint64_t delay = tne->outputs[channel].delay;
    struct key by_next = key_after(&causes->next, delay);
    if (!tne->distances)
        return by_next;

    const struct plan *plan = tne->sync->plan;
    const struct channels *channels = plan->protocol_plan;
    struct key bound = key_after(&causes->preview.rest, delay);
    for (uint32_t i = 0; i < causes->preview.count && key_less(&by_next, &bound); i++) {
        const struct previewed_event *event = &causes->preview.events[i];
        uint32_t rank = channels->ranks[layout_home(&plan->layout, event->lp)];
        lower_by(&bound, event->key, max_u64(delay, *distance(tne, rank, channel)));
    }
    key_raise(&bound, &by_next);
    return bound;
}

struct key tne_of_arrivals(const struct tne *tne, const struct key *arrival, uint32_t channel)
{
    uint64_t across = tne->distances ? *distance(tne, tne->lp_count, channel) : 0;
    return key_after(arrival, max_u64(tne->outputs[channel].delay, across));
}
