/* Hierarchical rollback against the oracle, and the invariants of Gimarc's paper. */
#include "medley.h"
#include "proto/frame.h"
#include "sim/sync/protocol.h"
#include "trial.h"

#include <stdio.h>

#define HIERARCHICAL "sync.protocol=hierarchical "
#define MOST_WORKERS 64

/* What the frames of a run show. */
struct sightings {
    uint64_t frames, between_strangers;
    uint64_t global_times, falls;
    struct key global_time[MOST_WORKERS]; /* as last told to each */
};

static struct sightings seen;

static void watch_global_time(uint32_t to, const uint8_t *frame)
{
    struct link_head head;
    memcpy(&head, frame, sizeof head);
    if (head.frame.kind != FRAME_LINK || head.time_count == 0)
        return;
    struct key time;
    size_t before = sizeof head + head.data_size + head.sack_words * sizeof(uint64_t);
    memcpy(&time, frame + before + sizeof(struct time_head), sizeof time);
    seen.global_times++;
    seen.falls += key_less(&time, &seen.global_time[to]);
    seen.global_time[to] = time;
}

static void watch(const struct plan *plan, uint32_t from, uint32_t to, const void *frame)
{
    const struct fault_settings *faults = &plan->scenario->faults;
    seen.frames++;
    seen.between_strangers += plan->parents[to] != from && plan->parents[from] != to;
    if (plan->parents[to] == from && plan->scenario->sync.protocol == PROTOCOL_HIERARCHICAL &&
        faults->reorder == 0 && faults->corrupt == 0)
        watch_global_time(to, frame);
}

static struct trial watched_run(const lw_model *model, const char *yaml, const char *settings)
{
    seen = (struct sightings){0};
    trial_watch(watch);
    struct trial trial = trial_run(model, yaml, "%s", settings);
    trial_watch(NULL);
    return trial;
}

/* Runs under `hierarchical`, and checks what must hold of every run. */
static struct trial checked_run(const lw_model *model, const char *yaml, const struct trial *oracle,
                                const char *settings)
{
    char all[512];
    snprintf(all, sizeof all, HIERARCHICAL "%s", settings);
    struct trial trial = watched_run(model, yaml, all);
    CU_ASSERT_FATAL(trial_agrees(&trial, oracle));
    CU_ASSERT(seen.frames > 0);
    CU_ASSERT_EQUAL(seen.between_strangers, 0);
    CU_ASSERT_EQUAL(seen.falls, 0);
    return trial;
}

static void random_models_agree_on_every_shape_of_tree(void)
{
    static const char *const mechanisms[] = {
        "relayed",   "held_back",  "taken_back",      "voided",           "crossed",
        "null_data", "sent_again", "cascade_depth_2", "checkpoint_waits",
    };
    static const char *const savings[] = {"model", "copy", "periodic"};
    static const char *const trees[] = {"sync.tree=chain", "sync.tree=star", "sync.fan_out=2", ""};
    static const char *const extras[] = {
        "",
        "sync.optimism=1ms",
        ALL_FAULTS,
        "sync.optimism=300ns sync.batch=64 cluster.window=1 faults.loss=0.05",
        "sync.checkpoint_interval=20ns sync.max_checkpoints=3 sync.optimism=1ms cluster.workers=2",
    };
    uint64_t totals[COUNT_OF(mechanisms)] = {0};
    for (unsigned seed = 1; seed <= 16 * soak_factor(); seed++) {
        struct trial oracle = trial_oracle(&medley_model, medley_scenario(seed));
        struct medley_outside expected = medley_forget();
        for (unsigned i = 0; i < 6; i++) {
            char settings[256];
            snprintf(settings, sizeof settings,
                     "seed=%u cluster.seed=%u cluster.nodes=%u sync.saving=%s "
                     "sync.cancellation=%s %s %s",
                     seed, i, 2 + (seed / 4 + i) % 6, savings[i % 3], i / 3 ? "lazy" : "aggressive",
                     trees[(seed + i) % COUNT_OF(trees)], extras[(seed + i) % COUNT_OF(extras)]);
            struct trial trial =
                checked_run(&medley_model, medley_scenario(seed), &oracle, settings);
            struct medley_outside outside = medley_forget();
            CU_ASSERT(outside.open_items == 0 && outside.announced == expected.announced);
            CU_ASSERT(trial_count(&trial, "sync", "max_checkpoints_held") <= 3);
            for (size_t m = 0; m < COUNT_OF(mechanisms); m++)
                totals[m] += trial_count(&trial, "sync", mechanisms[m]);
            trial_free(&trial);
        }
        trial_free(&oracle);
    }
    for (size_t m = 0; m < COUNT_OF(mechanisms); m++) {
        if (totals[m] < 100)
            printf("\ntoo few of %s\n", mechanisms[m]);
        CU_ASSERT(totals[m] >= 100);
    }
}

