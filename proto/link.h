/* A link as its user sees it: a reliable, ordered channel of records from one worker to another.
 * The synchronization protocols assume such channels, and Ethernet gives none. A record is written
 * straight into the frame that is being filled, so the usual send is inline and needs no copy. */
#pragma once

#include "base/common.h"

#include <string.h>

/* A record is a 32-bit head (kind in the low byte, body size above it) and its body, unpadded. */
#define RECORD_HEAD 4
#define RECORD_LIMIT ((size_t)0xffffff)
#define RECORD_SMALL 256

#define TIME_TOPICS 4
#define TIME_LIMIT 160

#define LINK_COUNTERS(X)  \
    X(frames_sent)        \
    X(frames_received)    \
    X(bytes_sent)         \
    X(retransmitted)      \
    X(duplicates)         \
    X(corrupt)            \
    X(foreign)            \
    X(stale)              \
    X(malformed)          \
    X(unauthentic)        \
    X(strays)             \
    X(injected_loss)      \
    X(injected_duplicate) \
    X(injected_reorder)   \
    X(injected_corrupt)   \
    X(injected_delay)     \
    X(injected_partition) \
    X(injected_stall)

struct link_counters {
#define X(name) uint64_t name;
    LINK_COUNTERS(X)
#undef X
};

/* The room left in the frame that is being filled. The rest of a link is private. */
struct link {
    uint8_t *cursor, *limit;
};

struct record {
    uint8_t kind;
    uint32_t size;
    const uint8_t *body; /* not aligned */
};

/* Sends the frame that is being filled, if there is one, and starts another. */
void link_open_frame(struct link *link);

/* Room for a body of at most RECORD_SMALL bytes, to be filled before the next call on any link. */
static inline uint8_t *link_reserve(struct link *link, uint8_t kind, size_t size)
{
    assert(size <= RECORD_SMALL);
    if (UNLIKELY((size_t)(link->limit - link->cursor) < RECORD_HEAD + size))
        link_open_frame(link);
    uint32_t head = kind | (uint32_t)size << 8;
    uint8_t *record = link->cursor;
    link->cursor = record + RECORD_HEAD + size;
    memcpy(record, &head, RECORD_HEAD);
    return record + RECORD_HEAD;
}

/* A record of any size up to RECORD_LIMIT, whose body is `front` followed by `rest`. */
void link_write(struct link *link, uint8_t kind, const void *front, size_t front_size,
                const void *rest, size_t rest_size);
void link_flush(struct link *link);

/* Replaces the topic's value. It leaves at the next poll, behind all records written so far, and is
 * repeated. The peer may miss values, but sees the last, and never one twice or out of order. */
void link_set_time(struct link *link, unsigned topic, const void *value, size_t size);

/* The link has checked that the records fit; it is for the reader to check each body's size. */
static inline struct record record_next(const uint8_t **cursor)
{
    uint32_t head;
    memcpy(&head, *cursor, RECORD_HEAD);
    struct record record = {
        .kind = (uint8_t)head, .size = head >> 8, .body = *cursor + RECORD_HEAD};
    *cursor = record.body + record.size;
    return record;
}
