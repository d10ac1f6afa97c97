/* Whatever passes between a federate, its rollback manager, its share of the run-time
 * infrastructure (RTI) and the other federates: updates, interactions, retractions, grants and so
 * on. One struct serves all, so they share queues, and the manager can keep and replay any of
 * them. */
#pragma once

#include "base/pool.h"
#include "proto/link.h"
#include "sim/federate/fed.h"
#include "sim/federate/timeline.h"

#define OBJECT_LIMIT (UINT32_C(1) << 28) /* that one federate registers in its life */

/* Those up to RTI_ANSWER are also the kinds of records on a link. */
enum rti_message_kind {
    RTI_REGISTER,
    RTI_UPDATE,
    RTI_DELETE,
    RTI_INTERACTION,
    RTI_RETRACT,
    RTI_SUBSCRIBE,
    RTI_UNSUBSCRIBE,
    RTI_ANNOUNCE,
    RTI_ACHIEVED,
    RTI_RESIGN,
    RTI_ASK, /* to regulate */
    RTI_ANSWER,

    RTI_SYNCHRONIZED,
    RTI_REGULATING,
    RTI_CONSTRAINED,
    RTI_GRANT,
    RTI_FORGET, /* a deletion that was delivered early now stands */
    RTI_OUTPUT,
    RTI_FINAL,
};

struct rti_message {
    moment at; /* MOMENT_NEVER: it has no timestamp */
    union {
        struct rti_message *next;
        struct rti_message *sides[2]; /* in a tree */
    };
    uint64_t serial; /* among its sender's timestamped messages; or a round, or an epoch */
    lw_object object;
    uint64_t receivers;
    lw_handle class;
    uint32_t values_size, size; /* of the body: values, then a name and a tag, each with its NUL */
    uint8_t kind, sender;
    bool is_ordered : 1;   /* it is delivered in timestamp order */
    bool is_tentative : 1; /* it is delivered while its sender can still retract it */
    bool is_kept : 1;      /* by the rollback manager, so its reader must not free it */
    bool is_annulled : 1;
    _Alignas(8) uint8_t body[];
};

struct rti_messages {
    struct rti_message *first, *last;
};

/* `name` and `tag` may be NULL. */
struct contents {
    const lw_handle_value *values;
    size_t count;
    const char *name, *tag;
};

size_t contents_size(const struct contents *contents);
struct rti_message *rti_message_compose(struct pool *pool, enum rti_message_kind kind,
                                        const struct contents *contents);
/* With no body. */
struct rti_message *rti_message_create(struct pool *pool, enum rti_message_kind kind, moment at);
struct rti_message *rti_message_copy_head(struct pool *pool, const struct rti_message *message);

void rti_message_write(const struct rti_message *message, struct link *link, unsigned colour);
/* NULL if the record is malformed. */
struct rti_message *rti_message_read(struct pool *pool, const struct fed *fed, struct record record,
                                     unsigned *colour);
/* Walks the values: `*offset` starts at 0. */
bool rti_message_next_value(const struct rti_message *message, uint32_t *offset,
                            lw_handle_value *value);
lw_retraction rti_message_retraction(const struct rti_message *message);
struct rti_message *rti_message_from_retraction(struct pool *pool, const lw_retraction *retraction);

static inline void rti_message_free(struct pool *pool, struct rti_message *message)
{
    pool_free(pool, message, sizeof *message + message->size);
}

static inline bool rti_message_has_time(const struct rti_message *message)
{
    return message->at != MOMENT_NEVER;
}

static inline const char *rti_message_name(const struct rti_message *message)
{
    return message->size ? (const char *)message->body + message->values_size : "";
}

static inline const char *rti_message_tag(const struct rti_message *message)
{
    return message->size ? rti_message_name(message) + strlen(rti_message_name(message)) + 1 : "";
}

/* An object's handle is its owner, and its number among that owner's objects, from 1. */
static inline lw_object object_handle(uint32_t owner, uint32_t number)
{
    return (lw_object)owner << 32 | number;
}

static inline uint32_t object_owner(lw_object object)
{
    return (uint32_t)(object >> 32);
}

static inline void rti_messages_append(struct rti_messages *messages, struct rti_message *message)
{
    message->next = NULL;
    *(messages->first ? &messages->last->next : &messages->first) = message;
    messages->last = message;
}

static inline struct rti_message *rti_messages_take(struct rti_messages *messages)
{
    struct rti_message *message = messages->first;
    if (message)
        messages->first = message->next;
    return message;
}

static inline void rti_messages_prepend(struct rti_messages *messages, struct rti_messages front)
{
    if (!front.first)
        return;
    front.last->next = messages->first;
    *messages = (struct rti_messages){front.first, messages->first ? messages->last : front.last};
}
