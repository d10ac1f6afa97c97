/* Object management, retraction and output: all that a federate sends. */
#include "sim/federate/ambassador.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#define SHORT_TEXT 256

struct draft {
    enum rti_message_kind kind;
    lw_handle class;
    lw_object object;
    struct contents contents;
    lw_time time;
};

static bool is_timestamped(const lw_rti *rti, lw_time time)
{
    return time != LW_NO_TIME && rti->core->regulation == POLICY_ON;
}

static lw_status check_draft(lw_rti *rti, const struct draft *draft)
{
    const struct contents *contents = &draft->contents;
    const struct fed_class *class = &rti->fed->classes[draft->class];
    if (contents->count > FED_MEMBER_LIMIT || (contents->count > 0 && !contents->values))
        return ambassador_refuse(rti, LW_INVALID_ARGUMENT, "the values are NULL, or more than %d",
                                 FED_MEMBER_LIMIT);
    for (size_t i = 0; i < contents->count; i++) {
        const lw_handle_value *value = &contents->values[i];
        if (value->handle >= class->member_count)
            return ambassador_refuse(rti,
                                     class->is_interaction ? LW_INTERACTION_PARAMETER_NOT_DEFINED
                                                           : LW_ATTRIBUTE_NOT_DEFINED,
                                     "%s has nothing with the handle %d", class->name,
                                     (int)value->handle);
        if (!class->is_interaction && !has_declared(rti, PUBLISHED, draft->class, value->handle))
            return ambassador_refuse(rti, LW_ATTRIBUTE_NOT_OWNED, "%s of %s is not published",
                                     fed_member(rti->fed, draft->class, value->handle)->name,
                                     class->name);
        if (value->size > 0 && !value->data)
            return ambassador_refuse(rti, LW_INVALID_ARGUMENT, "a value's data is NULL");
    }
    if (contents_size(contents) > LW_MESSAGE_LIMIT)
        return ambassador_refuse(rti, LW_INVALID_ARGUMENT, "a message holds at most %zu bytes",
                                 LW_MESSAGE_LIMIT);
    return LW_OK;
}

static lw_status check_time(lw_rti *rti, lw_time time)
{
    const struct timeline *timeline = &rti->core->timeline;
    lw_time earliest = moment_time(timeline_earliest_send(timeline));
    if (!is_timestamped(rti, time) || time >= earliest)
        return LW_OK;
    return ambassador_refuse(rti, LW_INVALID_FEDERATION_TIME,
                             "the timestamp is %" PRIu64 ", but at time %" PRIu64
                             "%s with a lookahead of %" PRIu64 " the earliest is %" PRIu64,
                             time, moment_time(timeline->now),
                             timeline->request ? ", advancing," : "", timeline->lookahead,
                             earliest);
}

static lw_status post(lw_rti *rti, const struct draft *draft, lw_retraction *retraction)
{
    struct rti_message *message =
        rti_message_compose(&rti->core->pool, draft->kind, &draft->contents);
    message->class = draft->class;
    message->object = draft->object;
    if (is_timestamped(rti, draft->time))
        message->at =
            moment_max(moment_at(draft->time, 0), timeline_earliest_send(&rti->core->timeline));
    lw_retraction handle = ambassador_send(rti, message);
    if (retraction)
        *retraction = handle;
    return LW_OK;
}

static lw_status check_published(lw_rti *rti, bool is_interaction, lw_handle class)
{
    if (!fed_has_class(rti->fed, is_interaction, class))
        return ambassador_refuse_class(rti, is_interaction, class);
    if (rti->declarations[class].of_class & PUBLISHED)
        return LW_OK;
    return ambassador_refuse(
        rti, is_interaction ? LW_INTERACTION_CLASS_NOT_PUBLISHED : LW_OBJECT_CLASS_NOT_PUBLISHED,
        "this federate does not publish %s", rti->fed->classes[class].name);
}

static lw_status register_object(lw_rti *rti, struct draft *draft, lw_object *object)
{
    uint32_t self = rti->core->self, number = rti->objects.of_owner[self].last + 1;
    if (!object || number == OBJECT_LIMIT)
        return ambassador_refuse(rti, LW_INVALID_ARGUMENT, "%s",
                                 object ? "no handle is left for an object" : "`object` is NULL");
    *object = draft->object = object_handle(self, number);
    objects_add(&rti->objects, *object, draft->class, draft->class, 0, draft->contents.name);
    return post(rti, draft, NULL);
}

