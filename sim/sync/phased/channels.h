/* Which workers can send to which under `phased`, and with what least delay: the paper's processor
 * graph. A worker waits only for those that have a channel to it, so channels are made only where
 * the model may send. */
#pragma once

#include "sim/engine/types/layout.h"
#include "sim/sync/phased/paths.h"

struct channels {
    /* Over workers, and sorted by peer. A channel that only the ring added has the delay NEVER. */
    struct graph outputs, inputs;
    uint32_t most_inputs; /* of any worker */
    bool has_ring;
    /* For each LP, if the model declares connections. */
    uint32_t *ranks;  /* among its worker's LPs */
    bool *is_entries; /* an LP of another worker sends to it */
};

struct channels *channels_create(const struct layout *layout);
void channels_destroy(void *channels);

#define NO_CHANNEL UINT32_MAX

uint32_t channel_search(const struct graph *graph, uint32_t self, uint32_t peer);

/* Which of a worker's channels leads to or from `peer`, or NO_CHANNEL. */
static inline uint32_t channel_find(const struct graph *graph, uint32_t self, uint32_t peer)
{
    uint32_t if_all_talk = peer - (peer > self);
    if (LIKELY(if_all_talk < graph_degree(graph, self) &&
               graph->edges[graph->first[self] + if_all_talk].to == peer))
        return if_all_talk;
    return channel_search(graph, self, peer);
}
