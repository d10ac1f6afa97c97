/* What a handler asks of groups. A change is a broadcast, which sim/engine/groups.c applies. */
#include "sim/engine/calls/calls.h"

#include <inttypes.h>

void groups_check_send(struct engine *engine, lw_id to, lw_time delay)
{
    lw_lp *lp = &engine->call.running;
    const struct group *groups = engine->model->groups;
    uint32_t source = groups[group_of(engine, lp->self)].seal,
             sink = groups[group_of(engine, to)].seal;
    uint64_t least =
        source == sink ? 0 : group_schedule_link_delay(engine->schedule, source, sink, lp->now);
    if (least == NEVER)
        lw_fail(lp, "it sends to LP %" PRIu64 ", with no open link from group '%s' to group '%s'",
                to, groups[source].name, groups[sink].name);
    if (delay < least)
        lw_fail(lp,
                "it sends to LP %" PRIu64 " with a delay of %" PRIu64 " ticks, below the %" PRIu64
                " of the link from group '%s' to group '%s'",
                to, delay, least, groups[source].name, groups[sink].name);
}

static void request(lw_lp *lp, struct change change)
{
    struct engine *engine = begin_call(lp);
    struct error cause = {0};
    uint64_t delay = engine->model->change_delay;
    if (!delay)
        lw_fail(lp, "it changes a group, but set-up did not call lw_declare_change_delay");
    if (!model_check_change(engine->model, &change, &cause))
        lw_fail(lp, "it asks for a change, but %s", cause.message);
    struct message message = {
        .key = send_key(engine, delay - 1), .size = sizeof change, .kind = EVENT_BROADCAST};
    change.time = message.key.time + 1;
    for (uint32_t worker = 0; worker < engine->layout->worker_count; worker++)
        send_message(begin_call(lp), worker, &message, &change);
}

void lw_start_group(lw_lp *lp, lw_group group)
{
    request(lp, (struct change){.kind = CHANGE_START, .group = group});
}

void lw_end_group(lw_lp *lp, lw_group group)
{
    request(lp, (struct change){.kind = CHANGE_END, .group = group});
}

void lw_open_link(lw_lp *lp, lw_group from, lw_group to, lw_time least_delay)
{
    request(lp,
            (struct change){.kind = CHANGE_LINK, .group = from, .to = to, .delay = least_delay});
}

void lw_interpose_group(lw_lp *lp, lw_group group, lw_group from, lw_group to, lw_time least_delay)
{
    lw_start_group(lp, group);
    lw_open_link(lp, from, group, least_delay);
    lw_open_link(lp, group, to, least_delay);
}

lw_group lw_group_of(lw_lp *lp, lw_id id)
{
    const struct engine *engine = engine_of(lp);
    if (!layout_knows(engine->layout, id))
        lw_fail(lp, "it asks for the group of LP %" PRIu64 ", which never existed", id);
    return group_of(engine, id);
}

bool lw_group_is_running(lw_lp *lp, lw_group group)
{
    const struct engine *engine = engine_of(lp);
    if (group >= engine->model->group_count)
        lw_fail(lp, "it asks about group %" PRIu32 ", which set-up did not add", group);
    return !engine->schedule || group_schedule_is_running(engine->schedule, group, lp->now);
}

bool lw_link_is_open(lw_lp *lp, lw_group from, lw_group to)
{
    const struct group_schedule *schedule = engine_of(lp)->schedule;
    bool from_runs = lw_group_is_running(lp, from), to_runs = lw_group_is_running(lp, to);
    return from_runs && to_runs && schedule &&
           group_schedule_link_delay(schedule, from, to, lp->now) != NEVER;
}
