/* From messages to the federate's callbacks. Subscriptions apply here, at delivery. */
#include "sim/federate/ambassador.h"

#include <stdio.h>

#define CALL(rti, callback, ...)                                            \
    do {                                                                    \
        if ((rti)->federate.callback) {                                     \
            ambassador_unlock(rti);                                         \
            (rti)->federate.callback((rti)->federate.context, __VA_ARGS__); \
            ambassador_lock(rti);                                           \
        }                                                                   \
    } while (0)

static lw_message message_of(const lw_rti *rti, const struct rti_message *message, lw_handle class)
{
    return (lw_message){.time = moment_time(message->at),
                        .in_timestamp_order = message->is_ordered,
                        .sender = message->sender,
                        .class_handle = class,
                        .object = message->object,
                        .name = rti_message_name(message),
                        .tag = rti_message_tag(message),
                        .values = rti->incoming,
                        .retraction = rti_message_retraction(message)};
}

/* Each message about an object says what it is. So it does not matter if the registration, which
 * has no timestamp and may wait for its turn to be final, comes late. NULL unless it is discovered.
 */
static struct object *discover(lw_rti *rti, const struct rti_message *message)
{
    struct object *object = objects_find(&rti->objects, message->object);
    if (object && object->known_class != LW_NO_HANDLE && object->class == message->class)
        return object;
    lw_handle known = subscribed_class(rti, message->class);
    if (objects_is_removed(&rti->objects, message->object) || (object && known == LW_NO_HANDLE))
        return NULL;
    uint32_t value_count = known == LW_NO_HANDLE ? 0 : rti->fed->classes[known].member_count;
    object = objects_add(&rti->objects, message->object, message->class, known, value_count,
                         rti_message_name(message));
    if (known == LW_NO_HANDLE)
        return NULL;
    lw_message view = message_of(rti, message, known);
    view.tag = "";
    view.retraction.serial = 0;
    CALL(rti, discover_object_instance, &view);
    return object;
}

static void reflect(lw_rti *rti, const struct rti_message *message)
{
    struct object *object = discover(rti, message);
    if (!object)
        return;
    lw_message view = message_of(rti, message, object->known_class);
    lw_handle_value value;
    for (uint32_t offset = 0; rti_message_next_value(message, &offset, &value);) {
        if (!has_declared(rti, SUBSCRIBED, object->known_class, value.handle))
            continue;
        objects_store(&rti->objects, object, &value);
        rti->incoming[view.value_count++] = value;
    }
    if (view.value_count > 0)
        CALL(rti, reflect_attribute_values, &view);
}

static void remove_object(lw_rti *rti, const struct rti_message *message)
{
    const struct object *object = discover(rti, message);
    if (object) {
        lw_message view = message_of(rti, message, object->known_class);
        CALL(rti, remove_object_instance, &view);
    }
    if (!message->is_tentative)
        objects_remove(&rti->objects, message->object);
}

static void receive_interaction(lw_rti *rti, const struct rti_message *message)
{
    lw_handle class = subscribed_class(rti, message->class);
    if (class == LW_NO_HANDLE)
        return;
    lw_message view = message_of(rti, message, class);
    lw_handle_value value;
    for (uint32_t offset = 0; rti_message_next_value(message, &offset, &value);)
        if (value.handle < rti->fed->classes[class].member_count)
            rti->incoming[view.value_count++] = value;
    CALL(rti, receive_interaction, &view);
}

static void request_retraction(lw_rti *rti, const struct rti_message *message)
{
    lw_retraction retraction = rti_message_retraction(message);
    if (!rti_is_managed(rti->core))
        CALL(rti, request_retraction, &retraction);
}

static void output(lw_rti *rti, const char *text)
{
    CALL(rti, output, text);
    if (rti->federate.output)
        return;
    ambassador_unlock(rti);
    fputs(text, stdout);
    ambassador_lock(rti);
}

void ambassador_call_back(lw_rti *rti, const struct rti_message *message)
{
    lw_time time = moment_time(message->at);
    switch ((enum rti_message_kind)message->kind) {
    case RTI_REGISTER:
        discover(rti, message);
        break;
    case RTI_UPDATE:
        reflect(rti, message);
        break;
    case RTI_DELETE:
        remove_object(rti, message);
        break;
    case RTI_FORGET:
        objects_remove(&rti->objects, message->object);
        break;
    case RTI_INTERACTION:
        receive_interaction(rti, message);
        break;
    case RTI_RETRACT:
        request_retraction(rti, message);
        break;
    case RTI_ANNOUNCE:
        CALL(rti, announce_synchronization_point, rti_message_name(message),
             rti_message_tag(message));
        break;
    case RTI_SYNCHRONIZED:
        CALL(rti, federation_synchronized, rti_message_name(message));
        break;
    case RTI_REGULATING:
        CALL(rti, time_regulation_enabled, time);
        break;
    case RTI_CONSTRAINED:
        CALL(rti, time_constrained_enabled, time);
        break;
    case RTI_GRANT:
        CALL(rti, time_advance_grant, time);
        break;
    case RTI_FINAL:
        CALL(rti, time_is_final, time);
        break;
    default:
        CHECK(message->kind == RTI_OUTPUT);
        output(rti, rti_message_name(message));
    }
}

static size_t get_state(void *context, void *buffer, size_t capacity)
{
    lw_rti *rti = context;
    ambassador_unlock(rti);
    size_t size = rti->federate.get_state(rti->federate.context, buffer, capacity);
    ambassador_lock(rti);
    return size;
}

static void set_state(void *context, const void *buffer, size_t size)
{
    CALL((lw_rti *)context, set_state, buffer, size);
}

struct state_callbacks ambassador_state_callbacks(lw_rti *rti)
{
    return (struct state_callbacks){rti, get_state, set_state};
}
