/* Each cost, and the setting that addresses it. */
#include "tools/linewarp/report/report.h"

#include <stdlib.h>
#include <string.h>

#define NOTABLE_LOSS 0.02
#define FEW_EVENTS_PER_FRAME 8

static int dearest_first(const void *a, const void *b)
{
    const struct cost *first = a, *second = b;
    if (first->share == second->share)
        return (int)first->activity - (int)second->activity;
    return first->share < second->share ? 1 : -1;
}

size_t costs_rank(const struct spending *spending, struct cost costs[ACTIVITY_COUNT])
{
    static const struct cost all[] = {
        {ACTIVITY_UNDONE, "Rollback", 0},
        {ACTIVITY_SAVING, "State saving", 0},
        {ACTIVITY_COASTING, "Coast-forward", 0},
        {ACTIVITY_SYNC, "Synchronization", 0},
        {ACTIVITY_LINK, "The link", 0},
        {ACTIVITY_WAITING, "Waiting", 0},
        {ACTIVITY_IDLE, "Idling", 0},
    };
    for (size_t i = 0; i < COUNT_OF(all); i++) {
        costs[i] = all[i];
        costs[i].share = spending_share(spending, all[i].activity);
    }
    costs[0].share +=
        spending_share(spending, ACTIVITY_UNDOING) + spending_share(spending, ACTIVITY_CANCELLING);
    qsort(costs, COUNT_OF(all), sizeof *costs, dearest_first);
    return COUNT_OF(all);
}

static bool is_set_to(const json_t *summary, const char *key, const char *value)
{
    return strcmp(text_at(json_at(summary, "scenario.sync"), key), value) == 0;
}

static double ratio_of(const json_t *summary, const char *part, const char *whole)
{
    return ratio(number_at(summary, part), number_at(summary, whole));
}

static struct label share_of_events(const json_t *summary, const char *part)
{
    return format_share(ratio_of(summary, part, "events.processed"));
}

static void explain_rollback(struct finding *finding, const json_t *summary)
{
    finding_say(finding, "%s of the events that ran were undone, %.1f at a time.",
                share_of_events(summary, "events.rolled_back").text,
                ratio_of(summary, "events.rolled_back", "events.rollbacks"));
    if (!is_set_to(summary, "optimism", "auto"))
        finding_advise(finding, "sync.optimism",
                       "Lower it, or leave it at auto, so that workers run less far ahead.");
    else if (is_set_to(summary, "cancellation", "aggressive") &&
             ratio_of(summary, "events.stragglers", "events.rollbacks") < 0.5)
        finding_advise(finding, "sync.cancellation=lazy",
                       "Cancellations cause most rollbacks; this keeps sends that are made again.");
    else
        finding_advise(finding, "sync.optimism",
                       "A fixed, short window trades rollbacks for waiting. A larger declared "
                       "lookahead avoids both.");
}

static void explain_saving(struct finding *finding, const json_t *summary)
{
    finding_say(finding, "%s of the events ran before they were safe, and needed a history.",
                share_of_events(summary, "events.speculative").text);
    if (number_at(summary, "events.checkpoints") > 0 && !is_set_to(summary, "saving", "copy"))
        finding_advise(finding, "sync.checkpoint_events",
                       "Raise it to take fewer checkpoints, at the price of longer coasting.");
    else
        finding_advise(finding, "sync.saving=periodic",
                       "It copies large states less often. If states are small, the cost is "
                       "freeing history, and sync.protocol=phased keeps none.");
}

static void explain_coasting(struct finding *finding, const json_t *summary)
{
    finding_say(finding, "A rollback ran %.1f events again to rebuild its state.",
                ratio_of(summary, "events.coasted", "events.rollbacks"));
    finding_advise(finding, "sync.checkpoint_events", "Lower it, so that a checkpoint is nearer.");
}

static void explain_synchronization(struct finding *finding, const json_t *summary)
{
    finding_say(finding, "That is the protocol's own work on bounds, with output and snapshots.");
    finding_advise(finding, is_set_to(summary, "protocol", "phased") ? "sync.period" : "sync.batch",
                   "Raise it, so that more events share each round of the protocol.");
}

static void explain_link(struct finding *finding, const json_t *summary)
{
    double per_frame = ratio_of(summary, "events.remote", "link.frames_sent");
    double loss = ratio_of(summary, "link.retransmitted", "link.frames_sent");
    finding_say(finding, "%s of the events went to another worker, %.1f to a frame.",
                share_of_events(summary, "events.remote").text, per_frame);
    finding_say(finding, "%s of the frames were sent again.", format_share(loss).text);
    if (loss > NOTABLE_LOSS)
        finding_advise(finding, "cluster.window",
                       "A smaller window overruns fewer queues. linewarp linktest shows what the "
                       "link carries.");
    else if (per_frame < FEW_EVENTS_PER_FRAME)
        finding_advise(finding, "sync.batch",
                       "A larger batch puts more events in each frame, but lets news wait longer.");
    else
        finding_advise(
            finding, "cluster.placement",
            "Keep LPs that talk on one worker: metis does, if the model declares its connections.");
}

static void explain_waiting(struct finding *finding, const json_t *summary)
{
    finding_say(finding, "Workers had events, but were not yet allowed to run them.");
    if (number_at(summary, "events.memory_stalls") > 0)
        finding_advise(finding, "cluster.memory", "Speculation stopped at this budget; raise it.");
    else if (is_set_to(summary, "protocol", "phased"))
        finding_advise(
            finding, "sync.protocol=timewarp",
            "It runs ahead where phases wait. A larger declared lookahead helps either.");
    else if (!is_set_to(summary, "optimism", "auto"))
        finding_advise(finding, "sync.optimism",
                       "Raise it, or leave it at auto, so that workers may run further ahead.");
    else if (is_set_to(summary, "protocol", "hctw"))
        finding_advise(
            finding, "sync.clusters",
            "Messages between clusters wait for their commit, so keep short delays within one.");
    else
        finding_advise(finding, "sync.optimism",
                       "A fixed, long window trades waiting for rollbacks. Fewer workers would "
                       "each have more to do between news.");
}

static void explain_idling(struct finding *finding, UNUSED const json_t *summary)
{
    finding_say(finding, "Workers had no events to run.");
    finding_advise(
        finding, "cluster.workers",
        "The model does not keep so many busy, or cluster.placement leaves some without work.");
}

void findings_add_cost(struct findings *findings, const struct cost *cost, const json_t *summary,
                       const char *where)
{
    static void (*const explain[ACTIVITY_COUNT])(struct finding *, const json_t *) = {
        [ACTIVITY_UNDONE] = explain_rollback,   [ACTIVITY_SAVING] = explain_saving,
        [ACTIVITY_COASTING] = explain_coasting, [ACTIVITY_SYNC] = explain_synchronization,
        [ACTIVITY_LINK] = explain_link,         [ACTIVITY_WAITING] = explain_waiting,
        [ACTIVITY_IDLE] = explain_idling,
    };
    struct finding *finding = findings_add(findings, "%s takes %s of the time%s", cost->title,
                                           format_share(cost->share).text, where);
    explain[cost->activity](finding, summary);
}
