/* Declaration management. */
#include "sim/federate/ambassador.h"

struct amendment {
    enum declaration declaration;
    bool is_interaction, is_on;
    lw_handle class;
    const lw_handle *attributes;
    size_t count;
};

static lw_status check(lw_rti *rti, const struct amendment *change)
{
    if (!fed_has_class(rti->fed, change->is_interaction, change->class))
        return ambassador_refuse_class(rti, change->is_interaction, change->class);
    const struct fed_class *class = &rti->fed->classes[change->class];
    if (change->count > 0 && !change->attributes)
        return ambassador_refuse(rti, LW_INVALID_ARGUMENT, "the attributes are NULL");
    for (size_t i = 0; i < change->count; i++)
        if (change->attributes[i] >= class->member_count)
            return ambassador_refuse(rti, LW_ATTRIBUTE_NOT_DEFINED, "%s has no attribute %u",
                                     class->name, change->attributes[i]);
    return ambassador_check_settled(rti);
}

static void declare_attributes(lw_rti *rti, const struct amendment *change)
{
    uint32_t count = rti->fed->classes[change->class].member_count;
    uint8_t **members = &rti->declarations[change->class].of_members;
    if (!*members)
        *members = memset(pool_allocate(&rti->core->pool, count), 0, count);
    for (uint32_t i = 0; i < count; i++)
        (*members)[i] &= (uint8_t)~change->declaration;
    for (size_t i = 0; i < change->count; i++)
        (*members)[change->attributes[i]] |= change->declaration;
}

static void discover_existing(lw_rti *rti)
{
    for (uint32_t owner = 0; owner < rti->core->federation->count; owner++) {
        for (uint32_t number = 1; number <= rti->objects.of_owner[owner].last; number++) {
            const struct object *object = objects_find(&rti->objects, object_handle(owner, number));
            if (!object || object->deletion || object->known_class != LW_NO_HANDLE ||
                subscribed_class(rti, object->class) == LW_NO_HANDLE)
                continue;
            struct rti_message *message = rti_message_compose(
                &rti->core->pool, RTI_REGISTER, &(struct contents){.name = object->name});
            message->object = object_handle(owner, number);
            message->class = object->class;
            message->sender = (uint8_t)owner;
            rti_messages_append(&rti->core->notices, message);
        }
    }
}

static lw_status apply(lw_rti *rti, const struct amendment *change)
{
    uint8_t *declared = &rti->declarations[change->class].of_class;
    *declared = (uint8_t)((*declared & ~change->declaration) | change->is_on * change->declaration);
    if (!change->is_interaction)
        declare_attributes(rti, change);
    if (change->declaration == PUBLISHED)
        return LW_OK;
    struct rti_message *message = rti_message_create(
        &rti->core->pool, change->is_on ? RTI_SUBSCRIBE : RTI_UNSUBSCRIBE, MOMENT_NEVER);
    message->class = change->class;
    rti_broadcast(rti->core, message);
    if (change->is_on && !change->is_interaction)
        discover_existing(rti);
    return LW_OK;
}

/* As in HLA, an empty set of attributes withdraws the declaration. */
static lw_status declare_object_class(lw_rti *rti, enum declaration declaration, lw_handle class,
                                      const lw_handle *attributes, size_t count)
{
    struct amendment change = {declaration, false, count > 0, class, attributes, count};
    return SERVE(rti, check(rti, &change) ?: apply(rti, &change));
}

static lw_status declare_interaction(lw_rti *rti, enum declaration declaration, lw_handle class,
                                     bool is_on)
{
    struct amendment change = {declaration, true, is_on, class, NULL, 0};
    return SERVE(rti, check(rti, &change) ?: apply(rti, &change));
}

lw_status lw_rti_publish_object_class(lw_rti *rti, lw_handle object_class,
                                      const lw_handle *attributes, size_t count)
{
    return declare_object_class(rti, PUBLISHED, object_class, attributes, count);
}

lw_status lw_rti_unpublish_object_class(lw_rti *rti, lw_handle object_class)
{
    return declare_object_class(rti, PUBLISHED, object_class, NULL, 0);
}

lw_status lw_rti_subscribe_object_class_attributes(lw_rti *rti, lw_handle object_class,
                                                   const lw_handle *attributes, size_t count)
{
    return declare_object_class(rti, SUBSCRIBED, object_class, attributes, count);
}

lw_status lw_rti_unsubscribe_object_class(lw_rti *rti, lw_handle object_class)
{
    return declare_object_class(rti, SUBSCRIBED, object_class, NULL, 0);
}

lw_status lw_rti_publish_interaction_class(lw_rti *rti, lw_handle interaction_class)
{
    return declare_interaction(rti, PUBLISHED, interaction_class, true);
}

lw_status lw_rti_unpublish_interaction_class(lw_rti *rti, lw_handle interaction_class)
{
    return declare_interaction(rti, PUBLISHED, interaction_class, false);
}

lw_status lw_rti_subscribe_interaction_class(lw_rti *rti, lw_handle interaction_class)
{
    return declare_interaction(rti, SUBSCRIBED, interaction_class, true);
}

lw_status lw_rti_unsubscribe_interaction_class(lw_rti *rti, lw_handle interaction_class)
{
    return declare_interaction(rti, SUBSCRIBED, interaction_class, false);
}
