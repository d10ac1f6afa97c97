/* A growing buffer and a bounded reader, for writing and reading snapshots. Stored data is packed
 * and may lie at any address, so values are copied in and out, and every read checks what is
 * left. */
#pragma once

#include "base/common.h"

#include <string.h>

/* Grows on the C heap, so it is not for the event path. The owner frees `data`. */
struct bytes {
    char *data;
    size_t size, capacity;
};

static inline void bytes_put(struct bytes *bytes, const void *data, size_t size)
{
    if (UNLIKELY(bytes->capacity - bytes->size < size)) {
        bytes->capacity = 2 * bytes->capacity + size;
        bytes->data = must_resize(bytes->data, bytes->capacity, 1);
    }
    if (size)
        memcpy(bytes->data + bytes->size, data, size);
    bytes->size += size;
}

struct byte_reader {
    const char *cursor, *end;
};

static inline size_t reader_left(const struct byte_reader *reader)
{
    return (size_t)(reader->end - reader->cursor);
}

/* NULL if fewer bytes are left. */
static inline const char *reader_take(struct byte_reader *reader, size_t size)
{
    if (size > reader_left(reader))
        return NULL;
    reader->cursor += size;
    return reader->cursor - size;
}

static inline bool reader_get(struct byte_reader *reader, void *value, size_t size)
{
    const char *bytes = reader_take(reader, size);
    if (bytes)
        memcpy(value, bytes, size);
    return bytes != NULL;
}
