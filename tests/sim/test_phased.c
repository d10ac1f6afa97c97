/* Conservative phases against the sequential run, with the paper's lemmas watched. */
#include "churn.h"
#include "medley.h"
#include "sim/engine/loop.h"
#include "sim/sync/cut.h"
#include "sim/sync/phased/phased.h"
#include "trial.h"

#include <linewarp/groups.h>

#define MOST_WORKERS 32
#define MOST_CUTS 64

#define PHOLD_EVENTS (128 * 4)
#define PHOLD \
    "model: {name: phold, lps: 128, start_events: 4, random_share: 0.5, lookahead: 50ms}\n"

/* A worker's stand-in for the snapshot store. */
struct recorder {
    struct cuts cuts;
    struct phased *phased;
    uint32_t count;
};

static struct watch {
    struct protocol protocol;
    struct recorder workers[MOST_WORKERS];
    uint64_t most_lag, late_events;
    uint32_t recordings;
    struct {
        uint64_t phase, pending;
        bool is_mixed, is_before_start;
    } cuts[MOST_CUTS];
} watch;
static bool takes_snapshots;

static void record(struct cuts *cuts)
{
    struct recorder *recorder = (struct recorder *)cuts;
    const struct phased *phased = recorder->phased;
    uint32_t workers = phased->sync.plan->layout.worker_count, cut = recorder->count++;
    if (watch.recordings++ % workers == 0)
        watch.cuts[cut].phase = phased->phase;
    watch.cuts[cut].is_mixed |= watch.cuts[cut].phase != phased->phase;
    watch.cuts[cut].is_before_start |= !engine_has_started(phased->sync.engine);
    watch.cuts[cut].pending += phased->sync.engine->queue.count;
    watch.workers[HOST].cuts.is_wanted = watch.recordings % workers == 0 && cut + 1 < MOST_CUTS;
}

static void *create(const struct sync_context *sync)
{
    CHECK(sync->self < MOST_WORKERS);
    struct recorder *recorder = &watch.workers[sync->self];
    recorder->cuts = (struct cuts){.is_wanted = sync->self == HOST, .record = record};
    struct sync_context lent = *sync;
    lent.cuts = takes_snapshots ? &recorder->cuts : NULL;
    return recorder->phased = phased_protocol.create(&lent);
}

static bool step(void *self, uint64_t now)
{
    const struct phased *phased = self;
    struct engine *engine = phased->sync.engine;
    struct key next = engine_next_key(engine);
    watch.late_events += engine_has_started(engine) && next.time < engine_clock(engine);
    bool is_busy = phased_protocol.step(self, now);
    for (uint32_t i = 0; i < phased->sync.plan->layout.worker_count; i++)
        if (watch.workers[i].phased->phase < phased->phase)
            watch.most_lag =
                max_u64(watch.most_lag, phased->phase - watch.workers[i].phased->phase);
    return is_busy;
}

static void watch_plan(struct plan *plan)
{
    watch = (struct watch){.protocol = *plan->protocol};
    if (plan->protocol != &phased_protocol)
        return;
    watch.protocol.create = create;
    watch.protocol.step = step;
    plan->protocol = &watch.protocol;
}

static struct trial run_watched(const lw_model *model, const char *yaml, const struct trial *oracle,
                                uint32_t nodes, const char *settings, unsigned seed)
{
    trial_adapt_plan = watch_plan;
    struct trial trial =
        trial_run(model, yaml, "sync.protocol=phased cluster.seed=%u cluster.nodes=%u %s", seed,
                  nodes, settings);
    trial_adapt_plan = NULL;
    CU_ASSERT(trial_agrees(&trial, oracle));
    CU_ASSERT_EQUAL(watch.late_events, 0);
    CU_ASSERT(watch.most_lag < json_array_size(json_object_get(trial.outcome.summary, "workers")));
    CU_ASSERT_EQUAL(trial_count(&trial, "events", "speculative"), 0);
    CU_ASSERT_EQUAL(trial_count(&trial, "events", "checkpoints"), 0);
    return trial;
}

static const char *const settings[] = {
    "",
    ALL_FAULTS,
    "sync.period=1 sync.scheduler=two_level",
    "sync.global_every=1 cluster.workers=2 cluster.placement=blocks",
    "sync.global_every=7 sync.batch=3 cluster.window=1 faults.reorder=0.1",
};

