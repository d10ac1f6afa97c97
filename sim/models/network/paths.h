/* Quickest paths through an idle network.
 *
 * The path that counts is the one that Dijkstra's algorithm finds from the source: among equally
 * quick ones, digests depend on the choice. But that search visits half the network for each flow.
 * So a search from both ends, after Pohl, "Bi-directional Search", goes first, and the plain one
 * runs only as far as is needed to settle a tie, or where the other does not pay. */
#pragma once

#include "network.h"

struct path {
    const uint32_t *arcs; /* from the last to the first; valid until the next search */
    uint32_t length;
};

struct path_finder *path_finder_create(const lw_setup *model, const struct graph *graph);
void path_finder_destroy(struct path_finder *finder);
/* False if there is no path. Calls in a row that differ only in `to` share their work. */
bool path_finder_find(struct path_finder *finder, uint32_t from, uint32_t to, uint64_t packet_size,
                      struct path *path);
