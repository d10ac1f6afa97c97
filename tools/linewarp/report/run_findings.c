/* What a run's report leads with. A culprit comes before the costs that it causes: first an LP that
 * stands out, then a worker that the others wait for, then the costs by size. */
#include "tools/linewarp/report/report.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define LEAST_HOLD_UP 0.2   /* of the others' time, beyond what the slowest loses itself */
#define LEAST_HOT_SHARE 0.2 /* of the run's time, or of its undone events */
#define LEAST_HOT_FACTOR 3  /* over an even share among its worker's LPs */
#define LEAST_SAMPLES 8

static void find_trouble(struct findings *findings, const struct run_data *run)
{
    const json_t *summary = run->summary;
    const char *reason = text_at(summary, "stop_reason");
    if (strcmp(reason, "failed") == 0 || strcmp(reason, "interrupted") == 0) {
        struct finding *finding =
            findings_add(findings, "The run %s", *reason == 'f' ? reason : "was interrupted");
        finding->is_alarm = true;
        finding_say(finding, "The figures cover the part that ran. %s", text_at(summary, "error"));
    }
    double here = (double)json_array_size(json_at(summary, "nodes")) *
                  number_at(summary, "scenario.cluster.workers");
    double cores = number_at(summary, "hardware.cores");
    if (cores > 0 && here > cores) {
        struct finding *finding =
            findings_add(findings, "%.0f workers shared %.0f cores", here, cores);
        finding->is_alarm = true;
        finding_say(finding, "Time without a core counts as whatever a worker was doing.");
        finding_advise(finding, "cluster.port=virtual",
                       "It forecasts a cluster that is larger than this machine.");
    }
}

static const json_t *worker_of(const struct run_data *run, const struct ranked_lp *lp)
{
    return json_array_get(run->workers, (size_t)number_at(lp->lp, "worker"));
}

static bool stands_out(const struct run_data *run, const struct ranked_lp *lp, double share)
{
    return lp->count >= LEAST_SAMPLES && share >= LEAST_HOT_SHARE &&
           share * number_at(worker_of(run, lp), "lps") >= LEAST_HOT_FACTOR;
}

static void find_busy_lp(struct findings *findings, const struct run_data *run)
{
    if (run->busiest.count == 0)
        return;
    const struct ranked_lp *lp = run->busiest.items;
    const json_t *worker = worker_of(run, lp);
    struct spending spending = spending_read(json_at(worker, "time"));
    double events = spending.on[ACTIVITY_EVENTS] + spending.on[ACTIVITY_UNDONE];
    double seconds = fmin(lp->weight / SECOND, events);
    double share = ratio(seconds, spending_total(&spending));
    if (!stands_out(run, lp, ratio(seconds, events)) || share < LEAST_HOT_SHARE)
        return;
    char *name = ranked_lp_name(lp);
    struct finding *finding = findings_add(findings, "%s is a hot spot", name);
    free(name);
    finding_say(finding, "Its events take about %s of the time of worker %.0f, which has %s LPs.",
                format_share(share).text, number_at(worker, "worker"),
                format_amount(number_at(worker, "lps")).text);
    finding_advise(finding, "cluster.placement=model",
                   "Give it a worker of its own, or split it: an LP never uses two cores.");
}

static bool find_rolling_lp(struct findings *findings, const struct run_data *run,
                            const struct ranked_lps *lps, bool is_cause)
{
    if (lps->count == 0)
        return false;
    const struct ranked_lp *lp = lps->items;
    double cost = ratio(spending_on_rollback(&run->spending), spending_total(&run->spending));
    double share = ratio(lp->weight, number_at(run->summary, "events.rolled_back"));
    if (cost < LEAST_COST || !stands_out(run, lp, share))
        return false;
    char *name = ranked_lp_name(lp);
    struct finding *finding =
        findings_add(findings, "%s %s %s of all undoing", name, is_cause ? "causes" : "suffers",
                     format_share(share).text);
    free(name);
    finding_say(finding, "That is %s events in %s rollbacks.", format_amount(lp->weight).text,
                format_amount(lp->count).text);
    finding_say(finding, "It lives on worker %.0f.", number_at(lp->lp, "worker"));
    finding_say(finding, "Rollback takes %s of the workers' time.", format_share(cost).text);
    finding_advise(finding, "cluster.placement",
                   is_cause
                       ? "Put it beside its receivers, or give its messages more delay."
                       : "Put it beside its senders, or on the worker that is furthest behind.");
    return true;
}

/* What a worker that is ahead does with its time. */
static double slack(const struct spending *spending)
{
    double resting = spending->on[ACTIVITY_WAITING] + spending->on[ACTIVITY_IDLE];
    return ratio(resting + spending_on_rollback(spending), spending_total(spending));
}

static void explain_events(struct finding *finding, const struct run_data *run, size_t worker,
                           double seconds, double other_seconds)
{
    double events = number_at(json_array_get(run->workers, worker), "events.committed");
    double other_events =
        (number_at(run->summary, "events.committed") - events) / (double)(run->worker_count - 1);
    double each = ratio(seconds, events), other_each = ratio(other_seconds, other_events);
    finding_say(finding, "It commits %s events at %s each;", format_amount(events).text,
                format_seconds(each).text);
    finding_say(finding, "another, on average, %s at %s.", format_amount(other_events).text,
                format_seconds(other_each).text);
    if (ratio(each, other_each) > ratio(events, other_events))
        finding_advise(
            finding, "cluster.cores",
            "See whether its core is shared or slower. Either way, cluster.rebalance=true "
            "gives it fewer LPs.");
    else
        finding_advise(finding, "cluster.rebalance=true",
                       "It moves some of its LPs to other workers.");
}

