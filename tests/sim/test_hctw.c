/* Local Time Warp against the sequential run, with its invariants watched. */
#include "hctw_watch.h"
#include "medley.h"

#include <stdio.h>

#define PHOLD \
    "model: {name: phold, lps: 128, start_events: 4, random_share: 0.5, lookahead: 50ms}\n"

static struct trial run_watched(const lw_model *model, const char *yaml, const struct trial *oracle,
                                const char *layout, const char *settings, unsigned seed)
{
    trial_adapt_plan = hctw_watch_plan;
    struct trial trial =
        trial_run(model, yaml, "sync.protocol=hctw cluster.seed=%u %s %s", seed, layout, settings);
    CU_ASSERT(trial_agrees(&trial, oracle));
    CU_ASSERT_EQUAL(hctw_watch.violations, 0);
    CU_ASSERT(trial_count(&trial, "sync", "moderate_events") <=
              trial_count(&trial, "events", "speculative"));
    return trial;
}

static void random_models_give_the_sequential_result(void)
{
    static const char *const layouts[] = {
        "cluster.nodes=2",
        "cluster.nodes=2 cluster.workers=3",
        "cluster.nodes=5",
        "cluster.nodes=4 cluster.workers=2 sync.clusters=2x2",
        "cluster.workers=3",
        "cluster.nodes=9 sync.clusters=2x2x2",
        "cluster.nodes=3 cluster.workers=2",
    };
    static const char *const settings[] = {
        "sync.optimism=1ms",
        "sync.cancellation=lazy sync.optimism=200ns " ALL_FAULTS,
        "sync.release=timestamp sync.saving=periodic sync.optimism=100ns",
        "sync.cancellation=lazy sync.saving=copy sync.scheduler=two_level sync.ceiling=20ns",
        "sync.release=timestamp sync.cancellation=lazy " ALL_FAULTS,
        "sync.saving=periodic sync.cancellation=lazy sync.batch=64 sync.optimism=1ms",
    };
    static const char *const figures[][2] = {
        {"events", "rolled_back"},     {"events", "anti_messages"},
        {"events", "sends_reused"},    {"events", "coasted"},
        {"sync", "moderate_events"},   {"sync", "optimistic_events"},
        {"sync", "released_messages"}, {"sync", "withdrawn_messages"},
    };
    uint64_t seen[COUNT_OF(figures)] = {0}, rounds = 0, passes = 0;
    for (unsigned seed = 1; seed <= 7 * soak_factor(); seed++) {
        struct trial oracle = trial_oracle(&medley_model, medley_scenario(seed));
        struct medley_outside expected = medley_forget();
        for (unsigned i = 0; i < COUNT_OF(settings); i++) {
            struct trial trial =
                run_watched(&medley_model, medley_scenario(seed), &oracle,
                            layouts[(seed + i) % COUNT_OF(layouts)], settings[i], seed);
            struct medley_outside outside = medley_forget();
            CU_ASSERT(outside.open_items == 0 && outside.announced == expected.announced);
            for (size_t f = 0; f < COUNT_OF(figures); f++)
                seen[f] += trial_count(&trial, figures[f][0], figures[f][1]);
            rounds += trial_count(&trial, "sync", "rounds");
            passes += trial_count(&trial, "sync", "adjustment_passes");
            trial_free(&trial);
        }
        trial_free(&oracle);
    }
    for (size_t f = 0; f < COUNT_OF(figures); f++)
        CU_ASSERT(seen[f] > 1000);
    CU_ASSERT(passes > rounds && rounds > 1000);
    CU_ASSERT(hctw_watch.crossings > 1000 && hctw_watch.ivt_ahead > 1000);
    CU_ASSERT(hctw_watch.timestamp_releases > 1000);
}

