/* What set-up declares about LPs: their types, groups and connections. */
#include "sim/setup/setup.h"

#include <inttypes.h>
#include <stdlib.h>

static const char *fault_of(const lw_lp_type *type)
{
    if (!type->handle)
        return "has no .handle";
    if ((unsigned)type->saving > LW_SAVE_CALLBACKS)
        return "has an unknown .saving";
    if (type->saving == LW_SAVE_CALLBACKS && !(type->get_state && type->set_state))
        return "is saved by callbacks, so it needs .get_state and .set_state";
    return NULL;
}

static uint16_t index_of_type(lw_setup *setup, const lw_lp_type *source)
{
    struct model *model = setup->model;
    for (uint32_t i = 0; i < model->type_count; i++)
        if (model->types[i].source == source)
            return (uint16_t)i;
    if (!source || model->type_count == MAX_LP_TYPES) {
        lw_refuse(setup, "a model has from 1 to %d LP types, none of them NULL", MAX_LP_TYPES);
        return 0;
    }
    struct lp_type type = {.source = source};
    copy_extended(&type.is, sizeof type.is, source, model->private->code.is.type_size);
    if (!type.is.name)
        type.is.name = "unnamed";
    if (fault_of(&type.is))
        lw_refuse(setup, "the LP type '%s' %s", type.is.name, fault_of(&type.is));
    model->types = grow_by_one(model->types, model->type_count, sizeof type);
    model->types[model->type_count] = type;
    return (uint16_t)model->type_count++;
}

void lw_declare_type(lw_setup *setup, const lw_lp_type *type)
{
    index_of_type(setup, type);
}

/* Arrays per LP hold the next power of two, so that adding LPs one at a time takes linear time. */
static size_t capacity_for(uint32_t lp_count)
{
    return lp_count <= 1 ? lp_count : (size_t)1 << (32 - __builtin_clz(lp_count - 1));
}

lw_id lw_add_lps(lw_setup *setup, const lw_lp_type *type, uint64_t count)
{
    struct model *model = setup->model;
    uint32_t first = model->lp_count;
    uint16_t index = index_of_type(setup, type);
    if (count > MAX_LPS - first)
        lw_refuse(setup, "set-up may add at most %" PRIu32 " LPs", MAX_LPS);
    if (lw_failed(setup))
        return first;
    model->lp_count += (uint32_t)count;
    size_t capacity = capacity_for(model->lp_count);
    if (capacity > capacity_for(first)) {
        model->type_of = must_resize(model->type_of, capacity, sizeof *model->type_of);
        if (model->group_of)
            model->group_of = must_resize(model->group_of, capacity, sizeof *model->group_of);
    }
    for (uint32_t lp = first; lp < model->lp_count; lp++) {
        model->type_of[lp] = index;
        if (model->group_of)
            model->group_of[lp] = LW_ROOT_GROUP;
    }
    return first;
}

lw_group lw_add_group(lw_setup *setup, lw_group parent, const char *name)
{
    struct model *model = setup->model;
    if (parent != LW_ROOT_GROUP && parent >= model->group_count) {
        lw_refuse(setup, "lw_add_group: there is no group %" PRIu32 " to be the parent", parent);
        return LW_ROOT_GROUP;
    }
    model->groups = grow_by_one(model->groups, model->group_count, sizeof *model->groups);
    model->groups[model->group_count] =
        (struct group){.name = lw_setup_format(setup, "%s", name ? name : ""), .parent = parent};
    return model->group_count++;
}

void lw_join_group(lw_setup *setup, lw_group group, lw_id first, uint64_t count)
{
    struct model *model = setup->model;
    if (group >= model->group_count)
        lw_refuse(setup, "lw_join_group: there is no group %" PRIu32, group);
    if (add_saturating(first, count) > model->lp_count)
        lw_refuse(setup, "lw_join_group: LP %" PRIu64 " has not been added",
                  max_u64(first, model->lp_count));
    if (lw_failed(setup) || count == 0 || (group == LW_ROOT_GROUP && !model->group_of))
        return;
    if (!model->group_of)
        model->group_of = must_allocate(capacity_for(model->lp_count), sizeof *model->group_of);
    for (uint64_t i = 0; i < count; i++)
        model->group_of[first + i] = group;
}

