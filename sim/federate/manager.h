/* The rollback manager, after Vardânega and Maziero, "Simplifying Optimistic Distributed
 * Simulations in the High Level Architecture".
 *
 * It grants each request as if no more messages were to come, with the very callbacks that the RTI
 * would make in that case. A turn is one such grant: the messages before it, and all that the
 * federate does until the next turn. So a run's surviving turns are those of a conservative run. */
#pragma once

#include "sim/federate/objects.h"
#include "sim/federate/rti.h"

/* The federate's own part. The RTI may run meanwhile. */
struct state_callbacks {
    void *context;
    size_t (*get_state)(void *context, void *buffer, size_t capacity);
    void (*set_state)(void *context, const void *buffer, size_t size);
};

struct manager {
    struct rti *rti;
    struct objects *objects;
    struct state_callbacks state;
    lw_time horizon;
    bool is_settled; /* at its start or its horizon, where it is final in every run */
    bool has_diverged;

    /* History starts at a checkpoint, and is empty when all turns are final. */
    struct turn *oldest, *newest;
    struct turn *unsettled; /* the first that is not final */
    uint32_t unsettled_count, window;
    uint32_t held_retractions;
    uint64_t since_checkpoint, since_rollback;
    size_t state_size;

    struct turn *handing; /* whose callbacks are being made */
    struct rti_message *to_hand;
    /* After a rollback, the turns from the checkpoint up to the first wrong one run again. */
    struct turn *coasting, *to_coast;
    struct rti_message *to_repeat;
    moment resumes_at;

    struct rti_messages finals; /* callbacks that no rollback undoes */
    lw_time told_final;
};

void manager_init(struct manager *manager, struct rti *rti, struct objects *objects,
                  struct state_callbacks state, lw_time horizon);
struct layer manager_layer(struct manager *manager);

/* Whether what the federate does now may be undone, or was done before. */
static inline bool manager_is_speculating(const struct manager *manager)
{
    return manager->unsettled || manager->coasting;
}