static void run_family(const lw_model *model, const char *(*scenario)(unsigned), unsigned seeds)
{
    static const char *const figures[] = {"null_messages", "held_events", "helpful_estimates"};
    uint64_t seen[COUNT_OF(figures)] = {0};
    for (unsigned seed = 1; seed <= seeds * soak_factor(); seed++) {
        struct trial oracle = trial_oracle(model, scenario(seed));
        struct medley_outside expected = medley_forget();
        for (unsigned i = 0; i < COUNT_OF(settings); i++) {
            takes_snapshots = (seed + i) % 2;
            struct trial trial =
                run_watched(model, scenario(seed), &oracle, 1 + (seed + i) % 7, settings[i], seed);
            struct medley_outside outside = medley_forget();
            CU_ASSERT(outside.open_items == 0 && outside.announced == expected.announced);
            for (size_t f = 0; f < COUNT_OF(figures); f++)
                seen[f] += trial_count(&trial, "sync", figures[f]);
            trial_free(&trial);
        }
        trial_free(&oracle);
    }
    takes_snapshots = false;
    for (size_t f = 0; f < COUNT_OF(figures); f++)
        CU_ASSERT(seen[f] > 50);
}

static void random_models_give_the_sequential_result(void)
{
    run_family(&medley_model, medley_scenario, 8);
}

static void changing_groups_give_the_sequential_result(void)
{
    run_family(&churn_model, churn_scenario, 4);
}

static void a_hypercube_with_zero_lookahead_finishes(void)
{
    const char *yaml = "model: {name: queueing, shape: hypercube, size: 64, travel: 0s,\n"
                       "        station: {service: 1ms, customers: 2}}\nend: 10ms";
    struct trial oracle = trial_oracle(NULL, yaml);
    struct trial trial = run_watched(NULL, yaml, &oracle, 32, "faults.loss=0.01", 1);
    CU_ASSERT(trial_count(&trial, "events", "remote") > 300);
    CU_ASSERT(trial_count(&trial, "sync", "helpful_estimates") > 300);
    CU_ASSERT(trial_count(&trial, "sync", "channels") < 32 * 31 / 2);
    trial_free(&trial);
    trial_free(&oracle);
}

/* PHOLD never changes its number of events, so a cut that misses one or holds one twice shows. */
static void a_recorded_phase_is_a_consistent_cut(void)
{
    struct trial oracle = trial_oracle(NULL, PHOLD "end: 20s");
    takes_snapshots = true;
    for (unsigned i = 0; i < COUNT_OF(settings); i++) {
        struct trial trial = run_watched(NULL, PHOLD "end: 20s", &oracle, 2 + i, settings[i], i);
        uint64_t workers = json_array_size(json_object_get(trial.outcome.summary, "workers"));
        CU_ASSERT_FATAL(watch.recordings / workers >= 5);
        CU_ASSERT_FALSE(watch.cuts[watch.recordings / workers - 1].is_before_start);

        for (uint32_t cut = 0; cut < watch.recordings / workers; cut++) {
            CU_ASSERT_FALSE(watch.cuts[cut].is_mixed);
            CU_ASSERT(watch.cuts[cut].pending == PHOLD_EVENTS || watch.cuts[cut].is_before_start);
        }
        trial_free(&trial);
    }
    takes_snapshots = false;
    trial_free(&oracle);
}

/* A pipeline: LP 0 makes items, each LP hands them to the next, and the last is the slowest. */
#define STAGES 6

static void make_item(lw_lp *lp, UNUSED void *state)
{
    if (lw_self(lp) == 0)
        lw_send(lp, 0, 1, NULL, 0);
}

static void hand_on(lw_lp *lp, void *state, const lw_event *event)
{
    make_item(lp, state);
    if (lw_self(lp) + 1 < STAGES)
        lw_send(lp, lw_self(lp) + 1, 10, NULL, 0);
    else if (event->sender != lw_self(lp))
        lw_send(lp, lw_self(lp), 1, NULL, 0);
}

static void setup_pipeline(lw_setup *model)
{
    static const lw_lp_type stage = {.name = "stage", .init = make_item, .handle = hand_on};
    lw_add_lps(model, &stage, STAGES);
    for (lw_id id = 0; id + 1 < STAGES; id++)
        lw_connect(model, id, id + 1, 10);
}

static const lw_model pipeline = LW_MODEL_FIELDS(.name = "pipeline", .setup = setup_pipeline);

static void a_ring_keeps_a_source_from_flooding_the_others(void)
{
    const char *yaml = "model: {name: pipeline}\nend: 40us";
    struct trial oracle = trial_oracle(&pipeline, yaml);
    struct trial trial = run_watched(&pipeline, yaml, &oracle, STAGES,
                                     "sync.period=8 cluster.memory=64KiB faults.loss=0.02", 1);
    CU_ASSERT_EQUAL(trial_count(&trial, "sync", "channels"), STAGES);
    CU_ASSERT_EQUAL(trial_count(&trial, "sync", "max_phase_events"), 8);
    CU_ASSERT(trial_worker_count(&trial, STAGES - 1, NULL, "peak_memory") < 256 << 10);
    /* The labels wrapped, and all N of them were needed. */
    CU_ASSERT(trial_count(&trial, "sync", "max_phases") > 100 * STAGES);
    CU_ASSERT_EQUAL(trial_count(&trial, "sync", "max_phase_lag"), STAGES - 1);
    trial_free(&trial);
    trial_free(&oracle);
}

