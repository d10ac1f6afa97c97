/* Computes the promise in a null message of `phased`: the least key that can still leave this
 * worker by each channel, which the paper calls the time of next event (TNE). The shortest paths
 * from each LP to each channel are found once, so a phase only looks them up. */
#pragma once

#include "sim/engine/preview.h"
#include "sim/sync/phased/channels.h"
#include "sim/sync/protocol.h"

struct tne {
    const struct sync_context *sync;
    const struct edge *outputs;
    /* A row for each LP, and a last one for the least over the LPs that other workers send to. A
     * column for each channel, or one for all. NULL if the model declares no connections. */
    uint64_t *distances;
    uint32_t lp_count, columns;
};

/* What can make a worker send even if its channels bring nothing more. */
struct causes {
    struct key next; /* no event that it has, or that the host will relay to it, is earlier */
    struct preview preview;
};

void tne_init(struct tne *tne, const struct sync_context *sync);
void tne_find_causes(const struct tne *tne, const struct key *relayed, struct causes *causes);
/* A channel's time of next event is the lesser of these two. */
struct key tne_of_own_events(const struct tne *tne, const struct causes *causes, uint32_t channel);
struct key tne_of_arrivals(const struct tne *tne, const struct key *arrival, uint32_t channel);
