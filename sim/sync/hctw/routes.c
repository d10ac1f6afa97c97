#include "sim/sync/hctw/routes.h"

static bool *groups_in(const struct sync_context *sync, uint32_t cluster)
{
    const struct layout *layout = &sync->plan->layout;
    const struct clusters *clusters = sync->plan->protocol_plan;
    const struct model *model = layout->model;
    bool *has = memset(pool_allocate(sync->pool, model->group_count), 0, model->group_count);
    for (uint32_t worker = 0; worker < layout->worker_count; worker++) {
        if (!cluster_holds(clusters, cluster, clusters->leaf_of[worker]))
            continue;
        for (uint32_t i = layout->first_member[worker]; i < layout->first_member[worker + 1]; i++)
            has[model->groups[model_group_of(model, layout->members[i])].seal] = true;
    }
    return has;
}

static void add_route(struct routes *routes, struct pool *pool, struct span open, uint64_t delay)
{
    if (open.start >= open.end)
        return;
    routes->all =
        pool_grow(pool, routes->all, routes->count, &routes->capacity, sizeof *routes->all);
    routes->all[routes->count++] = (struct route){open, max_u64(delay, routes->least_delay)};
}

void routes_init(struct routes *routes, const struct sync_context *sync,
                 const struct group_schedule *schedule, uint32_t from, uint32_t to)
{
    *routes = (struct routes){.least_delay = clusters_delay(sync->plan->protocol_plan, from, to)};
    if (!schedule) {
        add_route(routes, sync->pool, (struct span){0, NEVER}, 0);
        return;
    }
    routes->source = groups_in(sync, from);
    routes->sink = groups_in(sync, to);
    routes_follow(routes, schedule);
}

/* A link closes when its sender ends. What is sent to an ended group still travels, to be counted.
 */
void routes_follow(struct routes *routes, const struct group_schedule *schedule)
{
    routes->count = 0;
    for (uint32_t group = 0; group < schedule->model->group_count; group++)
        if (routes->source[group] && routes->sink[group])
            add_route(routes, schedule->pool, schedule->groups[group].runs, 0);
    for (uint32_t i = 0; i < schedule->count; i++) {
        const struct change *link = &schedule->changes[i].is;
        if (link->kind != CHANGE_LINK || !routes->source[link->group] || !routes->sink[link->to])
            continue;
        struct span open = schedule->groups[link->group].runs;
        open.start = max_u64(open.start, link->time);
        add_route(routes, schedule->pool, open, link->delay);
    }
}

struct key routes_bound(const struct routes *routes, const struct key *cause)
{
    struct key least = KEY_NEVER;
    for (uint32_t i = 0; i < routes->count; i++) {
        const struct route *route = &routes->all[i];
        if (cause->time >= route->open.end)
            continue;
        struct key first = {.time = route->open.start};
        key_raise(&first, cause);
        struct key bound = key_after(&first, route->delay);
        key_lower(&least, &bound);
    }
    return least;
}
