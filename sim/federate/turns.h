/* The rollback manager's history. A turn is one speculative grant, with all that the federate
 * received, sent and changed until the next. Keeping those together lets a turn be undone, or made
 * final, as a whole. */
#pragma once

#include "sim/federate/manager.h"

/* The window is how many turns may wait to become final. */
#define LEAST_WINDOW 4
#define FIRST_WINDOW 32
#define LARGEST_WINDOW 4096

struct turn {
    moment at;
    struct timeline before;
    struct turn *earlier, *later;
    struct rti_messages received;
    struct rti_messages sent; /* the heads of what has left, and all of what waits to be final */
    struct object_change *journal;
    void *state; /* as it was before the turn, or NULL */
    size_t state_size, capacity;
};

static inline struct pool *pool_of(const struct manager *manager)
{
    return &manager->rti->pool;
}

/* What cannot be retracted waits until its turn is final. */
static inline bool must_wait(const struct rti_message *message)
{
    return !rti_message_has_time(message) || message->kind == RTI_RETRACT;
}

/* Releases what final turns have held back, and frees the history that no rollback can need. */
void turns_commit(struct manager *manager);
/* Rolls back if a straggler or a retraction calls for it. False if nothing is wrong. */
bool turns_repair(struct manager *manager);
moment turns_first_held_retraction(const struct manager *manager);
