/* Federation management, and tick. */
#include "sim/federate/ambassador.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

/* A sender waits while this much has no room on its links. */
#define BACKLOG_LIMIT ((size_t)256 << 10)

lw_rti *ambassador_create(const lw_federate *federate, size_t size)
{
    lw_rti *rti = must_allocate(1, sizeof *rti);
    if (federate)
        memcpy(&rti->federate, federate, min_u64(size, sizeof *federate));
    return rti;
}

lw_status ambassador_refuse(lw_rti *rti, lw_status status, const char *format, ...)
{
    char *message = rti->error.message;
    int length = snprintf(message, sizeof rti->error.message, "%s: ", lw_status_name(status));
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message + length, sizeof rti->error.message - (size_t)length, format, arguments);
    va_end(arguments);
    return status;
}

lw_status ambassador_refuse_class(lw_rti *rti, bool is_interaction, lw_handle class)
{
    return ambassador_refuse(
        rti, is_interaction ? LW_INTERACTION_CLASS_NOT_DEFINED : LW_OBJECT_CLASS_NOT_DEFINED,
        "%s has no %s class with the handle %d", rti->core->federation->scenario->federation.fed,
        is_interaction ? "interaction" : "object", (int)class);
}

static uint64_t poll_once(lw_rti *rti, bool is_waiting)
{
    return rti->driver.poll(rti->driver.self, is_waiting);
}

static lw_status explain_end(lw_rti *rti)
{
    const struct farewell *farewell = endpoint_farewell(rti->core->endpoint);
    const char *reason = farewell->reason.message;
    if (farewell->cause == FAREWELL_ENDED && farewell->code == RTI_ALL_RESIGNED)
        return LW_OK;
    if (farewell->cause != FAREWELL_SILENCE)
        return ambassador_refuse(
            rti, rti->manager.has_diverged ? LW_FEDERATE_NOT_REPEATABLE : LW_FEDERATION_FAILED,
            "%s", reason);
    const char *name =
        strncmp(reason, "node ", strlen("node ")) == 0
            ? lw_rti_get_federate_name(rti, strtoul(reason + strlen("node "), NULL, 10))
            : NULL;
    return ambassador_refuse(rti, LW_FEDERATE_LOST, "federate %s: %s", name ? name : "unknown",
                             reason);
}

static lw_status check_running(lw_rti *rti)
{
    return LIKELY(rti->core->state == ENDPOINT_RUNNING) ? LW_OK : explain_end(rti);
}

lw_status ambassador_enter(lw_rti *rti)
{
    ambassador_lock(rti);
    if (UNLIKELY(!rti->is_member))
        return ambassador_refuse(rti, LW_FEDERATE_NOT_EXECUTION_MEMBER,
                                 "this federate has resigned, or never joined");
    return check_running(rti);
}

lw_status ambassador_leave(lw_rti *rti, lw_status status)
{
    ambassador_unlock(rti);
    return status;
}

lw_status ambassador_check_settled(lw_rti *rti)
{
    if (!rti_is_managed(rti->core) || rti->manager.is_settled)
        return LW_OK;
    return ambassador_refuse(rti, LW_FEDERATE_IS_SPECULATING,
                             "this call cannot be undone; make it before the first request under "
                             "the rollback manager, or at its horizon");
}

lw_retraction ambassador_send(lw_rti *rti, struct rti_message *message)
{
    struct rti *core = rti->core;
    lw_retraction handle = core->top.send(core->top.self, message);
    while (UNLIKELY(endpoint_backlog(core->endpoint) > BACKLOG_LIMIT) &&
           core->state == ENDPOINT_RUNNING)
        poll_once(rti, true);
    return handle;
}

lw_status ambassador_join(lw_rti *rti, struct rti *core, struct rti_driver driver)
{
    rti->core = core;
    rti->driver = driver;
    rti->fed = &core->federation->fed;
    rti->objects.pool = &core->pool;
    rti->declarations = must_allocate(rti->fed->class_count + 1, sizeof *rti->declarations);
    ambassador_lock(rti);
    while (core->state == ENDPOINT_JOINING)
        poll_once(rti, true);
    rti->is_member = core->has_run;
    if (rti->is_member)
        return ambassador_leave(rti, LW_OK);
    return ambassador_leave(rti,
                            ambassador_refuse(rti, LW_COULD_NOT_JOIN, "%s",
                                              endpoint_farewell(core->endpoint)->reason.message));
}

