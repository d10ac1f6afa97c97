/* Servers that are lost with their disks, or cut off, on the virtual cluster. */
#include "churn.h"
#include "medley.h"
#include "trial.h"

#include <stdio.h>
#include <string.h>

static const char *const protocols[] = {"timewarp", "hierarchical", "hctw", "phased"};

struct evidence {
    uint64_t losses, partitions, left_out, shrunk, without_node_0, resumed;
};

/* Snapshots and losses are spread over the time that the run takes without them. */
static void try_schedule(const lw_model *model, const char *yaml, const struct trial *oracle,
                         unsigned seed, const char *policy, struct evidence *seen)
{
    static const char *const extras[] = {"",
                                         "cluster.workers=2 snapshots.keep=1",
                                         ALL_FAULTS,
                                         "sync.fan_out=1",
                                         "faults.crashes=2",
                                         "snapshots.copies=3",
                                         "cluster.workers=2 faults.crashes=1"};
    char settings[256];
    snprintf(settings, sizeof settings, "sync.protocol=%s cluster.seed=%u cluster.nodes=%u",
             protocols[seed % COUNT_OF(protocols)], seed, 3 + seed % 5);
    struct trial calm = trial_run(model, yaml, "%s", settings);
    unsigned span_us =
        (unsigned)(1e6 * json_real_value(json_object_get(calm.outcome.summary, "run_seconds")));
    struct trial trial = trial_run(
        model, yaml,
        "%s snapshots.on_loss=%s snapshots.copies=2 faults.losses=3 cluster.timeout=20ms "
        "cluster.join_timeout=200ms faults.crash_interval=%uus snapshots.every=%uus %s",
        settings, policy, 1 + span_us / 2, 1 + span_us / 20, extras[seed % COUNT_OF(extras)]);
    CU_ASSERT(trial_agrees(&trial, oracle));
    const json_t *replans = json_object_get(trial.outcome.summary, "replans");
    const json_t *last = json_array_get(replans, json_array_size(replans) - 1);
    const json_t *nodes = json_object_get(last, "nodes");
    CU_ASSERT(!last || 2 * json_array_size(nodes) > 3 + seed % 5);
    seen->shrunk += last != NULL;
    seen->without_node_0 += json_integer_value(json_array_get(nodes, 0)) > 0;
    seen->losses += trial_count(&trial, "faults", "losses");
    seen->partitions += trial_count(&trial, "faults", "partitions");
    seen->left_out += trial_count(&trial, "faults", "nodes_left_out");
    seen->resumed += trial_count(&trial, "snapshots", "resumed_from") > 0;
    trial_free(&calm);
    trial_free(&trial);
}

static struct evidence try_family(const lw_model *model, const char *(*scenario_of)(unsigned seed),
                                  const char *policy, unsigned members)
{
    struct evidence seen = {0};
    for (unsigned seed = 1; seed <= members * soak_factor(); seed++) {
        struct trial oracle = trial_oracle(model, scenario_of(seed));
        for (unsigned i = 0; i < COUNT_OF(protocols); i++)
            try_schedule(model, scenario_of(seed), &oracle, seed * COUNT_OF(protocols) + i, policy,
                         &seen);
        trial_free(&oracle);
    }
    printf("%lu losses, %lu by partition, %lu nodes told; %lu runs shrunk, %lu without node 0; %lu "
           "ended from a snapshot ",
           seen.losses, seen.partitions, seen.left_out, seen.shrunk, seen.without_node_0,
           seen.resumed);
    return seen;
}

static void survivors_go_on(void)
{
    struct evidence seen = try_family(&medley_model, medley_scenario, "continue", 4);
    CU_ASSERT(seen.shrunk >= 8 && seen.without_node_0 > 0 && seen.resumed >= 6);
    CU_ASSERT(seen.partitions > 0);
}

static void survivors_keep_the_groups_changes(void)
{
    CU_ASSERT(try_family(&churn_model, churn_scenario, "continue", 1).shrunk > 0);
}

static void a_new_server_is_filled_from_the_copies(void)
{
    struct evidence seen = try_family(&medley_model, medley_scenario, "wait", 2);
    CU_ASSERT(seen.losses >= 6 && seen.resumed >= 3 && seen.shrunk == 0);
}

TEST_MAIN(TEST(survivors_go_on), TEST(survivors_keep_the_groups_changes),
          TEST(a_new_server_is_filled_from_the_copies))
