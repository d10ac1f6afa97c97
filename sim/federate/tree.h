/* The timestamped messages that wait for a federate, in their one total order: moment, sender,
 * serial. A retraction must find its message as quickly as a grant finds the first, so this is a
 * treap (Seidel and Aragon, "Randomized Search Trees") and not a heap. */
#pragma once

#include "sim/federate/rti_message.h"

struct rti_message_tree {
    struct rti_message *root, *first;
};

void rti_message_tree_insert(struct rti_message_tree *tree, struct rti_message *message);
/* Takes out the message that has the place of `like`. NULL if there is none. */
struct rti_message *rti_message_tree_remove(struct rti_message_tree *tree,
                                            const struct rti_message *like);

/* NULL unless the first message is at or before `limit`. */
static inline struct rti_message *rti_message_tree_take_until(struct rti_message_tree *tree,
                                                              moment limit)
{
    return tree->first && tree->first->at <= limit ? rti_message_tree_remove(tree, tree->first)
                                                   : NULL;
}

static inline moment rti_message_tree_first(const struct rti_message_tree *tree)
{
    return tree->first ? tree->first->at : MOMENT_NEVER;
}

static inline bool rti_message_matches(const struct rti_message *a, const struct rti_message *b)
{
    return a->serial == b->serial && a->sender == b->sender;
}