static lw_status resign(lw_rti *rti, lw_resign_action action)
{
    lw_status status = ambassador_check_settled(rti);
    if (status)
        return status;
    if (rti->is_ticking)
        return ambassador_refuse(rti, LW_CONCURRENT_ACCESS_ATTEMPTED, "a callback may not resign");
    if (action == LW_DELETE_OBJECTS)
        ambassador_delete_all(rti);
    rti->core->top = rti_layer(rti->core);
    rti_resign(rti->core);
    rti->is_member = false;
    poll_once(rti, false);
    return LW_OK;
}

lw_status lw_rti_resign_federation_execution(lw_rti *rti, lw_resign_action action)
{
    return SERVE(rti, resign(rti, action));
}

static lw_status see_out(lw_rti *rti)
{
    ambassador_lock(rti);
    if (rti->is_member)
        rti_fail(rti->core, "closed without resigning");
    while (rti->core->state != ENDPOINT_LEFT)
        poll_once(rti, true);
    lw_status status = ambassador_leave(rti, explain_end(rti));
    rti->driver.close(rti->driver.self);
    return status;
}

lw_status lw_rti_close(lw_rti *rti)
{
    if (!rti)
        return LW_OK;
    if (rti->is_ticking)
        return ambassador_refuse(rti, LW_CONCURRENT_ACCESS_ATTEMPTED, "a callback may not close");
    lw_status status = rti->core ? see_out(rti) : LW_OK;
    free(rti->declarations);
    free(rti);
    return status;
}

static lw_status check_point(lw_rti *rti, const char *label, const char *tag)
{
    if (!label || contents_size(&(struct contents){.name = label, .tag = tag}) > LW_MESSAGE_LIMIT)
        return ambassador_refuse(rti, LW_INVALID_ARGUMENT, "the label is missing or too long");
    return ambassador_check_settled(rti);
}

static lw_status register_point(lw_rti *rti, const char *label, const char *tag)
{
    points_register(rti->core, label, tag);
    return LW_OK;
}

lw_status lw_rti_register_federation_synchronization_point(lw_rti *rti, const char *label,
                                                           const char *tag)
{
    return SERVE(rti, check_point(rti, label, tag) ?: register_point(rti, label, tag));
}

static lw_status achieve_point(lw_rti *rti, const char *label)
{
    if (points_achieve(rti->core, label))
        return LW_OK;
    return ambassador_refuse(rti, LW_SYNCHRONIZATION_LABEL_NOT_ANNOUNCED,
                             "'%.80s' is not announced, or was achieved before", label);
}

lw_status lw_rti_synchronization_point_achieved(lw_rti *rti, const char *label)
{
    return SERVE(rti, check_point(rti, label, NULL) ?: achieve_point(rti, label));
}

/* False if none was due. */
static bool make_callbacks(lw_rti *rti)
{
    struct rti *core = rti->core;
    bool has_made = false, has_granted = false;
    while (!has_granted && core->state == ENDPOINT_RUNNING) {
        struct rti_message *message = core->top.next(core->top.self);
        if (!message)
            break;
        ambassador_call_back(rti, message);
        has_made = true;
        has_granted = message->kind == RTI_GRANT;
        if (!message->is_kept)
            rti_message_free(&core->pool, message);
    }
    return has_made;
}

static lw_status tick(lw_rti *rti, uint64_t wait_ns)
{
    if (rti->is_ticking)
        return ambassador_refuse(rti, LW_CONCURRENT_ACCESS_ATTEMPTED, "a callback may not tick");
    rti->is_ticking = true;
    uint64_t now = poll_once(rti, rti->was_idle), deadline = add_saturating(now, wait_ns);
    while ((rti->was_idle = !make_callbacks(rti)) && now < deadline &&
           rti->core->state == ENDPOINT_RUNNING)
        now = poll_once(rti, true);
    rti->is_ticking = false;
    return check_running(rti);
}

lw_status lw_rti_tick(lw_rti *rti, uint64_t wait_ns)
{
    return SERVE(rti, tick(rti, wait_ns));
}
