/* Seeded power failures on the virtual cluster, with torn and lost writes. LINEWARP_SOAK=20 runs a
 * thousand schedules and more. */
#include "churn.h"
#include "medley.h"
#include "trial.h"

#include <stdio.h>

static const char *const protocols[] = {"timewarp", "hierarchical", "hctw", "phased"};

struct evidence {
    uint64_t schedules, crashes, resumed, torn_writes, lost_writes;
};

/* Snapshots and crashes are spread over the time that the run takes without them. */
static void try_schedule(const lw_model *model, const char *yaml, const struct trial *oracle,
                         unsigned seed, struct evidence *seen)
{
    static const char *const extras[] = {
        "",
        "sync.cancellation=lazy sync.optimism=1ms",
        ALL_FAULTS,
        "sync.saving=periodic sync.scheduler=two_level snapshots.keep=1",
        "cluster.workers=2 sync.fan_out=1 sync.release=timestamp",
        "cluster.workers=3 sync.cancellation=lazy",
        "cluster.timeout=2ms snapshots.keep=1",
    };
    char settings[256];
    snprintf(settings, sizeof settings, "sync.protocol=%s cluster.seed=%u cluster.nodes=%u %s",
             protocols[seed % COUNT_OF(protocols)], seed, 1 + seed % 5,
             extras[seed % COUNT_OF(extras)]);
    struct trial calm = trial_run(model, yaml, "%s", settings);
    unsigned span_us =
        (unsigned)(1e6 * json_real_value(json_object_get(calm.outcome.summary, "run_seconds")));
    struct trial trial = trial_run(
        model, yaml, "%s faults.crashes=4 faults.crash_interval=%uus snapshots.every=%uus",
        settings, 1 + span_us / 3, 1 + span_us / 20);
    CU_ASSERT(trial_agrees(&trial, oracle));
    seen->schedules++;
    seen->crashes += trial_count(&trial, "faults", "crashes");
    seen->torn_writes += trial_count(&trial, "faults", "torn_writes");
    seen->lost_writes += trial_count(&trial, "faults", "lost_writes");
    seen->resumed += trial_count(&trial, "snapshots", "resumed_from") > 0;
    trial_free(&calm);
    trial_free(&trial);
}

static void try_family(const lw_model *model, const char *(*scenario_of)(unsigned seed),
                       unsigned members)
{
    struct evidence seen = {0};
    for (unsigned seed = 1; seed <= members * soak_factor(); seed++) {
        struct trial oracle = trial_oracle(model, scenario_of(seed));
        for (unsigned i = 0; i < COUNT_OF(protocols); i++)
            try_schedule(model, scenario_of(seed), &oracle, seed * COUNT_OF(protocols) + i, &seen);
        trial_free(&oracle);
    }
    printf("%lu schedules, %lu crashes, %lu ended from a snapshot, %lu torn and %lu lost writes ",
           seen.schedules, seen.crashes, seen.resumed, seen.torn_writes, seen.lost_writes);
    CU_ASSERT(seen.crashes >= 2 * seen.schedules);
    CU_ASSERT(seen.resumed >= seen.schedules / 2);
    CU_ASSERT(seen.lost_writes > 0);
}

static void models_that_use_every_call_survive(void)
{
    try_family(&medley_model, medley_scenario, 8);
}

static void groups_that_start_end_and_link_survive(void)
{
    try_family(&churn_model, churn_scenario, 6);
}

/* In this schedule a cluster wakes an idle one, which answers over the link just opened. */
static void a_change_may_open_a_route_back_to_its_cluster(void)
{
    struct trial oracle = trial_oracle(&churn_model, churn_scenario(81));
    try_schedule(&churn_model, churn_scenario(81), &oracle, 326, &(struct evidence){0});
    trial_free(&oracle);
}

static void output_is_whole_after_a_hundred_crashes(void)
{
    const char *yaml = "{model: {name: queueing, trace: true, stations: {a: {arrival_every: 9ms, "
                       "service: 3ms, routing: {b: 0.5}}, b: {service: 3ms, routing: {a: 1}}}}, "
                       "end: 60s}";
    struct trial oracle = trial_oracle(NULL, yaml);
    /* About one crash in thirty tears a write, so one schedule may have none. */
    uint64_t crashes = 0, torn_writes = 0;
    for (int seed = 1; seed <= 5 && (crashes < 100 || torn_writes < 3); seed++) {
        struct trial trial = trial_run(NULL, yaml,
                                       "cluster.nodes=2 snapshots.every=100us faults.crashes=100 "
                                       "faults.crash_interval=700us cluster.seed=%d",
                                       seed);
        CU_ASSERT(trial_agrees(&trial, &oracle));
        crashes += trial_count(&trial, "faults", "crashes");
        torn_writes += trial_count(&trial, "faults", "torn_writes");
        trial_free(&trial);
    }
    CU_ASSERT(crashes >= 100 && torn_writes >= 3);
    trial_free(&oracle);
}

static void with_no_snapshot_a_crash_means_starting_again(void)
{
    const char *yaml = "{model: {name: phold, lps: 64}, end: 100s}";
    struct trial oracle = trial_oracle(NULL, yaml);
    struct trial trial =
        trial_run(NULL, yaml, "cluster.nodes=3 faults.crashes=3 faults.crash_interval=20us");
    CU_ASSERT(trial_agrees(&trial, &oracle));
    CU_ASSERT_EQUAL(trial_count(&trial, "faults", "crashes"), 3);
    CU_ASSERT_EQUAL(trial_count(&trial, "snapshots", "resumed_from"), 0);
    trial_free(&trial);
    trial_free(&oracle);
}

/* Under this tree a node's workers have different parents, and only some hear of the start. */
static void a_node_that_had_half_started_comes_back(void)
{
    const char *yaml = "{model: {name: phold, lps: 16, start_events: 1}, end: 2s}";
    struct trial oracle = trial_oracle(NULL, yaml);
    for (unsigned seed = 0; seed < 40; seed++) {
        struct trial trial = trial_run(NULL, yaml,
                                       "sync.protocol=hierarchical sync.tree=star cluster.nodes=3 "
                                       "cluster.workers=2 cluster.join_timeout=2s cluster.seed=%u "
                                       "faults.loss=0.3 faults.crashes=1 faults.crash_interval=5us",
                                       seed);
        CU_ASSERT(trial_agrees(&trial, &oracle));
        trial_free(&trial);
    }
    trial_free(&oracle);
}

TEST_MAIN(TEST(a_node_that_had_half_started_comes_back), TEST(models_that_use_every_call_survive),
          TEST(groups_that_start_end_and_link_survive),
          TEST(a_change_may_open_a_route_back_to_its_cluster),
          TEST(output_is_whole_after_a_hundred_crashes),
          TEST(with_no_snapshot_a_crash_means_starting_again))