static void sixty_four_workers_agree_under_faults(void)
{
    static const char *const layouts[] = {
        "cluster.nodes=8 cluster.workers=8",
        "cluster.nodes=16 cluster.workers=4 sync.clusters=4x4",
        "cluster.nodes=64 sync.clusters=4x4x4",
    };
    struct trial oracle = trial_oracle(NULL, PHOLD "end: 2s");
    for (unsigned i = 0; i < COUNT_OF(layouts) * soak_factor(); i++) {
        struct trial trial = run_watched(NULL, PHOLD "end: 2s", &oracle,
                                         layouts[i % COUNT_OF(layouts)], ALL_FAULTS, i);
        CU_ASSERT(trial_count(&trial, "link", "retransmitted") > 0);
        trial_free(&trial);
    }
    trial_free(&oracle);
}

/* With a worker in each cluster, every message is for another cluster. */
static void a_rollback_stays_inside_its_cluster(void)
{
    struct trial oracle = trial_oracle(NULL, PHOLD "end: 10s");
    struct trial free =
        run_watched(NULL, PHOLD "end: 10s", &oracle, "cluster.nodes=4", "sync.optimism=2s", 1);
    CU_ASSERT(trial_count(&free, "events", "rolled_back") > 1000);
    CU_ASSERT_EQUAL(trial_count(&free, "events", "anti_messages"),
                    trial_count(&free, "sync", "withdrawn_messages"));
    CU_ASSERT_EQUAL(trial_count(&free, "sync", "moderate_events"), 0);

    struct trial capped = run_watched(NULL, PHOLD "end: 10s", &oracle, "cluster.nodes=4",
                                      "sync.optimism=2s sync.ceiling=0s", 1);
    CU_ASSERT_EQUAL(trial_count(&capped, "sync", "optimistic_events"), 0);
    CU_ASSERT_EQUAL(trial_count(&capped, "events", "rolled_back"), 0);
    CU_ASSERT(trial_count(&capped, "sync", "max_window_median") >= 48 * MILLISECOND);
    CU_ASSERT(trial_count(&capped, "sync", "max_barrier_median_ns") > 0);
    CU_ASSERT(trial_count(&capped, "sync", "max_barrier_p99_ns") >=
              trial_count(&capped, "sync", "max_barrier_median_ns"));

    struct trial late = run_watched(NULL, PHOLD "end: 10s", &oracle, "cluster.nodes=4",
                                    "sync.release=timestamp", 1);
    CU_ASSERT(trial_count(&late, "sync", "rounds") > 4 * trial_count(&free, "sync", "rounds"));
    trial_free(&late);
    trial_free(&capped);
    trial_free(&free);
    trial_free(&oracle);
}

static void a_small_budget_only_slows_the_run(void)
{
    struct trial oracle = trial_oracle(NULL, PHOLD "end: 10s");
    struct trial trial =
        run_watched(NULL, PHOLD "end: 10s", &oracle, "cluster.nodes=2 cluster.workers=2",
                    "sync.optimism=10s cluster.memory=24KiB", 1);
    CU_ASSERT(trial_count(&trial, "events", "memory_stalls") > 0);
    trial_free(&trial);
    trial_free(&oracle);
}

/* The only event that is left at the end is in a gateway's queue, or between two gateways. */
static void a_last_message_beyond_the_end_is_not_lost(void)
{
    const char *yaml = "model: {name: phold, lps: 4, start_events: 1, random_share: 1}\nend: 3s";
    struct trial oracle = trial_oracle(NULL, yaml);
    for (unsigned seed = 0; seed < 20; seed++) {
        struct trial trial = run_watched(NULL, yaml, &oracle, "cluster.nodes=4 " ALL_FAULTS,
                                         seed % 2 ? "sync.release=timestamp" : "", seed);
        trial_free(&trial);
    }
    trial_free(&oracle);
}

TEST_MAIN(TEST(random_models_give_the_sequential_result),
          TEST(sixty_four_workers_agree_under_faults), TEST(a_rollback_stays_inside_its_cluster),
          TEST(a_small_budget_only_slows_the_run), TEST(a_last_message_beyond_the_end_is_not_lost))
