/* The input and output buffers of hierarchical rollback: the messages that have passed between a
 * worker and its parent or child, and may yet be withdrawn. Both ends of a link withdraw by the
 * same range of keys, so one record cancels many messages and none needs a name. */
#pragma once

#include "sim/engine/types/entry.h"

/* The messages that were sent at or after a time and lie at or above a key. */
struct range {
    struct key least;
    uint64_t sent;
};

#define RANGE_EMPTY ((struct range){KEY_NEVER, NEVER})

static inline bool range_holds(const struct range *range, const struct key *key)
{
    return key->sent >= range->sent && !key_less(key, &range->least);
}

static inline void range_widen(struct range *range, const struct range *other)
{
    key_lower(&range->least, &other->least);
    range->sent = min_u64(range->sent, other->sent);
}

/* All that events at or above `key` can send to another worker. */
static inline struct range range_caused_from(const struct key *key, uint64_t lookahead)
{
    return (struct range){key_after(key, lookahead), key->time};
}

/* The copy of a message that its sender, or a worker on its way, may have to send again. */
struct kept_message {
    union {
        struct message message;
        struct event in_heap; /* for `struct entries`, which read only the key */
    };
    struct neighbour *via;
    bool has_left, is_cancelled;
    char data[];
};

static inline void kept_message_free(struct kept_message *copy, struct pool *pool)
{
    pool_free(pool, copy, sizeof *copy + copy->message.size);
}

/* In an input buffer, the event or copy belongs to someone else, and may be gone once the message
 * is beyond withdrawing. */
struct copy {
    struct key key;
    struct event *event; /* NULL unless the message was for this worker */
    struct kept_message *copy;
};

struct buffer {
    struct copy *copies;
    uint32_t count, capacity;
    uint64_t latest_sent; /* none was sent later */
    bool owns_copies;
};

/* Forgets what lies outside `open`, and grows if that frees too little. */
void buffer_make_room(struct buffer *buffer, struct pool *pool, const struct range *open);

static inline void buffer_add(struct buffer *buffer, struct pool *pool, const struct range *open,
                              struct copy copy)
{
    if (UNLIKELY(buffer->count == buffer->capacity))
        buffer_make_room(buffer, pool, open);
    buffer->copies[buffer->count++] = copy;
    buffer->latest_sent = max_u64(buffer->latest_sent, copy.key.sent);
}

/* A quick test: if false, the buffer holds nothing that `key` can have caused. */
static inline bool buffer_reaches(const struct buffer *buffer, const struct key *key)
{
    return UNLIKELY(key->time <= buffer->latest_sent) && buffer->count > 0;
}

/* Removes the copies in `range`, and returns how many. They lie just past the buffer's new end,
 * where each may be added again before the next is read. */
uint32_t buffer_purge(struct buffer *buffer, const struct range *range);