lw_status lw_rti_register_object_instance(lw_rti *rti, lw_handle object_class, const char *name,
                                          lw_object *object)
{
    struct draft draft = {RTI_REGISTER, object_class, 0, {.name = name ? name : ""}, LW_NO_TIME};
    return SERVE(rti, check_published(rti, false, object_class)
                          ?: check_draft(rti, &draft) ?: register_object(rti, &draft, object));
}

/* Fills in what the draft's object is. */
static lw_status check_owned(lw_rti *rti, struct draft *draft, lw_status if_foreign)
{
    const struct object *object = objects_find(&rti->objects, draft->object);
    if (!object || object->known_class == LW_NO_HANDLE)
        return ambassador_refuse(rti, LW_OBJECT_NOT_KNOWN, "no object has the handle %#" PRIx64,
                                 draft->object);
    if (object_owner(draft->object) != rti->core->self)
        return ambassador_refuse(rti, if_foreign, "the object belongs to %s",
                                 lw_rti_get_federate_name(rti, object_owner(draft->object)));
    draft->class = object->class;
    draft->contents.name = object->name;
    return check_draft(rti, draft);
}

static struct draft part_in_order(lw_rti *rti, struct draft draft, bool is_timestamp_ordered)
{
    const struct contents all = draft.contents;
    draft.contents.values = rti->outgoing;
    draft.contents.count = 0;
    for (size_t i = 0; i < all.count; i++)
        if (fed_member(rti->fed, draft.class, all.values[i].handle)->is_timestamp_ordered ==
            is_timestamp_ordered)
            rti->outgoing[draft.contents.count++] = all.values[i];
    draft.time = is_timestamp_ordered ? draft.time : LW_NO_TIME;
    return draft;
}

/* Attributes of the two orders travel as two messages. */
static lw_status update(lw_rti *rti, const struct draft *draft, lw_retraction *retraction)
{
    struct draft part = part_in_order(rti, *draft, true);
    if (part.contents.count == 0 || !is_timestamped(rti, draft->time)) {
        part = *draft;
        part.time = LW_NO_TIME;
        return post(rti, &part, retraction);
    }
    lw_status status = check_time(rti, part.time) ?: post(rti, &part, retraction);
    if (status || part.contents.count == draft->contents.count)
        return status;
    part = part_in_order(rti, *draft, false);
    return post(rti, &part, NULL);
}

lw_status lw_rti_update_attribute_values(lw_rti *rti, lw_object object,
                                         const lw_handle_value *values, size_t count, lw_time time,
                                         const char *tag, lw_retraction *retraction)
{
    struct draft draft = {RTI_UPDATE, 0, object, {values, count, NULL, tag}, time};
    return SERVE(rti, check_owned(rti, &draft, LW_ATTRIBUTE_NOT_OWNED)
                          ?: update(rti, &draft, retraction));
}

/* A deletion has the order of the attribute privilegeToDelete. */
static lw_status delete_object(lw_rti *rti, struct draft *draft, lw_retraction *retraction)
{
    lw_handle privilege = fed_find_member(rti->fed, draft->class, "privilegeToDelete");
    if (privilege != LW_NO_HANDLE &&
        !fed_member(rti->fed, draft->class, privilege)->is_timestamp_ordered)
        draft->time = LW_NO_TIME;
    lw_status status = check_time(rti, draft->time) ?: post(rti, draft, retraction);
    if (status)
        return status;
    if (retraction && retraction->serial)
        objects_add(&rti->objects, draft->object, draft->class, LW_NO_HANDLE, 0,
                    draft->contents.name)
            ->deletion = retraction->serial;
    else
        objects_remove(&rti->objects, draft->object);
    return LW_OK;
}

lw_status lw_rti_delete_object_instance(lw_rti *rti, lw_object object, lw_time time,
                                        const char *tag, lw_retraction *retraction)
{
    struct draft draft = {RTI_DELETE, 0, object, {.tag = tag}, time};
    return SERVE(rti, check_owned(rti, &draft, LW_DELETE_PRIVILEGE_NOT_HELD)
                          ?: delete_object(rti, &draft, retraction));
}

