/* The services of time management. */
#include "sim/federate/ambassador.h"

#include <inttypes.h>

static lw_status check_not_advancing(lw_rti *rti)
{
    if (rti->core->timeline.request == REQUEST_NONE || rti->core->regulation == POLICY_PENDING)
        return LW_OK;
    return ambassador_refuse(rti, LW_TIME_ADVANCE_ALREADY_IN_PROGRESS,
                             "the last request has not been granted yet");
}

static lw_status check_regulation_known(lw_rti *rti)
{
    if (rti->core->regulation != POLICY_PENDING)
        return LW_OK;
    return ambassador_refuse(rti, LW_ENABLE_TIME_REGULATION_PENDING,
                             "tick until time_regulation_enabled is called");
}

static lw_status check_constraint_known(lw_rti *rti)
{
    if (rti->core->constraint != POLICY_PENDING)
        return LW_OK;
    return ambassador_refuse(rti, LW_ENABLE_TIME_CONSTRAINED_PENDING,
                             "tick until time_constrained_enabled is called");
}

static lw_status check_nothing_pending(lw_rti *rti)
{
    return check_not_advancing(rti) ?: check_regulation_known(rti) ?: check_constraint_known(rti);
}

static lw_status check_unmanaged(lw_rti *rti)
{
    if (!rti_is_managed(rti->core))
        return LW_OK;
    return ambassador_refuse(rti, LW_ROLLBACK_MANAGER_IS_ENABLED,
                             "disable the rollback manager to change the time policy");
}

static lw_status check_constrained(lw_rti *rti)
{
    if (rti->core->constraint == POLICY_ON)
        return LW_OK;
    return ambassador_refuse(rti, LW_TIME_CONSTRAINED_WAS_NOT_ENABLED,
                             "this federate is not constrained");
}

static lw_status enable_regulation(lw_rti *rti, lw_time time, lw_time lookahead)
{
    if (rti->core->regulation == POLICY_ON)
        return ambassador_refuse(rti, LW_TIME_REGULATION_ALREADY_ENABLED, "it is regulating");
    rti_enable_regulation(rti->core, time, lookahead);
    return LW_OK;
}

lw_status lw_rti_enable_time_regulation(lw_rti *rti, lw_time time, lw_time lookahead)
{
    return SERVE(rti, check_unmanaged(rti) ?: check_not_advancing(rti) ?: check_regulation_known(rti)
                          ?: enable_regulation(rti, time, lookahead));
}

static lw_status disable_regulation(lw_rti *rti)
{
    if (rti->core->regulation != POLICY_ON)
        return ambassador_refuse(rti, LW_TIME_REGULATION_WAS_NOT_ENABLED,
                                 "this federate is not regulating");
    rti->core->regulation = POLICY_OFF;
    return LW_OK;
}

lw_status lw_rti_disable_time_regulation(lw_rti *rti)
{
    return SERVE(rti, check_unmanaged(rti) ?: disable_regulation(rti));
}

static lw_status enable_constraint(lw_rti *rti)
{
    if (rti->core->constraint == POLICY_ON)
        return ambassador_refuse(rti, LW_TIME_CONSTRAINED_ALREADY_ENABLED, "it is constrained");
    rti->core->constraint = POLICY_PENDING;
    return LW_OK;
}

lw_status lw_rti_enable_time_constrained(lw_rti *rti)
{
    return SERVE(rti, check_not_advancing(rti) ?: check_constraint_known(rti) ?: enable_constraint(rti));
}

static lw_status disable_constraint(lw_rti *rti)
{
    rti_disable_constraint(rti->core);
    return LW_OK;
}

lw_status lw_rti_disable_time_constrained(lw_rti *rti)
{
    return SERVE(rti, check_unmanaged(rti) ?: check_constrained(rti) ?: disable_constraint(rti));
}

static lw_status set_asynchronous(lw_rti *rti, bool is_asynchronous)
{
    rti->core->is_asynchronous = is_asynchronous;
    return LW_OK;
}

lw_status lw_rti_enable_asynchronous_delivery(lw_rti *rti)
{
    return SERVE(rti, ambassador_check_settled(rti) ?: set_asynchronous(rti, true));
}

lw_status lw_rti_disable_asynchronous_delivery(lw_rti *rti)
{
    return SERVE(rti, ambassador_check_settled(rti) ?: set_asynchronous(rti, false));
}

static lw_status modify_lookahead(lw_rti *rti, lw_time lookahead)
{
    struct timeline *timeline = &rti->core->timeline;
    timeline->lookahead = lookahead;
    if (lookahead > 0)
        timeline->floor = timeline_floor_at(timeline, timeline->now);
    return LW_OK;
}

