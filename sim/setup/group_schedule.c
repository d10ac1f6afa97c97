#include "sim/setup/group_schedule.h"

/* A parent comes before its children. */
static void inherit(struct group_schedule *schedule)
{
    struct span parent = {0, NEVER};
    for (uint32_t i = 0; i < schedule->model->group_count; i++) {
        struct scheduled_group *group = &schedule->groups[i];
        if (i != LW_ROOT_GROUP)
            parent = schedule->groups[schedule->model->groups[i].parent].runs;
        uint64_t start = max_u64(group->own_start, parent.start);
        group->was_brought_forward = start < group->runs.start;
        group->runs = (struct span){start, min_u64(group->runs.end, parent.end)};
    }
}

struct group_schedule *group_schedule_create(const struct model *model, struct pool *pool)
{
    if (!model->groups_change)
        return NULL;
    struct group_schedule *schedule = pool_allocate(pool, sizeof *schedule);
    *schedule = (struct group_schedule){
        .model = model,
        .pool = pool,
        .groups = pool_allocate(pool, model->group_count * sizeof *schedule->groups),
    };
    for (uint32_t i = 0; i < model->group_count; i++)
        schedule->groups[i] = (struct scheduled_group){
            .own_start = model->groups[i].is_deferred ? NEVER : 0, .runs.end = NEVER};
    inherit(schedule);
    for (size_t i = 0; i < model->change_count; i++)
        group_schedule_apply(schedule, &model->changes[i]);
    return schedule;
}

static struct scheduled_change *append(struct group_schedule *schedule, const struct change *change)
{
    schedule->changes = pool_grow(schedule->pool, schedule->changes, schedule->count,
                                  &schedule->capacity, sizeof *schedule->changes);
    schedule->changes[schedule->count] = (struct scheduled_change){.is = *change};
    return &schedule->changes[schedule->count++];
}

bool group_schedule_apply(struct group_schedule *schedule, const struct change *change)
{
    struct scheduled_group *group = &schedule->groups[change->group];
    if (change->kind == CHANGE_LINK) {
        if (group_schedule_link_delay(schedule, change->group, change->to, change->time) <=
            change->delay)
            return false;
        append(schedule, change)->older_link = group->newest_link;
        group->newest_link = schedule->count;
        return true;
    }
    uint64_t *time = change->kind == CHANGE_START ? &group->own_start : &group->runs.end;
    if (*time <= change->time)
        return false;
    *time = change->time;
    append(schedule, change);
    inherit(schedule);
    return true;
}

uint64_t group_schedule_link_delay(const struct group_schedule *schedule, uint32_t from,
                                   uint32_t to, uint64_t time)
{
    uint64_t least = NEVER;
    for (uint32_t i = schedule->groups[from].newest_link; i;
         i = schedule->changes[i - 1].older_link) {
        const struct change *link = &schedule->changes[i - 1].is;
        if (link->to == to && link->time <= time)
            least = min_u64(least, link->delay);
    }
    return least;
}
