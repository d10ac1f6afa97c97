/* The ways to decide which worker runs each LP: in blocks of ids, along the model's groups, or by
 * METIS on its connections. Each gives neighbouring parts to the workers of one node, since events
 * between nodes cost most. */
#pragma once

#include "sim/setup/model.h"

struct cluster_size {
    uint32_t nodes;
    uint32_t workers; /* per node */
};

static inline uint32_t block_of(uint32_t index, uint32_t count, uint32_t blocks)
{
    return (uint32_t)((uint64_t)index * blocks / count);
}

const char *placement_name(enum placement_kind kind);

/* Neighbouring ids land on different workers, so activity that is local in ids is shared by all. */
void place_scattered(const struct model *model, uint32_t workers, uint32_t *worker_of);
void place_by_groups(const struct model *model, struct cluster_size size, uint32_t *worker_of);
bool place_by_metis(const struct model *model, struct cluster_size size, uint32_t *worker_of,
                    struct error *error);
