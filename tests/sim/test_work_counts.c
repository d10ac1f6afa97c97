/* What makes runs fast, guarded by counts of the work that is spared. The virtual cluster makes
 * every figure here exact. */
#include "sketch.h"

#include <stdlib.h>

#define STREAM                                                                               \
    "model: {name: stream, load: 200Gbps, flows: 1024, straggler_share: 0.05}\nend: 600us\n" \
    "sync: {optimism: 1s, batch: 1024}\ncluster: {nodes: 2}\nvirtual: {jitter: 0}"
#define TORUS                                                                                   \
    "model: {name: queueing, shape: torus, size: 256, station: {service: 1ms, customers: 4}}\n" \
    "end: 200ms"
#define PHOLD \
    "model: {name: phold, lps: 256, start_events: 2, random_share: 0.2, lookahead: 50ms}\nend: 5s"

static struct trial checked_run(const char *yaml, const char *settings)
{
    struct trial trial = trial_run(NULL, yaml, "%s", settings), oracle = trial_oracle(NULL, yaml);
    CU_ASSERT(trial_agrees(&trial, &oracle));
    trial_free(&oracle);
    return trial;
}

static void start_ticking(lw_lp *lp, UNUSED void *state)
{
    lw_send(lp, lw_self(lp), 1, NULL, 0);
}

/* LP 0 has ten times the events of LP 1, and now and then one of them writes to the other. */
static void tick(lw_lp *lp, void *state, const lw_event *event)
{
    ++*(uint64_t *)state;
    if (event->size)
        return;
    lw_send(lp, lw_self(lp), lw_self(lp) ? 10 : 1, NULL, 0);
    if (lw_random_chance(lp, 0.0001))
        lw_send(lp, 1 - lw_self(lp), lw_random_below(lp, 50), "x", 1);
}

static void the_worker_furthest_behind_saves_little_state_with_no_lookahead(void)
{
    sketch_use((struct sketch){
        .lps = 2,
        .type = {.state_size = sizeof(uint64_t), .init = start_ticking, .handle = tick},
        .yaml = "end: 300us"});
    struct trial trial = sketch_run("cluster.nodes=2 sync.optimism=5us");
    struct trial oracle = sketch_run("sync.protocol=sequential");
    CU_ASSERT(trial_agrees(&trial, &oracle));
    CU_ASSERT(trial_worker_count(&trial, 1, "events", "rolled_back") > 0);
    CU_ASSERT(trial_worker_count(&trial, 0, "events", "speculative") <
              trial_worker_count(&trial, 0, "events", "committed") / 4);
    trial_free(&trial);
    trial_free(&oracle);
}

static void a_large_payload_has_a_short_head_and_no_copy_in_the_history(void)
{
    struct trial trial = checked_run(STREAM, "");
    CU_ASSERT(trial_worker_count(&trial, 0, "link", "bytes_sent") <
              310 * trial_worker_count(&trial, 0, "events", "remote"));
    struct trial larger = trial_run(NULL, STREAM, "model.size=1KiB model.load=800Gbps");
    CU_ASSERT(trial_worker_count(&larger, 0, "events", "speculative") > 10000);
    CU_ASSERT(trial_worker_count(&larger, 0, NULL, "peak_memory") <
              trial_worker_count(&trial, 0, NULL, "peak_memory") * 5 / 4);
    trial_free(&trial);
    trial_free(&larger);
}

static void frames_are_few_with_no_lookahead(void)
{
    struct trial trial = checked_run(TORUS, "cluster.nodes=2");
    CU_ASSERT(trial_count(&trial, "link", "frames_sent") <
              trial_count(&trial, "events", "committed") / 35);
    trial_free(&trial);
}

static void two_clusters_close_a_round_with_one_exchange(void)
{
    struct trial trial = checked_run(TORUS, "cluster.nodes=2 sync.protocol=hctw");
    uint64_t rounds = trial_count(&trial, "sync", "rounds");
    CU_ASSERT(rounds > 100 && trial_count(&trial, "sync", "adjustment_passes") == rounds);
    CU_ASSERT(trial_count(&trial, "link", "frames_sent") < rounds * 5 / 2);
    trial_free(&trial);
}

static void a_cluster_that_waits_does_not_fill_its_links(void)
{
    static const char *const layouts[] = {"cluster.nodes=2 cluster.workers=2",
                                          "cluster.nodes=2 cluster.workers=2 sync.clusters=2x2"};
    for (size_t i = 0; i < COUNT_OF(layouts); i++) {
        char *settings =
            must_format("%s sync.protocol=hctw faults.loss=0.05 virtual.latency=500us", layouts[i]);
        struct trial trial = checked_run(PHOLD, settings);
        CU_ASSERT(trial_count(&trial, "link", "retransmitted") > 10);
        CU_ASSERT(trial_count(&trial, "link", "frames_sent") <
                  5 * trial_count(&trial, "events", "committed"));
        trial_free(&trial);
        free(settings);
    }
}

static void the_host_of_phased_sends_no_more_frames_than_its_children(void)
{
    struct trial trial = checked_run(
        "model: {name: queueing, shape: ring, size: 512, travel: 100ms, station: "
        "{service: 100ms, customers: 1}}\nend: 1s",
        "cluster.nodes=128 sync.protocol=phased sync.global_every=1 profile.enabled=false");
    CU_ASSERT(trial_worker_count(&trial, 0, "link", "frames_sent") <
              2 * trial_worker_count(&trial, 1, "link", "frames_sent"));
    trial_free(&trial);
}

static double summary_number(const struct trial *trial, const char *name)
{
    CU_ASSERT(json_is_real(json_object_get(trial->outcome.summary, name)));
    return json_number_value(json_object_get(trial->outcome.summary, name));
}

static void the_overhead_is_the_time_that_stragglers_cost(void)
{
    static const double shares[] = {0.001, 0.05, 0.2};
    const char *fast_link = "virtual.bandwidth=1000Gbps";
    struct trial none = trial_run(NULL, STREAM, "%s model.straggler_share=0", fast_link);
    double lost = 0;
    for (size_t i = 0; i < COUNT_OF(shares); i++) {
        struct trial trial =
            trial_run(NULL, STREAM, "%s model.straggler_share=%g", fast_link, shares[i]);
        lost = 1 - summary_number(&none, "run_seconds") / summary_number(&trial, "run_seconds");
        CU_ASSERT_DOUBLE_EQUAL(summary_number(&trial, "rollback_overhead"), lost, 0.1);
        trial_free(&trial);
    }
    CU_ASSERT(lost > 0.2);
    trial_free(&none);

    /* A run that keeps its pace loses no time, whatever it undoes. */
    struct trial paced =
        trial_run(NULL, STREAM, "model.load=1Gbps end=20ms sync.pace=1s model.straggler_share=0.2");
    CU_ASSERT(trial_count(&paced, "events", "rolled_back") > 1000);
    CU_ASSERT(summary_number(&paced, "rollback_overhead") < 0.02);
    trial_free(&paced);
}

TEST_MAIN(TEST(the_worker_furthest_behind_saves_little_state_with_no_lookahead),
          TEST(a_large_payload_has_a_short_head_and_no_copy_in_the_history),
          TEST(frames_are_few_with_no_lookahead),
          TEST(two_clusters_close_a_round_with_one_exchange),
          TEST(a_cluster_that_waits_does_not_fill_its_links),
          TEST(the_host_of_phased_sends_no_more_frames_than_its_children),
          TEST(the_overhead_is_the_time_that_stragglers_cost))
