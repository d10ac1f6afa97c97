/* Where each LP lives: on which worker, and where in that worker's memory. Every send looks its
 * receiver up here. The table is read-only, so one copy serves all workers of a process with no
 * lock. */
#pragma once

#include "sim/engine/types/lp.h"
#include "sim/setup/model.h"

/* The id of a created LP: a flag, a hash of its creation, its home (the LP of set-up beside which
 * it lives), and check bits that tell it from an id that was never given out. */
#define CREATED_LP (UINT64_C(1) << 63)
#define ID_CHECK_BITS 6

struct lp_location {
    uint32_t worker;
    uint32_t offset; /* in the worker's block of LPs, in LP_ALIGNMENTs */
};

struct layout {
    const struct model *model;
    uint32_t worker_count;
    struct lp_location *locations;
    /* Worker w owns members[first_member[w]..first_member[w + 1]], in order of id. */
    uint32_t *members, *first_member;
    size_t *block_sizes;
    uint64_t lookahead;   /* no event between two workers has a smaller delay */
    uint64_t fingerprint; /* nodes with different partitioners must not join */
    unsigned home_bits;
};

bool layout_init(struct layout *layout, const struct model *model, const uint32_t *worker_of,
                 uint32_t worker_count, struct error *error);
void layout_destroy(struct layout *layout);

uint64_t layout_created_id(const struct layout *layout, uint32_t home, uint64_t hash);

static inline uint32_t layout_home(const struct layout *layout, uint64_t id)
{
    if (LIKELY(id < CREATED_LP))
        return (uint32_t)id;
    return (uint32_t)((id >> ID_CHECK_BITS) & ((UINT64_C(1) << layout->home_bits) - 1));
}

static inline bool layout_knows(const struct layout *layout, uint64_t id)
{
    if (LIKELY(id < CREATED_LP))
        return id < layout->model->lp_count;
    uint32_t home = layout_home(layout, id);
    return home < layout->model->lp_count &&
           id == layout_created_id(layout, home, id >> (ID_CHECK_BITS + layout->home_bits));
}

static inline uint32_t layout_worker(const struct layout *layout, uint64_t id)
{
    return layout->locations[layout_home(layout, id)].worker;
}
