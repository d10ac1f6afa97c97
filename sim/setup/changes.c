/* What set-up and the scenario's `changes` say about groups that start, end and link. */
#include "sim/setup/groups.h"
#include "sim/setup/setup.h"

#include <inttypes.h>

/* With more workers, a request to stop is relayed: see sim/engine/calls/stop.c. */
#define MOST_TOLD_DIRECTLY 32

static struct group *changing_group(lw_setup *setup, lw_group group, const char *caller)
{
    if (group >= setup->model->group_count) {
        lw_refuse(setup, "%s: there is no group %" PRIu32, caller, group);
        return NULL;
    }
    setup->model->groups_change = true;
    return &setup->model->groups[group];
}

void lw_defer_group(lw_setup *setup, lw_group group)
{
    struct group *deferred = changing_group(setup, group, __func__);
    if (deferred)
        deferred->is_deferred = true;
}

void lw_seal_group(lw_setup *setup, lw_group group)
{
    struct group *sealed = changing_group(setup, group, __func__);
    if (sealed)
        sealed->seal = group;
}

static void add_change(struct model *model, struct change change)
{
    model->groups_change = true;
    model->changes = grow_by_one(model->changes, model->change_count, sizeof change);
    model->changes[model->change_count++] = change;
}

void lw_link_groups(lw_setup *setup, lw_group from, lw_group to, lw_time least_delay)
{
    add_change(setup->model,
               (struct change){.kind = CHANGE_LINK, .group = from, .to = to, .delay = least_delay});
}

void lw_declare_change_delay(lw_setup *setup, lw_time delay)
{
    if (delay == 0 || delay == NEVER)
        lw_refuse(setup, "lw_declare_change_delay needs a delay of 1 tick or more");
    setup->model->change_delay = delay;
    setup->model->groups_change = true;
}

bool model_check_change(const struct model *model, const struct change *change, struct error *error)
{
    if (change->kind > CHANGE_LINK)
        return fail(error, "there is no such change");
    const uint32_t ends[] = {change->group, change->to};
    for (size_t i = 0; i < COUNT_OF(ends); i++) {
        if (ends[i] >= model->group_count)
            return fail(error, "there is no group %" PRIu32, ends[i]);
        if (change->kind == CHANGE_LINK && model->groups[ends[i]].seal != ends[i])
            return fail(error, "a link joins sealed groups, and '%s' is not sealed",
                        model->groups[ends[i]].name);
    }
    return true;
}

static bool read_link(lw_setup *setup, const struct value *link, struct change change)
{
    static const char *const keys[] = {"from", "to", "delay"};
    const struct value *from = value_find(link, "from"), *to = value_find(link, "to"),
                       *delay = value_find(link, "delay");
    struct model *model = setup->model;
    struct error *error = &setup->error, cause = {0};
    if (link->kind == VALUE_MAP && !value_check_keys(link, keys, COUNT_OF(keys), error))
        return false;
    if (!from || !to)
        return value_fail(link, error, "a link is written as {from: a, to: b, delay: 1ms}");
    if (!model_find_group(model, from, &change.group, error) ||
        !model_find_group(model, to, &change.to, error) ||
        (delay && !value_duration(delay, setup->scenario->tick_fs, &change.delay, error)))
        return false;
    if (!model_check_change(model, &change, &cause))
        return value_fail(link, error, "%s", cause.message);
    add_change(model, change);
    return true;
}

static bool read_life(lw_setup *setup, const struct value *name, struct change change)
{
    if (!model_find_group(setup->model, name, &change.group, &setup->error))
        return false;
    setup->model->groups[change.group].is_deferred |= change.kind == CHANGE_START;
    add_change(setup->model, change);
    return true;
}

static bool read_entry(lw_setup *setup, const struct value *entry)
{
    static const char *const keys[] = {
        [CHANGE_START] = "start", [CHANGE_END] = "end", [CHANGE_LINK] = "link", "at"};
    struct error *error = &setup->error;
    struct change change = {0};
    const struct value *at = value_find(entry, "at"), *item;
    if (entry->kind == VALUE_MAP && !value_check_keys(entry, keys, COUNT_OF(keys), error))
        return false;
    if (!at || entry->count < 2)
        return value_fail(entry, error, "a change needs 'at', and one of start, end and link");
    if (!value_duration(at, setup->scenario->tick_fs, &change.time, error))
        return false;
    for (; change.kind <= CHANGE_LINK; change.kind++)
        for (uint32_t i = 0; (item = value_item(value_find(entry, keys[change.kind]), i)); i++)
            if (!(change.kind == CHANGE_LINK ? read_link : read_life)(setup, item, change))
                return false;
    return true;
}

void changes_finish(lw_setup *setup)
{
    struct model *model = setup->model;
    for (uint32_t i = 1; i < model->group_count; i++)
        if (model->groups[i].seal != i)
            model->groups[i].seal = model->groups[model->groups[i].parent].seal;
    struct error cause = {0};
    for (size_t i = 0; i < model->change_count; i++)
        if (!model_check_change(model, &model->changes[i], &cause))
            lw_refuse(setup, "lw_link_groups: %s", cause.message);
    /* A request travels in the last tick before its change, so that all of the next tick sees it.
     */
    model->stop_delay = model->declared_stop_delay;
    if (model->change_delay)
        model->stop_delay = min_u64(model->stop_delay, model->change_delay - 1);
    uint64_t delay = model->declared_stop_delay;
    if (scenario_worker_count(setup->scenario) > MOST_TOLD_DIRECTLY && delay > 2 &&
        delay != NEVER) {
        model->stop_relay_delay = (delay - 1) / 2;
        model->stop_delay = min_u64(model->stop_delay, model->stop_relay_delay);
    }

    const struct value *entries = setup->scenario->changes;
    if (entries && entries->kind != VALUE_LIST)
        value_fail(entries, &setup->error, "changes must be a list, as in [{at: 5s, end: west}]");
    for (uint32_t i = 0; entries && i < entries->count && !lw_failed(setup); i++)
        read_entry(setup, &entries->items[i]);
}