static void sixty_four_workers_agree_under_faults(void)
{
    static const char *const layouts[] = {
        "cluster.nodes=64 sync.tree=chain",
        "cluster.nodes=64 sync.tree=star",
        "cluster.nodes=16 cluster.workers=4 sync.fan_out=2 sync.cancellation=lazy",
    };
    for (unsigned seed = 1; seed <= COUNT_OF(layouts) * soak_factor(); seed++) {
        char settings[256];
        snprintf(settings, sizeof settings, "seed=%u %s " ALL_FAULTS, seed,
                 layouts[seed % COUNT_OF(layouts)]);
        struct trial oracle = trial_oracle(&medley_model, medley_scenario(seed));
        struct trial trial = checked_run(&medley_model, medley_scenario(seed), &oracle, settings);
        CU_ASSERT(trial_count(&trial, "link", "retransmitted") > 0);
        CU_ASSERT(trial_count(&trial, "sync", "relayed") > 0);
        trial_free(&trial);
        trial_free(&oracle);
    }
}

/* One LP a worker. LPs 1 and 2 play with each other, and each tells all to LPs 0 and 3. */
static void play(lw_lp *lp, void *state, UNUSED const lw_event *event)
{
    uint64_t *count = state;
    lw_id self = lw_self(lp);
    if (self == 0 || self == 3)
        return;
    ++*count;
    lw_send(lp, lw_random_chance(lp, 0.3) ? 3 - self : self, 1 + lw_random_below(lp, 100), NULL, 0);
    lw_send(lp, *count % 2 ? 0 : 3, 1, count, sizeof *count);
}

static void start_playing(lw_lp *lp, UNUSED void *state)
{
    for (lw_time delay = 1; delay <= 8; delay++)
        lw_send(lp, lw_self(lp), delay, NULL, 0);
}

static void set_up_players(lw_setup *model)
{
    static const lw_lp_type player = {
        .name = "player", .state_size = sizeof(uint64_t), .init = start_playing, .handle = play};
    lw_add_lps(model, &player, 4);
}

static uint64_t cancelled_outside(const struct trial *trial)
{
    return trial_worker_count(trial, 0, "events", "cancelled") +
           trial_worker_count(trial, 3, "events", "cancelled");
}

/* The players' stragglers pass no worker above 1. Time Warp shows what would happen otherwise. */
static void a_rollback_stays_under_the_top_of_its_stragglers_route(void)
{
    static const lw_model players = LW_MODEL_FIELDS(.name = "players", .setup = set_up_players);
    const char *yaml = "model: {name: players}\nend: 10us\ncluster: {nodes: 4}\n"
                       "sync: {optimism: 500ns, tree: {0: [1, 3], 1: 2}}\n";
    struct trial oracle = trial_oracle(&players, yaml);
    struct trial trial = checked_run(&players, yaml, &oracle, "");
    CU_ASSERT(seen.global_times > 100);
    CU_ASSERT(trial_worker_count(&trial, 1, "events", "cancelled") > 100);
    CU_ASSERT(trial_worker_count(&trial, 2, "events", "cancelled") > 100);
    CU_ASSERT(trial_worker_count(&trial, 3, "events", "committed") > 100);
    CU_ASSERT_EQUAL(cancelled_outside(&trial), 0);
    CU_ASSERT_EQUAL(trial_worker_count(&trial, 0, "sync", "max_cascade_depth"), 0);

    struct trial timewarp = watched_run(&players, yaml, "sync.protocol=timewarp");
    CU_ASSERT(cancelled_outside(&timewarp) > 100);
    CU_ASSERT(seen.between_strangers > 0);
    CU_ASSERT(trial_count(&timewarp, "sync", "max_cascade_depth") > 1);
    trial_free(&timewarp);
    trial_free(&trial);
    trial_free(&oracle);
}

