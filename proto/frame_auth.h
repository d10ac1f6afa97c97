/* Protects frames from damage and forgery. Each gets a tag on its way out, a checksum or, with a
 * shared key, a MAC, and is checked on its way in. Every frame of a worker passes here, so the
 * links and the session only ever parse intact frames. */
#pragma once

#include "proto/faults.h"
#include "proto/frame.h"

struct frame_auth {
    struct wire wire;
    struct frame_head head; /* the fields that all outgoing frames share */
    bool keyed, faulty;
    uint8_t key[16];
    struct link_counters counters;
    struct faults faults;
};

void frame_auth_init(struct frame_auth *auth, const struct scenario *scenario, uint32_t self,
                     uint32_t run, struct wire wire, struct pool *pool);
void frame_auth_destroy(struct frame_auth *auth);

size_t frame_auth_frame_limit(const struct frame_auth *auth, uint32_t to);

/* `size` leaves out the tag. */
static inline struct frame_head frame_auth_head(const struct frame_auth *auth, enum frame_kind kind,
                                                uint32_t to, size_t size, bool wants_answer)
{
    struct frame_head head = auth->head;
    head.kind = (uint8_t)kind;
    head.to = (uint16_t)to;
    head.length = (uint16_t)(size + FRAME_TAG);
    head.flags |= wants_answer ? FRAME_ANSWER : 0;
    return head;
}

/* Writes the tag behind the frame's `size` bytes. */
void frame_auth_tag(const struct frame_auth *auth, uint8_t *frame, size_t size);
void frame_auth_send(struct frame_auth *auth, uint32_t to, uint8_t *frame, size_t size,
                     uint64_t now);
/* The size of an intact frame without tag and padding. Any other is counted, and gives 0. */
size_t frame_auth_admit(struct frame_auth *auth, const uint8_t *frame, size_t size);
