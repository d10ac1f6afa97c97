/* Worker 0 asks the policies whether the plan is to change, and lists the changes. */
#include "sim/engine/types/hash.h"
#include "sim/setup/placement.h"
#include "sim/worker/worker.h"

#include <stdlib.h>

static uint64_t committed_time(const struct replanner *replanner)
{
    return replanner->worker->progress.committed.time;
}

static void begin_leading(struct replanner *replanner, uint64_t now)
{
    struct replan_leader *leader = &replanner->leader;
    const struct plan *plan = replanner->worker->sync.plan;
    const struct scenario *scenario = plan->scenario;
    bool is_auto = scenario->sync.protocol == PROTOCOL_AUTO;
    leader->has_begun = true;
    leader->in_force = (struct revision){
        .protocol = is_auto ? PROTOCOL_TIMEWARP : scenario->sync.protocol,
        .cancellation = scenario->sync.cancellation,
        .workers = plan->layout.worker_count,
        .placement = placement_name(plan->placement),
    };
    /* The nonce, so that a run that has crashed does not draw the same plans again. */
    leader->forced.seed = hash_seed(scenario->cluster.seed ^ replanner->worker->host->nonce << 32);
    forced_replans_schedule(&leader->forced, scenario, now);
    tuner_init(&leader->tuner, plan, now, committed_time(replanner));
}

static void drop_revision(struct replanner *replanner)
{
    plan_destroy_revised(replanner->next);
    replanner->next = NULL;
    free(replanner->revision.worker_of);
    replanner->revision.worker_of = NULL;
    tuner_drop_trial(&replanner->leader.tuner);
}

/* The other workers will come to the same plan, so one that cannot be made is never called for. */
static void prepare(struct replanner *replanner)
{
    const struct plan *plan = replanner->worker->sync.plan;
    replanner->next = plan_revise(plan, &replanner->revision, &(struct error){0});
    if (!replanner->next) {
        drop_revision(replanner);
        return;
    }
    replanner->leader.lps_moved = 0;
    for (uint32_t lp = 0; lp < plan->model->lp_count; lp++)
        replanner->leader.lps_moved +=
            plan->layout.locations[lp].worker != replanner->next->layout.locations[lp].worker;
}

/* If nothing ran between the last two cuts, re-plans could keep the run from ever going on. */
static void call_if_possible(struct replanner *replanner, uint64_t now)
{
    struct replan_leader *leader = &replanner->leader;
    const struct snapshotter *snapshotter = replanner->worker->snapshotter;
    if ((leader->is_stuck && committed_time(replanner) <= leader->last_cut) ||
        (snapshotter && (snapshotter->is_open || snapshotter->wants_last)))
        return;
    leader->called_at = now;
    replanner_call(replanner);
}

void leader_decide(struct replanner *replanner, uint64_t now)
{
    struct replan_leader *leader = &replanner->leader;
    const struct plan *plan = replanner->worker->sync.plan;
    if (UNLIKELY(!leader->has_begun)) {
        if (scenario_replans(plan->scenario) && replanner->worker->has_started)
            begin_leading(replanner, now);
        return;
    }
    if (UNLIKELY(now >= leader->forced.due_at) && !replanner->next) {
        forced_replans_schedule(&leader->forced, plan->scenario, now);
        tuner_drop_trial(&leader->tuner);
        replanner->revision = leader->in_force;
        forced_replans_draw(&leader->forced, plan, &replanner->revision);
        prepare(replanner);
    }
    if (UNLIKELY(replanner->next != NULL))
        call_if_possible(replanner, now);
    else if (UNLIKELY(now >= leader->tuner.survey_at))
        replanner_survey(replanner);
}

static void review_loads(struct replanner *replanner, uint64_t now)
{
    struct replan_leader *leader = &replanner->leader;
    replanner->revision = leader->in_force;
    if (tuner_review(&leader->tuner, replanner->worker->sync.plan, leader->loads, now,
                     committed_time(replanner), &replanner->revision))
        prepare(replanner);
    if (replanner->next)
        call_if_possible(replanner, now);
}

static void list_replan(struct replanner *replanner, uint64_t now)
{
    struct replan_leader *leader = &replanner->leader;
    const struct worker *worker = replanner->worker;
    const struct revision *revision = &replanner->revision;
    json_t *replan = json_pack(
        "{sf sI ss ss ss ss sI sI sf}", "at_seconds",
        (double)(leader->called_at - worker->started_at) / SECOND, "at_ticks",
        (json_int_t)min_u64(replanner->time, INT64_MAX), "reason", revision->reason, "protocol",
        worker->protocol->name, "cancellation",
        revision->cancellation == CANCEL_LAZY ? "lazy" : "aggressive", "placement",
        revision->placement, "workers", (json_int_t)revision->workers, "lps_moved",
        (json_int_t)leader->lps_moved, "seconds", (double)(now - leader->called_at) / SECOND);
    json_array_append_new(leader->replans, replan);
}

void leader_conclude(struct replanner *replanner, uint64_t now)
{
    struct replan_leader *leader = &replanner->leader;
    if (replanner->stage == REPLAN_SURVEYING) {
        review_loads(replanner, now);
        return;
    }
    if (!leader->called_at) /* the hand-over was that of a snapshot's parts */
        return;
    leader->is_stuck = replanner->time <= leader->last_cut;
    leader->last_cut = replanner->time;
    if (replanner->stage == REPLAN_CALLED_OFF) {
        drop_revision(replanner);
        return;
    }
    list_replan(replanner, now);
    leader->in_force = replanner->revision;
    /* Over bad links a re-plan may take far longer than the interval; the run gets as long again.
     */
    forced_replans_schedule(&leader->forced, replanner->worker->sync.plan->scenario,
                            now + (now - leader->called_at));
    tuner_note_replan(&leader->tuner, leader->lps_moved > 0, now - leader->drained_at, now);
}