void lw_declare_placement(lw_setup *setup,
                          uint32_t (*place)(lw_id lp, uint32_t workers, const void *shared))
{
    setup->model->place = place;
}

void lw_declare_lookahead(lw_setup *setup, lw_time least_delay)
{
    setup->model->lookahead = least_delay;
}

void lw_declare_stop_delay(lw_setup *setup, lw_time delay)
{
    setup->model->declared_stop_delay = delay;
}

static void refuse_connection(lw_setup *setup, lw_id from, lw_id to)
{
    lw_refuse(setup,
              "set-up connects LP %" PRIu64 " to LP %" PRIu64 ", but adds only %" PRIu32 " LPs",
              from, to, setup->model->lp_count);
}

void lw_connect_weighted(lw_setup *setup, lw_id from, lw_id to, lw_time least_delay,
                         uint32_t traffic)
{
    if (from >= MAX_LPS || to >= MAX_LPS)
        refuse_connection(setup, from, to);
    if (lw_failed(setup))
        return;
    setup->connections =
        grow_by_one(setup->connections, setup->connection_count, sizeof *setup->connections);
    setup->connections[setup->connection_count++] =
        (struct connection){(uint32_t)from, {least_delay, (uint32_t)to, traffic}};
}

void lw_connect(lw_setup *setup, lw_id from, lw_id to, lw_time least_delay)
{
    lw_connect_weighted(setup, from, to, least_delay, 1);
}

/* A counting sort by sender. It leaves in first_edge[i] the END of LP i's edges. */
static bool sort_by_sender(lw_setup *setup)
{
    struct model *model = setup->model;
    model->first_edge = must_allocate((size_t)model->lp_count + 1, sizeof *model->first_edge);
    model->edges = must_allocate(setup->connection_count, sizeof *model->edges);
    const struct connection *end = setup->connections + setup->connection_count;
    for (const struct connection *each = setup->connections; each < end; each++) {
        if (each->from >= model->lp_count || each->edge.to >= model->lp_count) {
            refuse_connection(setup, each->from, each->edge.to);
            return false;
        }
        model->first_edge[each->from + 1]++;
    }
    for (uint32_t lp = 0; lp < model->lp_count; lp++)
        model->first_edge[lp + 1] += model->first_edge[lp];
    for (const struct connection *each = setup->connections; each < end; each++)
        model->edges[model->first_edge[each->from]++] = each->edge;
    return true;
}

static int compare_receivers(const void *a, const void *b)
{
    uint32_t left = ((const struct edge *)a)->to, right = ((const struct edge *)b)->to;
    return (left > right) - (left < right);
}

void connections_finish(lw_setup *setup)
{
    struct model *model = setup->model;
    if (setup->connection_count == 0 || !sort_by_sender(setup))
        return;
    uint64_t least_delay = NEVER;
    size_t next = 0, kept = 0;
    for (uint32_t lp = 0; lp < model->lp_count; lp++) {
        size_t end = model->first_edge[lp];
        model->first_edge[lp] = kept;
        qsort(model->edges + next, end - next, sizeof *model->edges, compare_receivers);
        for (; next < end; next++) {
            struct edge edge = model->edges[next];
            if (edge.to == lp)
                continue;
            edge.delay = max_u64(edge.delay, model->lookahead); /* both promises hold */
            least_delay = min_u64(least_delay, edge.delay);
            if (kept > model->first_edge[lp] && model->edges[kept - 1].to == edge.to) {
                const struct edge *repeat = &model->edges[--kept];
                edge.delay = min_u64(edge.delay, repeat->delay);
                edge.weight = (uint32_t)min_u64((uint64_t)edge.weight + repeat->weight, UINT32_MAX);
            }
            model->edges[kept++] = edge;
        }
    }
    model->first_edge[model->lp_count] = kept;
    if (kept > 0)
        model->lookahead = least_delay;
}
