/* An event's place in the one total order: (time, send time, zero-delay depth, sender, index among
 * the sender's sends at that send time). Nothing in it depends on placement, and an event always
 * sorts after its cause. */
#pragma once

#include "base/scenario.h"

struct key {
    uint64_t time, sent, sender;
    uint32_t depth, index;
};

#define KEY_FIRST ((struct key){0})
#define KEY_NEVER ((struct key){.time = NEVER})

static inline bool key_less(const struct key *a, const struct key *b)
{
    if (LIKELY(a->time != b->time))
        return a->time < b->time;
    if (a->sent != b->sent)
        return a->sent < b->sent;
    if (a->depth != b->depth)
        return a->depth < b->depth;
    if (a->sender != b->sender)
        return a->sender < b->sender;
    return a->index < b->index;
}

static inline bool key_equal(const struct key *a, const struct key *b)
{
    return a->time == b->time && a->sent == b->sent && a->sender == b->sender &&
           a->depth == b->depth && a->index == b->index;
}

static inline void key_lower(struct key *key, const struct key *other)
{
    if (key_less(other, key))
        *key = *other;
}

static inline void key_raise(struct key *key, const struct key *other)
{
    if (key_less(key, other))
        *key = *other;
}

/* The least key that events at or above `bound` can send with a delay of `lookahead` or more. */
static inline struct key key_after(const struct key *bound, uint64_t lookahead)
{
    uint64_t time = add_saturating(bound->time, lookahead);
    if (time == NEVER)
        return KEY_NEVER;
    if (lookahead > 0)
        return (struct key){.time = time, .sent = bound->time};
    /* A zero-delay send is one deeper than its cause, so a whole depth is safe at once. */
    uint32_t depth = bound->sent == bound->time ? bound->depth + 1 : 1;
    return (struct key){.time = time, .sent = time, .depth = depth};
}
