#include "sim/federate/rti_message.h"

#define RECORD_RED 0x80 /* GVT's colour */
#define VALUE_ALIGNMENT 8

struct rti_message_head {
    uint64_t time, serial, object;
    uint32_t depth, class, values_size, unused;
};

/* Followed by the data, padded. */
struct value_head {
    uint32_t handle, size;
};

static size_t value_span(size_t size)
{
    return sizeof(struct value_head) + round_up(size, VALUE_ALIGNMENT);
}

static struct rti_message *allocate(struct pool *pool, enum rti_message_kind kind, size_t size)
{
    struct rti_message *message = pool_allocate(pool, sizeof *message + size);
    *message =
        (struct rti_message){.at = MOMENT_NEVER, .kind = (uint8_t)kind, .size = (uint32_t)size};
    return message;
}

size_t contents_size(const struct contents *contents)
{
    size_t size = 2;
    for (size_t i = 0; i < contents->count; i++)
        size += value_span(min_u64(contents->values[i].size, LW_MESSAGE_LIMIT));
    return size + (contents->name ? strlen(contents->name) : 0) +
           (contents->tag ? strlen(contents->tag) : 0);
}

struct rti_message *rti_message_compose(struct pool *pool, enum rti_message_kind kind,
                                        const struct contents *contents)
{
    struct rti_message *message = allocate(pool, kind, contents_size(contents));
    uint8_t *cursor = message->body;
    for (size_t i = 0; i < contents->count; i++) {
        const lw_handle_value *value = &contents->values[i];
        size_t span = value_span(value->size);
        memset(cursor + span - VALUE_ALIGNMENT, 0, VALUE_ALIGNMENT);
        *(struct value_head *)cursor = (struct value_head){value->handle, (uint32_t)value->size};
        if (value->size)
            memcpy(cursor + sizeof(struct value_head), value->data, value->size);
        cursor += span;
    }
    message->values_size = (uint32_t)(cursor - message->body);
    char *name_end = stpcpy((char *)cursor, contents->name ? contents->name : "");
    stpcpy(name_end + 1, contents->tag ? contents->tag : "");
    return message;
}

struct rti_message *rti_message_create(struct pool *pool, enum rti_message_kind kind, moment at)
{
    struct rti_message *message = allocate(pool, kind, 0);
    message->at = at;
    return message;
}

struct rti_message *rti_message_copy_head(struct pool *pool, const struct rti_message *message)
{
    struct rti_message *copy = pool_allocate(pool, sizeof *copy);
    *copy = *message;
    copy->size = copy->values_size = 0;
    return copy;
}

void rti_message_write(const struct rti_message *message, struct link *link, unsigned colour)
{
    struct rti_message_head head = {.time = moment_time(message->at),
                                    .serial = message->serial,
                                    .object = message->object,
                                    .depth = (uint32_t)message->at,
                                    .class = message->class,
                                    .values_size = message->values_size};
    link_write(link, (uint8_t)(message->kind | colour * RECORD_RED), &head, sizeof head,
               message->body, message->size);
}

bool rti_message_next_value(const struct rti_message *message, uint32_t *offset,
                            lw_handle_value *value)
{
    if (*offset >= message->values_size)
        return false;
    const struct value_head *head = (const struct value_head *)(message->body + *offset);
    *value = (lw_handle_value){head->handle, head + 1, head->size};
    *offset = (uint32_t)min_u64(*offset + value_span(head->size), UINT32_MAX);
    return true;
}

static bool has_sound_body(const struct rti_message *message, uint32_t member_count)
{
    if (message->size == 0)
        return message->values_size == 0;
    if (message->values_size % VALUE_ALIGNMENT ||
        (size_t)message->values_size + 2 > message->size || message->body[message->size - 1] ||
        !memchr(rti_message_name(message), '\0', message->size - message->values_size - 1))
        return false;
    uint32_t offset = 0, count = 0;
    for (lw_handle_value value; rti_message_next_value(message, &offset, &value);)
        if (value.handle >= member_count || ++count > FED_MEMBER_LIMIT)
            return false;
    return offset == message->values_size;
}

static bool is_sound(const struct rti_message *message, const struct fed *fed)
{
    if (message->kind == RTI_SUBSCRIBE || message->kind == RTI_UNSUBSCRIBE)
        return message->class < fed->class_count;
    if (message->kind > RTI_INTERACTION)
        return message->kind <= RTI_ANSWER && has_sound_body(message, 0);
    return fed_has_class(fed, message->kind == RTI_INTERACTION, message->class) &&
           (uint32_t)message->object < OBJECT_LIMIT &&
           has_sound_body(message, fed->classes[message->class].member_count);
}

struct rti_message *rti_message_read(struct pool *pool, const struct fed *fed, struct record record,
                                     unsigned *colour)
{
    struct rti_message_head head;
    if (record.size < sizeof head)
        return NULL;
    memcpy(&head, record.body, sizeof head);
    struct rti_message *message =
        allocate(pool, record.kind & ~RECORD_RED, record.size - sizeof head);
    message->at = moment_at(head.time, head.depth);
    message->serial = head.serial;
    message->object = head.object;
    message->class = head.class;
    message->values_size = head.values_size;
    memcpy(message->body, record.body + sizeof head, message->size);
    *colour = (record.kind & RECORD_RED) != 0;
    if (is_sound(message, fed))
        return message;
    rti_message_free(pool, message);
    return NULL;
}

/* The handle holds all that retracting needs, so a sender keeps no record of what it has sent. */
lw_retraction rti_message_retraction(const struct rti_message *message)
{
    return (lw_retraction){moment_time(message->at),
                           message->serial,
                           message->object,
                           message->sender,
                           {(uint32_t)message->at, (uint32_t)message->receivers,
                            (uint32_t)(message->receivers >> 32)}};
}

struct rti_message *rti_message_from_retraction(struct pool *pool, const lw_retraction *retraction)
{
    const uint32_t *internal = retraction->internal;
    struct rti_message *message =
        rti_message_create(pool, RTI_RETRACT, moment_at(retraction->time, internal[0]));
    message->serial = retraction->serial;
    message->object = retraction->object;
    message->receivers = (uint64_t)internal[2] << 32 | internal[1];
    return message;
}