/* Two workers in a cycle. Each has a ticking LP, and a long way from it to the other worker. */
static void tick(lw_lp *lp, UNUSED void *state)
{
    if (lw_self(lp) % 2 == 0)
        lw_send(lp, lw_self(lp), 1, NULL, 0);
}

static void pass_on(lw_lp *lp, void *state, const lw_event *event)
{
    lw_id self = lw_self(lp);
    if (event->sender == self)
        tick(lp, state);
    if (self % 2 || (event->sender == self && lw_now(lp) % 5000 == 0))
        lw_send(lp, (self + 1) % 4, self % 2 ? 1 : 1000, NULL, 0);
}

static void setup_cycle(lw_setup *model)
{
    static const lw_lp_type type = {.name = "stop", .init = tick, .handle = pass_on};
    lw_add_lps(model, &type, 4);
    for (lw_id id = 0; id < 4; id++)
        lw_connect(model, id, (id + 1) % 4, id % 2 ? 1 : 1000);
}

static uint64_t count_phases(const lw_model *model, const char *yaml, const char *extra)
{
    struct trial oracle = trial_oracle(model, yaml);
    struct trial trial = run_watched(model, yaml, &oracle, 2, extra, 1);
    uint64_t phases = trial_count(&trial, "sync", "max_phases");
    trial_free(&trial);
    trial_free(&oracle);
    return phases;
}

/* The lookahead alone would allow one tick a phase. */
static void paths_inside_a_worker_add_to_the_lookahead(void)
{
    static const lw_model cycle = LW_MODEL_FIELDS(.name = "cycle", .setup = setup_cycle);
    CU_ASSERT(count_phases(&cycle, "model: {name: cycle}\nend: 20us",
                           "cluster.placement=blocks sync.global_every=1e9") < 20000 / 4);
}

/* Some 80 events, in 10,000 lookaheads. */
static void a_global_pass_jumps_over_idle_stretches(void)
{
    const char *yaml = "model: {name: phold, lps: 8, start_events: 1, lookahead: 1ms, mean: 1s}\n"
                       "end: 10s";
    CU_ASSERT(count_phases(NULL, yaml, "sync.global_every=1e9") > 9000);
    CU_ASSERT(count_phases(NULL, yaml, "sync.global_every=2") < 600);
    CU_ASSERT(count_phases(NULL, yaml, "") < 130);
}

/* LP 0 starts the group of LP 2, whose worker has had no event, and LP 2 calls LP 1. */
#define SLEEPERS 1

static void begin_waking(lw_lp *lp, UNUSED void *state)
{
    lw_send(lp, lw_self(lp) ? 1 : 0, lw_self(lp) ? 1 : 200, NULL, 0);
}

static void wake(lw_lp *lp, UNUSED void *state, const lw_event *event)
{
    if (lw_self(lp) == 0)
        lw_start_group(lp, SLEEPERS);
    else if (event->sender == 2)
        lw_print(lp, "called at %lu\n", lw_now(lp));
    else
        lw_send(lp, 1, 300, NULL, 0);
}

static void setup_waking(lw_setup *model)
{
    static const lw_lp_type type = {.name = "party", .init = begin_waking, .handle = wake};
    lw_add_lps(model, &type, 3);
    lw_join_group(model, lw_add_group(model, LW_ROOT_GROUP, "sleepers"), 2, 1);
    lw_defer_group(model, SLEEPERS);
    lw_declare_change_delay(model, 5);
    lw_connect(model, 2, 1, 1);
}

static void a_change_can_wake_a_worker_that_no_channel_reaches(void)
{
    static const lw_model waking = LW_MODEL_FIELDS(.name = "waking", .setup = setup_waking);
    const char *yaml = "model: {name: waking}\nend: 1us\ncluster: {placement: blocks}";
    struct trial oracle = trial_oracle(&waking, yaml);
    CU_ASSERT_STRING_EQUAL(oracle.output, "called at 206\n");
    for (unsigned seed = 0; seed < 40; seed++) {
        struct trial trial = run_watched(&waking, yaml, &oracle, 3,
                                         seed % 2 ? "sync.global_every=1 " ALL_FAULTS : "", seed);
        trial_free(&trial);
    }
    trial_free(&oracle);
}

TEST_MAIN(TEST(random_models_give_the_sequential_result),
          TEST(changing_groups_give_the_sequential_result),
          TEST(a_hypercube_with_zero_lookahead_finishes),
          TEST(a_recorded_phase_is_a_consistent_cut),
          TEST(a_ring_keeps_a_source_from_flooding_the_others),
          TEST(paths_inside_a_worker_add_to_the_lookahead),
          TEST(a_global_pass_jumps_over_idle_stretches),
          TEST(a_change_can_wake_a_worker_that_no_channel_reaches))
