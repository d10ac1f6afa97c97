/* With the rollback manager or without, under any schedule and faults, federates print the same. */
#include "config/config.h"
#include "federation.h"
#include "member.h"
#include "random_federate.h"
#include "support/harness.h"

#include <stdio.h>
#include <stdlib.h>

#define ALL UINT64_MAX

static void run_example(uint32_t self, const void *is_optimistic)
{
    if (self == 0)
        run_weather();
    else if (self == 1)
        run_airline();
    else
        run_airport(is_optimistic != NULL);
}

static void example_gives_the_conservative_result(void)
{
    const char *fed = "examples/federation/airports.fed";
    struct federation_result plain =
        federation_run(fed, 4, SETTINGS("tick=1s", "end=86400s"), run_example, NULL);
    struct federation_result optimistic =
        federation_run(fed, 4, SETTINGS("tick=1s", "end=86400s", FAULTS), run_example, "yes");
    CU_ASSERT(federation_results_agree(&plain, &optimistic));
    CU_ASSERT_EQUAL(plain.total.rollbacks, 0);
    CU_ASSERT(optimistic.federates[2].rollbacks > 50 && optimistic.federates[3].rollbacks > 50);
    CU_ASSERT(optimistic.total.chained_retractions > 50 && optimistic.total.retransmitted > 50);
    federation_result_free(&plain);
    federation_result_free(&optimistic);
}

static struct federation_result run_random(unsigned seed, uint64_t optimists, const char *faults)
{
    static const char *const variations[] = {"sync.checkpoint_events=1", "sync.checkpoint_events=5",
                                             "sync.fan_out=1", "sync.optimism=40ns",
                                             "sync.fan_out=2"};
    char model_seed[32], schedule[32];
    sprintf(model_seed, "seed=%u", seed);
    sprintf(schedule, "cluster.seed=%u", seed + (unsigned)optimists);
    return federation_run(TEST_FED, 2 + seed % 4,
                          SETTINGS("end=600ns", model_seed, schedule, variations[seed % 5], faults),
                          random_federate,
                          &(struct random_options){.optimists = optimists, .compute = compute_for});
}

static void random_federations_give_the_conservative_result(void)
{
    const char *soak = getenv("LINEWARP_SOAK");
    unsigned count = soak ? (unsigned)strtoul(soak, NULL, 10) : 0;
    struct federate_result total = {0};
    for (unsigned seed = 1; seed <= 25 + count; seed++) {
        struct federation_result runs[] = {
            run_random(seed, 0, NULL), run_random(seed, ALL, FAULTS),
            run_random(seed, seed / 4 | 2, seed % 3 ? NULL : FAULTS)};
        for (size_t i = 1; i < COUNT_OF(runs); i++) {
            if (!federation_results_agree(&runs[0], &runs[i])) {
                printf("seed %u, run %zu differs\n", seed, i);
                CU_FAIL("the results differ");
            }
            total.rollbacks += runs[i].total.rollbacks;
            total.chained_retractions += runs[i].total.chained_retractions;
            total.grants_replayed += runs[i].total.grants_replayed;
            total.retransmitted += runs[i].total.retransmitted;
        }
        for (size_t i = 0; i < COUNT_OF(runs); i++)
            federation_result_free(&runs[i]);
    }
    if (soak)
        printf("%lu rollbacks, %lu chained retractions, %lu grants replayed\n", total.rollbacks,
               total.chained_retractions, total.grants_replayed);
    CU_ASSERT(total.rollbacks > 2000 && total.chained_retractions > 2000);
    CU_ASSERT(total.grants_replayed > 500 && total.retransmitted > 2000);
}

TEST_MAIN(TEST(example_gives_the_conservative_result),
          TEST(random_federations_give_the_conservative_result))
