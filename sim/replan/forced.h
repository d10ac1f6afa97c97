/* `faults.replan_interval`: re-plans at random moments and to random plans, which `cluster.seed`
 * fixes. No result may depend on them, so they test the hand-over, and a model's saving. */
#pragma once

#include "sim/replan/revision.h"

struct forced_replans {
    uint64_t seed, draws;
    uint64_t due_at; /* or NEVER */
};

void forced_replans_schedule(struct forced_replans *forced, const struct scenario *scenario,
                             uint64_t now);
/* Changes the plan in force into a random one. Only `auto` lets it change the protocol. */
void forced_replans_draw(struct forced_replans *forced, const struct plan *plan,
                         struct revision *revision);
