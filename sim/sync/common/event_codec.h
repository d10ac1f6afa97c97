/* Encodes events as records on a link, for all protocols. Bytes on the wire limit the event rate,
 * so the usual event has a short form. Bit 0 of the record's kind marks the long form, and the
 * other bits are the protocol's. */
#pragma once

#include "proto/endpoint.h"
#include "sim/engine/types/event.h"
#include "sim/engine/types/layout.h"

#define EVENT_LONG_FORM 1

struct __attribute__((packed)) short_event {
    uint64_t time;
    uint64_t delay_and_index; /* 48 bits, and 16 above them */
    uint32_t sender, to;
};

static ALWAYS_INLINE void event_encode(struct link *link, uint8_t kind,
                                       const struct message *message, const void *data)
{
    const struct key *key = &message->key;
    uint64_t delay = key->time - key->sent;
    size_t size = message->size;
    if (UNLIKELY(delay >> 48 | key->index >> 16 | (key->sender | message->to) >> 32 | key->depth |
                 message->kind)) {
        link_write(link, kind | EVENT_LONG_FORM, message, sizeof *message, data, size);
        return;
    }
    struct short_event head = {key->time, delay | (uint64_t)key->index << 48, (uint32_t)key->sender,
                               (uint32_t)message->to};
    if (UNLIKELY(size > RECORD_SMALL - sizeof head)) {
        struct short_event copy = head; /* so that `head` can stay in registers */
        link_write(link, kind, &copy, sizeof copy, data, size);
        return;
    }
    struct short_event *encoded =
        (struct short_event *)link_reserve(link, kind, sizeof head + size);
    *encoded = head;
    if (size == sizeof(uint64_t))
        memcpy(encoded + 1, data, sizeof(uint64_t));
    else if (size)
        memcpy(encoded + 1, data, size);
}

/* Returns the payload, or NULL if the record is malformed. */
static ALWAYS_INLINE const void *event_decode(struct record record, struct message *message)
{
    if (UNLIKELY(record.kind & EVENT_LONG_FORM)) {
        if (record.size < sizeof *message)
            return NULL;
        memcpy(message, record.body, sizeof *message);
        return message->size == record.size - sizeof *message ? record.body + sizeof *message
                                                              : NULL;
    }
    const struct short_event *encoded = (const struct short_event *)record.body;
    if (UNLIKELY(record.size < sizeof *encoded))
        return NULL;
    message_write(message,
                  (struct key){.time = encoded->time,
                               .sent = encoded->time - (encoded->delay_and_index << 16 >> 16),
                               .sender = encoded->sender,
                               .index = (uint32_t)(encoded->delay_and_index >> 48)},
                  encoded->to, record.size - (uint32_t)sizeof *encoded);
    return encoded + 1;
}

/* For one who relays events. A stop is for a worker, whose number its sender has put in `to`.
 * NO_WORKER if there is no such receiver. */
static inline uint32_t event_destination(const struct layout *layout, const struct message *message)
{
    if (UNLIKELY(message->kind == EVENT_BROADCAST))
        return message->to < layout->worker_count ? (uint32_t)message->to : NO_WORKER;
    return layout_knows(layout, message->to) ? layout_worker(layout, message->to) : NO_WORKER;
}
