/* The plan by which a node's next workers run. It is the scenario's own, until the run goes on
 * without some nodes (proto/view.h). From then on it is the plan of a run with as many nodes as are
 * left, which resumes from a snapshot as any run may under a new layout. */
#pragma once

#include "proto/membership.h"
#include "sim/simulation.h"

struct survivors {
    const struct plan *plan;
    uint32_t rank; /* this node's number in that plan; rank 0 writes the results */
    bool has_changed;

    const struct plan *whole;
    struct membership *membership;
    struct node_view view;
    struct scenario scenario; /* of `smaller` */
    struct plan *smaller;
    json_t *replans, *pending; /* the last, until the run has begun under it */
    uint64_t started_at, lost_at;
};

/* It must stay where it is. */
void survivors_init(struct survivors *survivors, const struct plan *plan,
                    struct membership *membership, uint32_t node);
void survivors_destroy(struct survivors *survivors);

/* Before each set of workers. Sets the first three fields. */
bool survivors_prepare(struct survivors *survivors, bool is_resuming, uint64_t now,
                       struct error *error);
/* After each. It adds the losses so far to the summary's `replans`. */
void survivors_conclude(struct survivors *survivors, struct outcome *outcome, uint64_t now);
/* Why the plan has last changed, as in "node 2 was lost". */
const char *survivors_reason(const struct survivors *survivors);
