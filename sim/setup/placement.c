#include "sim/setup/placement.h"

#include <inttypes.h>

const char *placement_name(enum placement_kind kind)
{
    static const char *const names[] = {[PLACEMENT_AUTO] = "auto",
                                        [PLACEMENT_BLOCKS] = "blocks",
                                        [PLACEMENT_METIS] = "metis",
                                        [PLACEMENT_MODEL] = "model",
                                        [PLACEMENT_SCATTER] = "scatter"};
    return names[kind];
}

void place_scattered(const struct model *model, uint32_t workers, uint32_t *worker_of)
{
    for (uint32_t lp = 0; lp < model->lp_count; lp++)
        worker_of[lp] = lp % workers;
}

static bool place_by_map(const struct model *model, uint32_t workers, uint32_t *worker_of,
                         struct error *error)
{
    for (uint32_t lp = 0; lp < model->lp_count; lp++) {
        worker_of[lp] = model->place(lp, workers, model->shared);
        if (worker_of[lp] >= workers)
            return fail(error,
                        "%s places LP %" PRIu32 " on worker %" PRIu32 ", but the last is %" PRIu32,
                        model->name, lp, worker_of[lp], workers - 1);
    }
    return true;
}

static bool refuse_method(const struct model *model, const struct scenario *scenario,
                          const char *lacks, struct error *error)
{
    struct value nowhere = {.file = scenario->path};
    const struct value *key = value_find_path(scenario->document, "cluster.placement");
    return value_fail(key ? key : &nowhere, error,
                      "this placement needs %s, and %s declares none; use auto or blocks", lacks,
                      model->name);
}

bool model_place(const struct model *model, const struct scenario *scenario, uint32_t *worker_of,
                 enum placement_kind *used, struct error *error)
{
    uint32_t workers = scenario_worker_count(scenario);
    bool has_own = model->place || model->group_of;
    *used = scenario->cluster.placement;
    if (*used == PLACEMENT_AUTO)
        *used = has_own ? PLACEMENT_MODEL : model->edges ? PLACEMENT_METIS : PLACEMENT_BLOCKS;
    if (*used == PLACEMENT_MODEL && !has_own)
        return refuse_method(model, scenario, "the model's own map or groups", error);
    if (*used == PLACEMENT_METIS && !model->edges)
        return refuse_method(model, scenario, "connections between LPs", error);

    struct cluster_size size = {scenario->cluster.node_count, scenario->cluster.workers};
    if (*used == PLACEMENT_BLOCKS || workers == 1) {
        for (uint32_t lp = 0; lp < model->lp_count; lp++)
            worker_of[lp] = block_of(lp, model->lp_count, workers);
        return true;
    }
    if (*used == PLACEMENT_SCATTER) {
        place_scattered(model, workers, worker_of);
        return true;
    }
    if (*used == PLACEMENT_METIS)
        return place_by_metis(model, size, worker_of, error);
    if (model->place)
        return place_by_map(model, workers, worker_of, error);
    place_by_groups(model, size, worker_of);
    return true;
}
