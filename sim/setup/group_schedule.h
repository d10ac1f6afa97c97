/* When each of a model's groups of LPs runs, and when the links between groups are open. Workers
 * learn of such changes at different moments, so every entry carries its simulated time. Then
 * changes can be applied in any order, early, or twice, and a question about an earlier time keeps
 * its answer. */
#pragma once

#include "base/pool.h"
#include "sim/setup/groups.h"

/* From `start` up to, but without, `end`. */
struct span {
    uint64_t start, end;
};

struct scheduled_group {
    uint64_t own_start;
    struct span runs;         /* within its parent's */
    bool was_brought_forward; /* its start, by the latest start or end */
    uint32_t newest_link;     /* from it, as an index in `changes` plus 1 */
};

struct scheduled_change {
    struct change is;
    uint32_t older_link;
};

struct group_schedule {
    const struct model *model;
    struct pool *pool;
    struct scheduled_group *groups;
    struct scheduled_change *changes; /* all that made a difference */
    uint32_t count, capacity;
};

/* With the changes of set-up and the scenario. NULL if the model's groups never change. */
struct group_schedule *group_schedule_create(const struct model *model, struct pool *pool);
/* False if it makes no difference. */
bool group_schedule_apply(struct group_schedule *schedule, const struct change *change);
/* The least delay of the link at that time, or NEVER if it has not been opened. */
uint64_t group_schedule_link_delay(const struct group_schedule *schedule, uint32_t from,
                                   uint32_t to, uint64_t time);

static inline bool group_schedule_is_running(const struct group_schedule *schedule, uint32_t group,
                                             uint64_t time)
{
    return schedule->groups[group].runs.start <= time && time < schedule->groups[group].runs.end;
}
