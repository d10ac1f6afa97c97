#include "sim/setup/roster.h"

/* A parent comes before its children. */
static void inherit(struct roster *roster)
{
    struct span parent = {0, NEVER};
    for (uint32_t i = 0; i < roster->model->group_count; i++) {
        struct roster_group *group = &roster->groups[i];
        if (i != LW_ROOT_GROUP)
            parent = roster->groups[roster->model->groups[i].parent].runs;
        uint64_t start = max_u64(group->own_start, parent.start);
        group->was_brought_forward = start < group->runs.start;
        group->runs = (struct span){start, min_u64(group->runs.end, parent.end)};
    }
}

struct roster *roster_create(const struct model *model, struct pool *pool)
{
    if (!model->groups_change)
        return NULL;
    struct roster *roster = pool_allocate(pool, sizeof *roster);
    *roster = (struct roster){
        .model = model,
        .pool = pool,
        .groups = pool_allocate(pool, model->group_count * sizeof *roster->groups),
    };
    for (uint32_t i = 0; i < model->group_count; i++)
        roster->groups[i] = (struct roster_group){
            .own_start = model->groups[i].is_deferred ? NEVER : 0, .runs.end = NEVER};
    inherit(roster);
    for (size_t i = 0; i < model->change_count; i++)
        roster_apply(roster, &model->changes[i]);
    return roster;
}

static struct roster_change *append(struct roster *roster, const struct change *change)
{
    roster->changes = pool_grow(roster->pool, roster->changes, roster->count, &roster->capacity,
                                sizeof *roster->changes);
    roster->changes[roster->count] = (struct roster_change){.is = *change};
    return &roster->changes[roster->count++];
}

bool roster_apply(struct roster *roster, const struct change *change)
{
    struct roster_group *group = &roster->groups[change->group];
    if (change->kind == CHANGE_LINK) {
        if (roster_link_delay(roster, change->group, change->to, change->time) <= change->delay)
            return false;
        append(roster, change)->older_link = group->newest_link;
        group->newest_link = roster->count;
        return true;
    }
    uint64_t *time = change->kind == CHANGE_START ? &group->own_start : &group->runs.end;
    if (*time <= change->time)
        return false;
    *time = change->time;
    append(roster, change);
    inherit(roster);
    return true;
}

uint64_t roster_link_delay(const struct roster *roster, uint32_t from, uint32_t to, uint64_t time)
{
    uint64_t least = NEVER;
    for (uint32_t i = roster->groups[from].newest_link; i; i = roster->changes[i - 1].older_link) {
        const struct change *link = &roster->changes[i - 1].is;
        if (link->to == to && link->time <= time)
            least = min_u64(least, link->delay);
    }
    return least;
}