/* By the activity on which it spends most beyond what the others do. */
static void explain_slowness(struct finding *finding, const struct run_data *run, size_t worker)
{
    struct spending own = run_worker_spending(run, worker), others;
    double count = (double)run->worker_count;
    enum activity worst = ACTIVITY_EVENTS;
    for (int i = 0; i < ACTIVITY_COUNT; i++) {
        others.on[i] = (run->spending.on[i] * count - own.on[i]) / (count - 1);
        bool is_work = i == ACTIVITY_SAVING || i == ACTIVITY_SYNC || i == ACTIVITY_LINK;
        if (is_work && own.on[i] - others.on[i] > own.on[worst] - others.on[worst])
            worst = i;
    }
    if (worst == ACTIVITY_EVENTS) {
        explain_events(finding, run, worker, own.on[worst], others.on[worst]);
        return;
    }
    finding_say(finding, "It spends %s of its time on %s, and they %s.",
                format_share(spending_share(&own, worst)).text, activity_titles[worst],
                format_share(spending_share(&others, worst)).text);
    if (worst == ACTIVITY_SAVING)
        finding_advise(finding, "sync.saving=periodic", "It saves large states less often.");
    else
        finding_advise(finding, "sync.fan_out",
                       "Lower it if this worker has many children in the tree. If not, give it "
                       "fewer LPs that talk to other workers.");
}

static bool find_slow_worker(struct findings *findings, const struct run_data *run)
{
    size_t slowest = 0, count = 0;
    double least = INFINITY, sum = 0;
    for (size_t i = 0; i < run->worker_count; i++) {
        struct spending spending = run_worker_spending(run, i);
        if (spending_total(&spending) == 0)
            continue;
        count++;
        sum += slack(&spending);
        slowest = slack(&spending) < least ? i : slowest;
        least = fmin(least, slack(&spending));
    }
    double others = count > 1 ? (sum - least) / (double)(count - 1) : 0;
    if (others - least < LEAST_HOLD_UP)
        return false;
    const json_t *worker = json_array_get(run->workers, slowest);
    struct finding *finding =
        findings_add(findings, "Worker %.0f on node %.0f holds the others back",
                     number_at(worker, "worker"), number_at(worker, "node"));
    finding_say(finding, "They lose %s of their time to waiting and rollback, and it %s.",
                format_share(others).text, format_share(least).text);
    explain_slowness(finding, run, slowest);
    return true;
}

/* Such a run waits for the wall clock, and for no worker. */
static bool keeps_pace(const struct run_data *run)
{
    const json_t *scenario = json_at(run->summary, "scenario");
    double simulated = number_at(run->summary, "simulated_ticks") * seconds_at(scenario, "tick");
    return number_at(run->summary, "snapshots.resumed_from") == 0 &&
           run->seconds * (1 - LEAST_COST) < ratio(simulated, seconds_at(scenario, "sync.pace"));
}

struct findings run_findings(const struct run_data *run)
{
    struct findings findings = {0};
    find_trouble(&findings, run);
    if (spending_total(&run->spending) == 0) {
        struct finding *finding = findings_add(&findings, "The run has no profile");
        finding_say(finding, "It was turned off, or the run ended before its workers reported.");
        finding_advise(finding, "profile.enabled=true", "It measures where the time goes.");
        return findings;
    }
    bool is_uneven = false;
    if (keeps_pace(run)) {
        struct finding *finding = findings_add(&findings, "The run kept its pace");
        finding_say(finding, "The wall clock set its rate, and the workers had no more to do.");
        finding_advise(finding, "sync.pace", "Raise it, or the model's load, to find the limit.");
    } else {
        find_busy_lp(&findings, run);
        if (!find_rolling_lp(&findings, run, &run->causes, true))
            find_rolling_lp(&findings, run, &run->victims, false);
        is_uneven = find_moving_imbalance(&findings, run) || find_slow_worker(&findings, run);
    }
    struct cost costs[ACTIVITY_COUNT];
    size_t count = costs_rank(&run->spending, costs);
    bool has_trade = false;
    for (size_t i = 0; i < count && costs[i].share >= fmax(LEAST_COST, costs->share / 4); i++) {
        /* Less waiting means more rollback, so only the larger of the two gets advice. */
        bool is_trade =
            costs[i].activity == ACTIVITY_WAITING || costs[i].activity == ACTIVITY_UNDONE;
        bool is_by_choice = costs[i].activity == ACTIVITY_IDLE && keeps_pace(run);
        if (is_by_choice || (is_trade && has_trade))
            continue;
        findings_add_cost(&findings, &costs[i], run->summary, "");
        /* No window helps workers that wait for a busier one. */
        if (is_uneven && costs[i].activity == ACTIVITY_WAITING)
            finding_advise(&findings.items[findings.count - 1], NULL, NULL);
        has_trade |= is_trade;
    }
    if (costs->share < LEAST_COST) {
        struct label useful = format_share(spending_share(&run->spending, ACTIVITY_EVENTS));
        struct finding *finding =
            findings_add(&findings, "Useful events take %s of the time", useful.text);
        finding_say(finding, "No overhead is worth tuning.");
        finding_advise(
            finding, "cluster.workers",
            "More of them, under a parallel protocol, or cheaper handlers make this faster.");
    }
    return findings;
}