lw_status lw_rti_modify_lookahead(lw_rti *rti, lw_time lookahead)
{
    return SERVE(rti, check_not_advancing(rti) ?: check_regulation_known(rti)
                          ?: modify_lookahead(rti, lookahead));
}

/* The manager keeps what a flush would hand over early, so that retracting it costs no rollback. */
static lw_status request(lw_rti *rti, enum request kind, lw_time time)
{
    struct timeline *timeline = &rti->core->timeline;
    if (time < moment_time(timeline->now))
        return ambassador_refuse(rti, LW_FEDERATION_TIME_ALREADY_PASSED,
                                 "time %" PRIu64 " was requested at time %" PRIu64, time,
                                 moment_time(timeline->now));
    if (kind == REQUEST_FLUSH_QUEUE && rti_is_managed(rti->core))
        kind = REQUEST_NEXT_EVENT_AVAILABLE;
    timeline_request(timeline, kind, time);
    return LW_OK;
}

static lw_status serve_request(lw_rti *rti, enum request kind, lw_time time)
{
    return SERVE(rti, check_nothing_pending(rti) ?: request(rti, kind, time));
}

lw_status lw_rti_time_advance_request(lw_rti *rti, lw_time time)
{
    return serve_request(rti, REQUEST_TIME_ADVANCE, time);
}

lw_status lw_rti_time_advance_request_available(lw_rti *rti, lw_time time)
{
    return serve_request(rti, REQUEST_TIME_ADVANCE_AVAILABLE, time);
}

lw_status lw_rti_next_event_request(lw_rti *rti, lw_time time)
{
    return serve_request(rti, REQUEST_NEXT_EVENT, time);
}

lw_status lw_rti_next_event_request_available(lw_rti *rti, lw_time time)
{
    return serve_request(rti, REQUEST_NEXT_EVENT_AVAILABLE, time);
}

lw_status lw_rti_flush_queue_request(lw_rti *rti, lw_time time)
{
    return serve_request(rti, REQUEST_FLUSH_QUEUE, time);
}

static lw_status enable_manager(lw_rti *rti, lw_time horizon)
{
    struct rti *core = rti->core;
    if (!rti->federate.get_state || !rti->federate.set_state)
        return ambassador_refuse(rti, LW_INVALID_ARGUMENT,
                                 "the rollback manager needs get_state and set_state");
    if (core->flushed_until > core->bound || (!rti_is_managed(core) && core->retractions.first))
        return ambassador_refuse(rti, LW_FEDERATE_IS_SPECULATING,
                                 "messages that a flush has delivered are not final yet");
    manager_init(&rti->manager, core, &rti->objects, ambassador_state_callbacks(rti), horizon);
    if (!rti->federate.time_is_final)
        rti->manager.told_final = LW_FOREVER;
    core->top = manager_layer(&rti->manager);
    return LW_OK;
}

lw_status lw_rti_enable_rollback_manager(lw_rti *rti, lw_time horizon)
{
    return SERVE(rti, check_nothing_pending(rti) ?: check_constrained(rti)
                          ?: ambassador_check_settled(rti) ?: enable_manager(rti, horizon));
}

static lw_status disable_manager(lw_rti *rti)
{
    rti->core->top = rti_layer(rti->core);
    return LW_OK;
}

lw_status lw_rti_disable_rollback_manager(lw_rti *rti)
{
    return SERVE(rti, check_not_advancing(rti) ?: ambassador_check_settled(rti) ?: disable_manager(rti));
}

static lw_time query(lw_rti *rti, lw_time (*answer)(const struct rti *core))
{
    ambassador_lock(rti);
    lw_time time = rti->core ? answer(rti->core) : 0;
    ambassador_unlock(rti);
    return time;
}

static lw_time federate_time(const struct rti *core)
{
    return moment_time(core->timeline.now);
}

static lw_time lookahead(const struct rti *core)
{
    const struct timeline *timeline = &core->timeline;
    if (timeline->floor <= moment_next(timeline->now))
        return timeline->lookahead;
    return max_u64(timeline->lookahead, moment_time(timeline->floor) - federate_time(core));
}

static lw_time lbts(const struct rti *core)
{
    return moment_time(core->bound);
}

static lw_time min_next_event_time(const struct rti *core)
{
    return moment_time(moment_min(core->bound, rti_first_waiting(core)));
}

lw_time lw_rti_query_federate_time(lw_rti *rti)
{
    return query(rti, federate_time);
}

lw_time lw_rti_query_lookahead(lw_rti *rti)
{
    return query(rti, lookahead);
}

lw_time lw_rti_query_lbts(lw_rti *rti)
{
    return query(rti, lbts);
}

lw_time lw_rti_query_min_next_event_time(lw_rti *rti)
{
    return query(rti, min_next_event_time);
}
