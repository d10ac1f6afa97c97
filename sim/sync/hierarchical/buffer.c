#include "sim/sync/hierarchical/buffer.h"

#define LEAST_CAPACITY 8

void buffer_make_room(struct buffer *buffer, struct pool *pool, const struct range *open)
{
    uint32_t kept = 0;
    for (uint32_t i = 0; i < buffer->count; i++) {
        const struct copy *copy = &buffer->copies[i];
        if (range_holds(open, &copy->key))
            buffer->copies[kept++] = *copy;
        else if (buffer->owns_copies)
            kept_message_free(copy->copy, pool);
    }
    buffer->count = kept;
    if (kept < buffer->capacity / 2)
        return;
    CHECK(buffer->capacity <= UINT32_MAX / 2);
    size_t capacity = max_u64(2 * (size_t)buffer->capacity, LEAST_CAPACITY);
    buffer->copies = pool_resize(pool, buffer->copies, buffer->capacity * sizeof(struct copy),
                                 capacity * sizeof(struct copy));
    buffer->capacity = (uint32_t)capacity;
}

uint32_t buffer_purge(struct buffer *buffer, const struct range *range)
{
    uint32_t count = buffer->count;
    buffer->count = 0;
    buffer->latest_sent = 0;
    for (uint32_t i = 0; i < count; i++) {
        if (range_holds(range, &buffer->copies[i].key))
            continue;
        struct copy copy = buffer->copies[i];
        buffer->copies[i] = buffer->copies[buffer->count];
        buffer->copies[buffer->count++] = copy;
        buffer->latest_sent = max_u64(buffer->latest_sent, copy.key.sent);
    }
    return count - buffer->count;
}
