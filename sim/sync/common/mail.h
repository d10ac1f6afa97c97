/* Events as records on a link. The usual event has a short form; bit 0 of the record's kind marks
 * the long one, and the other bits are the protocol's. */
#pragma once

#include "proto/endpoint.h"
#include "sim/engine/event.h"
#include "sim/engine/layout.h"

#define MAIL_LONG 1

struct __attribute__((packed)) short_mail {
    uint64_t time;
    uint64_t delay : 48, index : 16;
    uint32_t sender, to;
};

static ALWAYS_INLINE void mail_write(struct link *link, uint8_t kind, const struct message *message,
                                     const void *data)
{
    const struct key *key = &message->key;
    uint64_t delay = key->time - key->sent;
    size_t size = message->size;
    if (UNLIKELY(delay >> 48 | key->index >> 16 | (key->sender | message->to) >> 32 | key->depth |
                 message->kind) ||
        UNLIKELY(size > RECORD_SMALL - sizeof(struct short_mail))) {
        link_write(link, kind | MAIL_LONG, message, sizeof *message, data, size);
        return;
    }
    struct short_mail *mail = (struct short_mail *)link_reserve(link, kind, sizeof *mail + size);
    *mail = (struct short_mail){key->time, delay, key->index, (uint32_t)key->sender,
                                (uint32_t)message->to};
    if (size == sizeof(uint64_t))
        memcpy(mail + 1, data, sizeof(uint64_t));
    else if (size)
        memcpy(mail + 1, data, size);
}

/* Returns the payload, or NULL if the record is malformed. */
static ALWAYS_INLINE const void *mail_read(struct record record, struct message *message)
{
    if (UNLIKELY(record.kind & MAIL_LONG)) {
        if (record.size < sizeof *message)
            return NULL;
        memcpy(message, record.body, sizeof *message);
        return message->size == record.size - sizeof *message ? record.body + sizeof *message
                                                              : NULL;
    }
    const struct short_mail *mail = (const struct short_mail *)record.body;
    if (UNLIKELY(record.size < sizeof *mail))
        return NULL;
    *message = (struct message){
        .key = {.time = mail->time,
                .sent = mail->time - (uint64_t)mail->delay,
                .sender = mail->sender,
                .index = (uint32_t)mail->index},
        .to = mail->to,
        .size = record.size - (uint32_t)sizeof *mail,
    };
    return mail + 1;
}

/* For one who passes mail on. A stop is for a worker, whose number its sender has put in `to`.
 * NO_WORKER if there is no such receiver. */
static inline uint32_t mail_destination(const struct layout *layout, const struct message *message)
{
    if (UNLIKELY(message->kind == EVENT_BROADCAST))
        return message->to < layout->worker_count ? (uint32_t)message->to : NO_WORKER;
    return layout_knows(layout, message->to) ? layout_worker(layout, message->to) : NO_WORKER;
}
