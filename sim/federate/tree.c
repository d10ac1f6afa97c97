#include "sim/federate/tree.h"

#include "sim/engine/types/hash.h"

enum {
    EARLIER,
    LATER
};

static bool is_later(const struct rti_message *a, const struct rti_message *b)
{
    if (a->at != b->at)
        return a->at > b->at;
    return a->sender != b->sender ? a->sender > b->sender : a->serial > b->serial;
}

static uint64_t priority(const struct rti_message *message)
{
    return hash_mix(message->serial * HASH_0 ^ message->sender, HASH_1);
}

void rti_message_tree_insert(struct rti_message_tree *tree, struct rti_message *message)
{
    if (!tree->first || is_later(tree->first, message))
        tree->first = message;
    struct rti_message **place = &tree->root;
    for (uint64_t own = priority(message); *place && priority(*place) > own;)
        place = &(*place)->sides[is_later(message, *place)];

    struct rti_message **ends[2] = {&message->sides[EARLIER], &message->sides[LATER]};
    for (struct rti_message *rest = *place; rest;) {
        bool side = is_later(rest, message);
        *ends[side] = rest;
        ends[side] = &rest->sides[!side];
        rest = *ends[side];
    }
    *ends[EARLIER] = *ends[LATER] = NULL;
    *place = message;
}

static struct rti_message *take_out(struct rti_message **place)
{
    struct rti_message *message = *place,
                       *rest[2] = {message->sides[EARLIER], message->sides[LATER]};
    while (rest[EARLIER] && rest[LATER]) {
        bool side = priority(rest[LATER]) > priority(rest[EARLIER]);
        *place = rest[side];
        place = &rest[side]->sides[!side];
        rest[side] = *place;
    }
    *place = rest[EARLIER] ? rest[EARLIER] : rest[LATER];
    return message;
}

static struct rti_message **first_place(struct rti_message_tree *tree)
{
    struct rti_message **place = &tree->root;
    while (*place && (*place)->sides[EARLIER])
        place = &(*place)->sides[EARLIER];
    return place;
}

struct rti_message *rti_message_tree_remove(struct rti_message_tree *tree,
                                            const struct rti_message *like)
{
    struct rti_message **place = &tree->root;
    while (*place && !rti_message_matches(*place, like))
        place = &(*place)->sides[is_later(like, *place)];
    struct rti_message *message = *place ? take_out(place) : NULL;
    if (message == tree->first)
        tree->first = *first_place(tree);
    return message;
}
