/* Questions about a model's tree of groups: which group holds an LP, which has a name, and whether
 * a change to them is allowed. A change may come from the scenario or from a handler, and both are
 * checked here, by the same rules. */
#pragma once

#include "sim/setup/model.h"

static inline uint32_t model_group_of(const struct model *model, uint32_t lp)
{
    return model->group_of ? model->group_of[lp] : LW_ROOT_GROUP;
}

static inline bool model_group_holds(const struct model *model, uint32_t outer, uint32_t inner)
{
    while (inner > outer)
        inner = model->groups[inner].parent;
    return inner == outer;
}

/* Fails, with no place, unless its groups exist, and are sealed if it links them. */
bool model_check_change(const struct model *model, const struct change *change,
                        struct error *error);
/* By its name, with as many of its parents' as tell it apart: `north`, or `sales/north`. */
bool model_find_group(const struct model *model, const struct value *name, uint32_t *group,
                      struct error *error);
