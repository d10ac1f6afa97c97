#include "sim/replan/forced.h"

#include "sim/engine/types/hash.h"

#include <stdio.h>

static uint32_t below(struct forced_replans *forced, uint32_t limit)
{
    return (uint32_t)(hash_mix(++forced->draws * HASH_3 ^ forced->seed, forced->seed ^ HASH_2) %
                      limit);
}

void forced_replans_schedule(struct forced_replans *forced, const struct scenario *scenario,
                             uint64_t now)
{
    uint64_t mean = scenario->faults.replan_interval_ns;
    forced->due_at = mean == NEVER ? NEVER : now + mean * below(forced, 2001) / 1000;
}

static void draw_protocol(struct forced_replans *forced, const struct scenario *scenario,
                          struct revision *revision)
{
    static const enum protocol_kind protocols[] = {PROTOCOL_TIMEWARP, PROTOCOL_HIERARCHICAL,
                                                   PROTOCOL_PHASED, PROTOCOL_HCTW};
    revision->protocol = protocols[below(forced, COUNT_OF(protocols) - !!scenario->sync.links)];
    revision->cancellation = below(forced, 2) ? CANCEL_LAZY : CANCEL_AGGRESSIVE;
    revision->workers = below(forced, 5) ? scenario_worker_count(scenario) : 1;
}

void forced_replans_draw(struct forced_replans *forced, const struct plan *plan,
                         struct revision *revision)
{
    const struct model *model = plan->model;
    snprintf(revision->reason, sizeof revision->reason, "forced by faults.replan_interval");
    if (plan->scenario->sync.protocol == PROTOCOL_AUTO)
        draw_protocol(forced, plan->scenario, revision);
    uint32_t workers = revision->workers, kind = below(forced, 8);
    if (kind == 0 && workers > 1)
        return;
    revision->placement = "random";
    revision->worker_of = kind == 1   ? placement_scattered(model, workers)
                          : kind == 2 ? placement_of(&plan->layout, 1 + below(forced, workers))
                                      : placement_of(&plan->layout, workers);
    /* From all LPs down to one in 16, so that some workers keep theirs. */
    uint32_t one_in = kind > 2 ? 1U << (kind - 3) : 0;
    for (uint32_t lp = 0; one_in && lp < model->lp_count; lp++)
        if (below(forced, one_in) == 0)
            revision->worker_of[lp] = below(forced, workers);
}
