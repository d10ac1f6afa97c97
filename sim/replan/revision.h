/* A revision says how a run's plan is to change: its protocol, its cancellation and where its LPs
 * live. The workers and their tree stay. Policies propose revisions on worker 0, and each worker
 * makes the same new plan from one. So a policy needs to know nothing of how the change is made
 * (sim/worker/replanner.h). */
#pragma once

#include "sim/sync/protocol.h"

struct revision {
    enum protocol_kind protocol; /* while more than one worker is used */
    enum cancellation cancellation;
    uint32_t workers;      /* the first so many have LPs */
    uint32_t *worker_of;   /* for each LP, from malloc; NULL: all stay where they are */
    const char *placement; /* its name in the summary */
    char reason[160];
};

static inline enum protocol_kind revision_protocol(const struct revision *revision)
{
    return revision->workers == 1 ? PROTOCOL_SEQUENTIAL : revision->protocol;
}

/* Fails for a scenario that asks for re-plans, but whose model or other keys rule them out. */
bool plan_check_revisable(const struct plan *plan, struct error *error);

/* The new plan shares the scenario, the model and the tree with the run's first. */
struct plan *plan_revise(const struct plan *plan, const struct revision *revision,
                         struct error *error);
void plan_destroy_revised(struct plan *plan); /* may be NULL */

/* Each LP's worker, if the layout is folded onto its first `workers`. The caller frees it. */
uint32_t *placement_of(const struct layout *layout, uint32_t workers);
uint32_t *placement_scattered(const struct model *model, uint32_t workers);