static void a_worker_waits_at_its_maximum_of_checkpoints(void)
{
    const char *yaml = "model: {name: phold, lps: 32, random_share: 0.3, lookahead: 0s}\nend: 8s\n"
                       "sync: {saving: periodic, checkpoint_interval: 100ms, optimism: 100s}\n"
                       "cluster: {nodes: 4}\n";
    struct trial oracle = trial_oracle(NULL, yaml);
    uint64_t undone_before = 0;
    for (unsigned most = 1; most <= 9; most *= 3) {
        char settings[64];
        snprintf(settings, sizeof settings, "sync.max_checkpoints=%u", most);
        struct trial trial = checked_run(NULL, yaml, &oracle, settings);
        CU_ASSERT_EQUAL(trial_count(&trial, "sync", "max_checkpoints_held"), most);
        CU_ASSERT(trial_count(&trial, "sync", "checkpoint_waits") > 0);
        CU_ASSERT(trial_count(&trial, "events", "coasted") > 0);
        CU_ASSERT(trial_count(&trial, "events", "rolled_back") > undone_before);
        undone_before = trial_count(&trial, "events", "rolled_back");
        trial_free(&trial);
    }
    /* These LPs are saved without checkpoints, so none is held however far the clocks run. */
    struct trial copied =
        checked_run(NULL, yaml, &oracle, "sync.max_checkpoints=3 sync.saving=copy");
    CU_ASSERT(trial_count(&copied, "events", "speculative") > 0);
    CU_ASSERT_EQUAL(trial_count(&copied, "events", "checkpoints"), 0);
    CU_ASSERT_EQUAL(trial_count(&copied, "sync", "max_checkpoints_held"), 0);
    trial_free(&copied);
    trial_free(&oracle);
}

static void send_beyond_the_end(lw_lp *lp, UNUSED void *state, UNUSED const lw_event *event)
{
    lw_send(lp, 0, SECOND, NULL, 0);
}

static void wake_the_last(lw_lp *lp, UNUSED void *state)
{
    if (lw_self(lp) == lw_lp_count(lp) - 1)
        lw_send(lp, lw_self(lp), 90, NULL, 0);
}

static void set_up_latecomer(lw_setup *model)
{
    static const lw_lp_type type = {
        .name = "latecomer", .init = wake_the_last, .handle = send_beyond_the_end};
    lw_declare_lookahead(model, 50);
    lw_add_lps(model, &type, 4);
}

static void an_event_held_beyond_the_end_means_that_the_run_did_not_drain(void)
{
    static const lw_model model = LW_MODEL_FIELDS(.name = "late", .setup = set_up_latecomer);
    const char *yaml = "model: {name: late}\nend: 100ns\ncluster: {nodes: 4}\n"
                       "sync: {tree: chain, optimism: 1s}\n";
    struct trial oracle = trial_oracle(&model, yaml);
    CU_ASSERT_EQUAL(oracle.outcome.reason, STOP_END);
    for (unsigned seed = 1; seed <= 20; seed++) {
        char settings[64];
        snprintf(settings, sizeof settings, "cluster.seed=%u faults.loss=0.3", seed);
        struct trial trial = checked_run(&model, yaml, &oracle, settings);
        CU_ASSERT(trial_count(&trial, "sync", "held_back") > 0);
        trial_free(&trial);
    }
    trial_free(&oracle);
}

TEST_MAIN(TEST(random_models_agree_on_every_shape_of_tree),
          TEST(sixty_four_workers_agree_under_faults),
          TEST(a_rollback_stays_under_the_top_of_its_stragglers_route),
          TEST(a_worker_waits_at_its_maximum_of_checkpoints),
          TEST(an_event_held_beyond_the_end_means_that_the_run_did_not_drain))