void ambassador_delete_all(lw_rti *rti)
{
    uint32_t self = rti->core->self;
    lw_time time = moment_time(timeline_earliest_send(&rti->core->timeline));
    for (uint32_t number = 1; number <= rti->objects.of_owner[self].last; number++) {
        lw_object handle = object_handle(self, number);
        const struct object *object = objects_find(&rti->objects, handle);
        if (!object || object->deletion)
            continue;
        struct draft draft = {RTI_DELETE, object->class, handle, {.name = object->name}, time};
        delete_object(rti, &draft, NULL);
    }
}

static lw_status send_interaction(lw_rti *rti, struct draft *draft, lw_retraction *retraction)
{
    if (!rti->fed->classes[draft->class].is_timestamp_ordered)
        draft->time = LW_NO_TIME;
    return check_draft(rti, draft) ?: check_time(rti, draft->time) ?: post(rti, draft, retraction);
}

lw_status lw_rti_send_interaction(lw_rti *rti, lw_handle interaction_class,
                                  const lw_handle_value *values, size_t count, lw_time time,
                                  const char *tag, lw_retraction *retraction)
{
    struct draft draft = {RTI_INTERACTION, interaction_class, 0, {values, count, NULL, tag}, time};
    return SERVE(rti, check_published(rti, true, interaction_class)
                          ?: send_interaction(rti, &draft, retraction));
}

/* Only what could still be sent can be retracted, so no conservative federate has seen it. */
static lw_status retract(lw_rti *rti, const lw_retraction *retraction)
{
    struct rti *core = rti->core;
    if (!retraction || retraction->federate != core->self || retraction->serial == 0 ||
        retraction->serial > core->serial)
        return ambassador_refuse(rti, LW_INVALID_RETRACTION_HANDLE,
                                 "this federate sent no such message in timestamp order");
    if (core->regulation != POLICY_ON)
        return ambassador_refuse(rti, LW_TIME_REGULATION_WAS_NOT_ENABLED,
                                 "only a regulating federate can retract");
    struct rti_message *message = rti_message_from_retraction(&core->pool, retraction);
    if (message->at >= timeline_earliest_send(&core->timeline)) {
        const struct object *object = objects_find(&rti->objects, retraction->object);
        if (object && object->deletion == retraction->serial)
            objects_add(&rti->objects, retraction->object, object->class, object->class, 0,
                        object->name);
        ambassador_send(rti, message);
        return LW_OK;
    }
    rti_message_free(&core->pool, message);
    return ambassador_refuse(rti, LW_MESSAGE_CAN_NO_LONGER_BE_RETRACTED,
                             "its timestamp %" PRIu64 " is in the past or inside the lookahead",
                             retraction->time);
}

lw_status lw_rti_retract(lw_rti *rti, const lw_retraction *retraction)
{
    return SERVE(rti, retract(rti, retraction));
}

static lw_status print(lw_rti *rti, const char *text)
{
    struct pool *pool = &rti->core->pool;
    struct rti_message *message =
        rti_message_compose(pool, RTI_OUTPUT, &(struct contents){.name = text});
    if (manager_is_speculating(&rti->manager)) {
        ambassador_send(rti, message);
    } else {
        ambassador_call_back(rti, message);
        rti_message_free(pool, message);
    }
    return LW_OK;
}

lw_status lw_rti_print(lw_rti *rti, const char *format, ...)
{
    char buffer[SHORT_TEXT], *text = buffer;
    va_list arguments, again;
    va_start(arguments, format);
    va_copy(again, arguments);
    size_t length = (size_t)vsnprintf(buffer, sizeof buffer, format, arguments);
    if (length >= sizeof buffer && length <= LW_MESSAGE_LIMIT)
        vsnprintf(text = must_allocate(length + 1, 1), length + 1, format, again);
    va_end(again);
    va_end(arguments);
    if (length > LW_MESSAGE_LIMIT)
        return ambassador_refuse(rti, LW_INVALID_ARGUMENT, "the text is too long");
    lw_status status = SERVE(rti, print(rti, text));
    if (text != buffer)
        free(text);
    return status;
}
