/* The LPs that the scenario gives to clusters, by number or by the model's groups. */
#include "base/ranges.h"
#include "sim/setup/groups.h"
#include "sim/sync/hctw/clusters.h"

#include <stdlib.h>

struct claims {
    const struct clusters *clusters;
    const struct model *model;
    uint32_t *owner_of; /* by LP; WHOLE_RUN if no cluster claims it */
    uint32_t *sizes;    /* by cluster */
    uint32_t leaf;
    struct error *error;
};

static bool claim_lp(void *context, uint32_t lp, const struct value *where)
{
    struct claims *claims = context;
    const struct cluster *all = claims->clusters->all;
    uint32_t *owner = &claims->owner_of[lp];
    if (*owner != WHOLE_RUN && *owner != claims->leaf)
        return value_fail(where, claims->error, "LP %u is in two clusters, '%s' and '%s'", lp,
                          all[*owner].name, all[claims->leaf].name);
    claims->sizes[claims->leaf] += *owner == WHOLE_RUN;
    *owner = claims->leaf;
    return true;
}

static bool claim_group(struct claims *claims, const struct value *name)
{
    const struct model *model = claims->model;
    uint32_t group;
    if (!model_find_group(model, name, &group, claims->error))
        return false;
    for (uint32_t lp = 0; lp < model->lp_count; lp++)
        if (model_group_holds(model, group, model_group_of(model, lp)) &&
            !claim_lp(claims, lp, name))
            return false;
    return true;
}

static bool claim_all(struct claims *claims)
{
    for (claims->leaf = 1; claims->leaf < claims->clusters->count; claims->leaf++) {
        const struct value *entry = claims->clusters->all[claims->leaf].entry, *name;
        if (!ranges_visit(value_find(entry, "lps"), claims->model->lp_count, claim_lp, claims,
                          claims->error))
            return false;
        for (uint32_t i = 0; (name = value_item(value_find(entry, "groups"), i)); i++)
            if (!claim_group(claims, name))
                return false;
    }
    return true;
}

/* A cluster's LPs go to its workers in blocks. The others stay where placement put them. */
static bool lay_out_again(struct claims *claims, struct layout *layout)
{
    uint32_t *worker_of = claims->owner_of, worker_count = layout->worker_count;
    uint64_t *dealt = must_allocate(claims->clusters->count, sizeof *dealt);
    for (uint32_t lp = 0; lp < claims->model->lp_count; lp++) {
        uint32_t owner = claims->owner_of[lp];
        const struct cluster *leaf = &claims->clusters->all[owner];
        worker_of[lp] =
            owner == WHOLE_RUN
                ? layout->locations[lp].worker
                : leaf->workers[dealt[owner]++ * leaf->worker_count / claims->sizes[owner]];
    }
    free(dealt);
    layout_destroy(layout);
    return layout_init(layout, claims->model, worker_of, worker_count, claims->error);
}

bool clusters_place(const struct clusters *clusters, struct plan *plan, struct error *error)
{
    if (!clusters->all[1].entry)
        return true;
    struct claims claims = {
        .clusters = clusters,
        .model = plan->model,
        .owner_of = must_allocate(plan->model->lp_count, sizeof *claims.owner_of),
        .sizes = must_allocate(clusters->count, sizeof *claims.sizes),
        .error = error,
    };
    bool is_placed = claim_all(&claims) && lay_out_again(&claims, &plan->layout);
    free(claims.owner_of);
    free(claims.sizes);
    return is_placed;
}
