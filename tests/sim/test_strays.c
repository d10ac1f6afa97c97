/* Duplicate, stale and misconfigured nodes on the virtual cluster. */
#include "trial.h"

#include <stdio.h>

static const char *const protocols[] = {"timewarp", "hierarchical", "hctw", "phased"};

static void strays_change_nothing(void)
{
    const char *yaml = "{model: {name: phold, lps: 16}, end: 20s}";
    struct trial oracle = trial_oracle(NULL, yaml);
    uint64_t refused = 0, takeovers = 0;
    for (unsigned seed = 0; seed < 42 * soak_factor(); seed++) {
        unsigned crashes = seed % 3 * 2;
        struct trial trial = trial_run(
            NULL, yaml,
            "sync.protocol=%s cluster.nodes=%u cluster.workers=%u sync.fan_out=2 cluster.seed=%u "
            "faults.strays=8 faults.crashes=%u faults.crash_interval=200us snapshots.every=300us "
            "cluster.timeout=%s %s",
            protocols[seed % 4], 2 + seed % 5, 1 + seed / 5 % 2, seed, crashes,
            crashes ? "10ms" : "10s", seed % 7 ? "" : ALL_FAULTS);
        CU_ASSERT(trial_agrees(&trial, &oracle));
        CU_ASSERT(crashes || trial_count(&trial, "snapshots", "recoveries") == 0);
        CU_ASSERT(crashes || trial_count(&trial, "faults", "takeovers") == 0);
        refused += trial_count(&trial, "faults", "strays_refused");
        takeovers += trial_count(&trial, "faults", "takeovers");
        trial_free(&trial);
    }
    printf("%lu strays refused, %lu takeovers ", refused, takeovers);
    CU_ASSERT(refused > 60 && takeovers > 5);
    trial_free(&oracle);
}

TEST_MAIN(TEST(strays_change_nothing))
