/* The policies that change a run's plan, and the window of speculation, by the virtual cluster's
 * clock. That clock follows from a seed, so these speeds are the same on every machine. */
#include "band.h"
#include "trial.h"

#include <stdio.h>
#include <string.h>

#define BAND                                                             \
    "{model: {name: band, side: 32, width: 96, period: 4us}, end: 4us, " \
    "cluster: {workers: 8, placement: blocks}, virtual: {jitter: 0, event_cost: 4us}}"
#define PHOLD(parameters, end) "{model: {name: phold, mean: 1s, " parameters "}, end: " end "}"

static double seconds_of(const struct trial *trial)
{
    return json_real_value(json_object_get(trial->outcome.summary, "run_seconds"));
}

static size_t replans_of(const struct trial *trial)
{
    return json_array_size(json_object_get(trial->outcome.summary, "replans"));
}

static const json_t *last_plan(const struct trial *trial, const char *field)
{
    const json_t *replans = json_object_get(trial->outcome.summary, "replans");
    return json_object_get(json_array_get(replans, replans_of(trial) - 1), field);
}

static bool ends_with(const struct trial *trial, const char *field, const char *text)
{
    const char *found = json_string_value(last_plan(trial, field));
    return found && strcmp(found, text) == 0;
}

/* Runs with the settings, and with `more` too. The caller frees the second, which it gets. */
static struct trial compare(const lw_model *model, const char *yaml, const char *settings,
                            const char *base, const char *more, double *speedup)
{
    struct trial plain = trial_run(model, yaml, "%s %s", settings, base);
    struct trial tuned = trial_run(model, yaml, "%s %s", settings, more);
    CU_ASSERT(trial_agrees(&tuned, &plain));
    *speedup = seconds_of(&plain) / seconds_of(&tuned);
    printf("%.2f times, %zu re-plans ", *speedup, replans_of(&tuned));
    trial_free(&plain);
    return tuned;
}

static void a_busy_region_that_stays_is_shared_out(void)
{
    double speedup;
    struct trial trial =
        compare(&band_model, BAND, "model.period=0s", "", "cluster.rebalance=true", &speedup);
    CU_ASSERT(speedup > 4 && replans_of(&trial) <= 12);
    CU_ASSERT(ends_with(&trial, "protocol", "timewarp"));
    trial_free(&trial);
}

static void a_busy_region_that_moves_is_scattered(void)
{
    double speedup;
    struct trial trial =
        compare(&band_model, BAND, "", "cluster.workers=1", "sync.protocol=auto", &speedup);
    CU_ASSERT(speedup > 4.5 && ends_with(&trial, "placement", "scatter"));
    trial_free(&trial);
}

/* Under this seed, one worker's core is much slower than the other's. */
static void a_slow_worker_is_relieved(void)
{
    double speedup;
    struct trial trial =
        compare(NULL, PHOLD("lps: 1024, start_events: 4, random_share: 0.1", "50s"),
                "cluster.nodes=2 virtual.event_cost=1us cluster.seed=5", "",
                "cluster.rebalance=true", &speedup);
    CU_ASSERT(speedup > 1.05 && replans_of(&trial) <= 4);
    trial_free(&trial);
}

static void a_balanced_run_is_left_alone(void)
{
    double speedup;
    struct trial trial =
        compare(NULL, PHOLD("lps: 1024, start_events: 4, random_share: 0.1", "50s"),
                "cluster.nodes=4 virtual.event_cost=1us virtual.jitter=0", "",
                "cluster.rebalance=true", &speedup);
    CU_ASSERT(speedup > 0.98 && replans_of(&trial) == 0);
    trial_free(&trial);
}

static void a_model_with_no_parallelism_ends_on_one_worker(void)
{
    double speedup;
    struct trial trial =
        compare(NULL, PHOLD("lps: 4, start_events: 1, random_share: 1, lookahead: 1ms", "100000s"),
                "virtual.event_cost=1us virtual.latency=20us virtual.jitter=0", "",
                "cluster.nodes=4 sync.protocol=auto", &speedup);
    CU_ASSERT(speedup > 0.9 && ends_with(&trial, "protocol", "sequential"));
    CU_ASSERT_EQUAL(trial_worker_count(&trial, 0, NULL, "lps"), 4);
    trial_free(&trial);
}

static void the_window_stays_narrow_where_the_load_moves(void)
{
    double speedup;
    struct trial trial = compare(&band_model, BAND, "", "sync.optimism=20ns", "", &speedup);
    CU_ASSERT(speedup > 0.85);
    trial_free(&trial);
}

static void the_window_stays_narrow_behind_a_congested_port(void)
{
    double speedup;
    struct trial trial =
        compare(NULL, PHOLD("lps: 1024, start_events: 16, random_share: 1, lookahead: 10ms", "10s"),
                "cluster.nodes=4 cluster.workers=2 virtual.bandwidth=1Gbps", "sync.optimism=300ms",
                "", &speedup);
    CU_ASSERT(speedup > 0.65);
    trial_free(&trial);
}

TEST_MAIN(TEST(a_busy_region_that_stays_is_shared_out), TEST(a_busy_region_that_moves_is_scattered),
          TEST(a_slow_worker_is_relieved), TEST(a_balanced_run_is_left_alone),
          TEST(a_model_with_no_parallelism_ends_on_one_worker),
          TEST(the_window_stays_narrow_where_the_load_moves),
          TEST(the_window_stays_narrow_behind_a_congested_port))
