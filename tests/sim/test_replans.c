/* Re-plans that are forced at random moments must change no result: under every protocol, from one
 * protocol to another, over bad links, and with snapshots and crashes among them. LINEWARP_SOAK
 * multiplies the trials. */
#include "churn.h"
#include "medley.h"
#include "trial.h"

#include <stdio.h>
#include <string.h>

static const char *const protocols[] = {"timewarp", "hierarchical", "hctw", "phased", "auto"};

struct evidence {
    uint64_t trials, replans, lps_moved, protocol_changes, rollbacks, crashes, resumed;
};

static void count_replans(const struct trial *trial, struct evidence *seen)
{
    const json_t *replans = json_object_get(trial->outcome.summary, "replans");
    for (size_t i = 0; i < json_array_size(replans); i++) {
        const json_t *replan = json_array_get(replans, i);
        seen->replans++;
        seen->lps_moved += (uint64_t)json_integer_value(json_object_get(replan, "lps_moved"));
        seen->protocol_changes +=
            i > 0 && !json_equal(json_object_get(replan, "protocol"),
                                 json_object_get(json_array_get(replans, i - 1), "protocol"));
    }
}

static void try_replans(const lw_model *model, const char *yaml, const struct trial *oracle,
                        unsigned seed, bool with_crashes, struct evidence *seen)
{
    static const char *const extras[] = {
        "",
        "sync.cancellation=lazy sync.optimism=1ms",
        ALL_FAULTS,
        "sync.saving=periodic sync.scheduler=two_level",
        "cluster.workers=2 sync.fan_out=1 sync.release=timestamp",
        "cluster.workers=3 sync.cancellation=lazy sync.direct_peers=1",
        "faults.delay=100us faults.reorder=0.2 sync.cancellation=lazy sync.saving=periodic",
    };
    /* A slow core stretches the run, so that there is time for many re-plans. */
    unsigned span_us = 1 + (unsigned)trial_count(oracle, "events", "committed") * 2;
    char crashes[128] = "";
    if (with_crashes)
        snprintf(crashes, sizeof crashes,
                 "faults.crashes=3 faults.crash_interval=%uus snapshots.every=%uus",
                 1 + span_us / 3, 1 + span_us / 20);
    struct trial trial = trial_run(model, yaml,
                                   "sync.protocol=%s cluster.seed=%u cluster.nodes=%u %s %s "
                                   "virtual.event_cost=2us faults.replan_interval=%uus",
                                   protocols[seed % COUNT_OF(protocols)], seed, 2 + seed % 3,
                                   extras[seed % COUNT_OF(extras)], crashes, 1 + span_us / 8);
    CU_ASSERT(trial_agrees(&trial, oracle));
    seen->trials++;
    seen->rollbacks += trial_count(&trial, "events", "rollbacks");
    count_replans(&trial, seen);
    if (with_crashes) {
        seen->crashes += trial_count(&trial, "faults", "crashes");
        seen->resumed += trial_count(&trial, "snapshots", "resumed_from") > 0;
    }
    trial_free(&trial);
}

static void try_family(const lw_model *model, const char *(*scenario_of)(unsigned seed),
                       bool with_crashes)
{
    struct evidence seen = {0};
    for (unsigned seed = 1; seed <= 7 * soak_factor(); seed++) {
        struct trial oracle = trial_oracle(model, scenario_of(seed));
        for (unsigned i = 0; i < COUNT_OF(protocols); i++)
            try_replans(model, scenario_of(seed), &oracle, seed * COUNT_OF(protocols) + i,
                        with_crashes, &seen);
        trial_free(&oracle);
    }
    printf("%lu trials, %lu re-plans, %lu changes of protocol, %lu crashes ", seen.trials,
           seen.replans, seen.protocol_changes, seen.crashes);
    CU_ASSERT(seen.replans >= 2 * seen.trials && seen.lps_moved >= seen.replans);
    CU_ASSERT(seen.protocol_changes > 0 && seen.rollbacks > seen.trials);
    CU_ASSERT(!with_crashes || (seen.crashes >= seen.trials && seen.resumed >= seen.trials / 2));
}

static const char *movable_medley(unsigned seed)
{
    static char yaml[320];
    snprintf(yaml, sizeof yaml, "model: {name: medley, own_items: false}%s",
             strchr(medley_scenario(seed), '\n'));
    return yaml;
}

static void models_that_use_every_call_move(void)
{
    try_family(&medley_model, movable_medley, false);
}

static void groups_that_start_end_and_link_move(void)
{
    try_family(&churn_model, churn_scenario, false);
}

static void models_that_use_every_call_move_amid_crashes(void)
{
    try_family(&medley_model, movable_medley, true);
}

static void groups_move_amid_crashes(void)
{
    try_family(&churn_model, churn_scenario, true);
}

static void handle_nothing(UNUSED lw_lp *lp, UNUSED void *state, UNUSED const lw_event *event)
{
}

static void set_up_own_undo(lw_setup *setup)
{
    static const lw_lp_type type = {
        .name = "writer", .handle = handle_nothing, .own_undo_items = true};
    lw_add_lps(setup, &type, 4);
}

static void a_model_that_cannot_be_saved_is_told_before_it_starts(void)
{
    static const lw_model model = LW_MODEL_FIELDS(.name = "own", .setup = set_up_own_undo);
    static const char *const keys[] = {"sync.protocol=auto", "cluster.rebalance=true",
                                       "faults.replan_interval=1ms"};
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        struct trial trial =
            trial_run(&model, "{model: {name: own}}", "cluster.nodes=2 %s", keys[i]);
        CU_ASSERT(trial.outcome.refused);
        CU_ASSERT(trial_failed_with(&trial, "cannot move between workers: the type 'writer'"));
        trial_free(&trial);
    }
}

TEST_MAIN(TEST(models_that_use_every_call_move), TEST(groups_that_start_end_and_link_move),
          TEST(models_that_use_every_call_move_amid_crashes), TEST(groups_move_amid_crashes),
          TEST(a_model_that_cannot_be_saved_is_told_before_it_starts))
