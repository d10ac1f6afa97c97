#include "sim/engine/types/layout.h"

#include <stdlib.h>
#include <xxhash.h>

static uint64_t least_delay_between_workers(const struct layout *layout)
{
    const struct model *model = layout->model;
    if (layout->worker_count == 1)
        return NEVER;
    if (!model->edges)
        return min_u64(model->lookahead, model->stop_delay);
    uint64_t least = model->stop_delay;
    for (uint32_t from = 0; from < model->lp_count; from++)
        for (size_t i = model->first_edge[from]; i < model->first_edge[from + 1]; i++)
            if (layout->locations[model->edges[i].to].worker != layout->locations[from].worker)
                least = min_u64(least, model->edges[i].delay);
    return least;
}

static void list_members(struct layout *layout)
{
    uint32_t *first = layout->first_member;
    for (uint32_t id = 0; id < layout->model->lp_count; id++)
        first[layout->locations[id].worker]++;
    for (uint32_t worker = 1; worker <= layout->worker_count; worker++)
        first[worker] += first[worker - 1];
    for (uint32_t id = layout->model->lp_count; id-- > 0;)
        layout->members[--first[layout->locations[id].worker]] = id;
}

bool layout_init(struct layout *layout, const struct model *model, const uint32_t *worker_of,
                 uint32_t worker_count, struct error *error)
{
    *layout = (struct layout){
        .model = model,
        .worker_count = worker_count,
        .locations = must_allocate(model->lp_count, sizeof *layout->locations),
        .members = must_allocate(model->lp_count, sizeof *layout->members),
        .first_member = must_allocate((size_t)worker_count + 1, sizeof *layout->first_member),
        .block_sizes = must_allocate(worker_count, sizeof *layout->block_sizes),
    };
    while ((UINT64_C(1) << layout->home_bits) < model->lp_count)
        layout->home_bits++;
    for (uint32_t id = 0; id < model->lp_count; id++) {
        size_t *size = &layout->block_sizes[worker_of[id]];
        layout->locations[id] =
            (struct lp_location){worker_of[id], (uint32_t)(*size / LP_ALIGNMENT)};
        *size += sizeof(struct lp) + state_footprint(&model->types[model->type_of[id]].is);
        if (*size / LP_ALIGNMENT > UINT32_MAX)
            return fail(error,
                        "the LPs of worker %u need more than the limit of 64 GiB of state; "
                        "use more workers",
                        worker_of[id]);
    }
    list_members(layout);
    layout->fingerprint = XXH3_64bits(worker_of, model->lp_count * sizeof *worker_of);
    layout->lookahead = least_delay_between_workers(layout);
    return true;
}

void layout_destroy(struct layout *layout)
{
    free(layout->locations);
    free(layout->members);
    free(layout->first_member);
    free(layout->block_sizes);
}

uint64_t layout_created_id(const struct layout *layout, uint32_t home, uint64_t hash)
{
    uint64_t id = CREATED_LP | (hash << layout->home_bits | home) << ID_CHECK_BITS;
    return id | (id * UINT64_C(0x9e3779b97f4a7c15)) >> (64 - ID_CHECK_BITS);
}
