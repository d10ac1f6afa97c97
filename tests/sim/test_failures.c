/* Models that go wrong: for good, or only in speculation. */
#undef NDEBUG
#include "sketch.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static enum mistake {
    OWN_CHECK,
    DIVISION,
    NULL_POINTER,
    ABORT,
    UNKNOWN_LP,
    FORGED_ID,
    FREED_BLOCK,
    SHORT_DELAY,
    NEGATIVE_DELAY,
    EXIT,
    ASSERTION,
    SPIN,
    SPIN_CALLING,
} mistake;

static volatile int zero;
static volatile int *volatile nowhere;

__attribute__((no_sanitize("address", "undefined"))) static void make_mistake(lw_lp *lp)
{
    lw_send(lp, 0, 50, NULL, 0);
    lw_ref freed = lw_alloc(lp, 8);
    lw_free(lp, freed);
    LW_CHECK(lp, mistake != OWN_CHECK);
    if (mistake == DIVISION)
        zero = (int)lw_now(lp) / zero;
    if (mistake == NULL_POINTER)
        *nowhere = 1;
    if (mistake == ABORT)
        abort();
    if (mistake == UNKNOWN_LP || mistake == FORGED_ID)
        lw_send(lp, mistake == UNKNOWN_LP ? 2 : UINT64_MAX, 50, NULL, 0);
    if (mistake == FREED_BLOCK)
        lw_read(lp, freed);
    if (mistake == SHORT_DELAY)
        lw_send(lp, 0, 1, NULL, 0);
    if (mistake == NEGATIVE_DELAY)
        lw_send(lp, 0, (lw_time)-5, NULL, 0);
    if (mistake == EXIT)
        exit(0);
    assert(mistake != ASSERTION);
    while (mistake >= SPIN)
        if (mistake == SPIN_CALLING)
            lw_retract(lp, 0);
}

static bool is_forgiven;

/* LP 0 takes many events to reach time 2000, and then forgives LP 1, which has only to wait. */
static void start(lw_lp *lp, UNUSED void *state)
{
    lw_send(lp, lw_self(lp), lw_self(lp) ? 2010 : 1, NULL, 0);
}

static void handle(lw_lp *lp, void *state, const lw_event *event)
{
    bool *has_pardon = state;
    if (lw_self(lp) == 0 && lw_now(lp) < 2000)
        lw_send(lp, 0, 1, NULL, 0);
    else if (lw_self(lp) == 0 && is_forgiven)
        lw_send(lp, 1, 2, NULL, 0);
    else if (lw_self(lp) == 1 && event->sender == 0)
        *has_pardon = true;
    else if (lw_self(lp) == 1 && !*has_pardon) {
        lw_print(lp, "about to fail");
        make_mistake(lp);
    }
}

static void use_pardon_model(bool forgiven)
{
    is_forgiven = forgiven;
    sketch_use(
        (struct sketch){2, {.state_size = 1, .init = start, .handle = handle}, 2, .yaml = ""});
}

static void a_speculative_failure_vanishes(void)
{
    use_pardon_model(true);
    for (mistake = OWN_CHECK; mistake < SPIN; mistake++) {
        uint64_t failures = 0;
        struct trial oracle = sketch_run_everywhere(
            mistake % 2 ? "sync.optimism=1s" : "sync.optimism=1s sync.saving=periodic",
            "speculative_failures", &failures);
        CU_ASSERT_EQUAL(oracle.outcome.reason, STOP_DRAINED);
        CU_ASSERT(failures > 0);
        trial_free(&oracle);
    }
}

static void a_final_failure_names_lp_time_and_cause(void)
{
    static const char *const causes[] = {
        [OWN_CHECK] = "expected mistake != OWN_CHECK",
        [DIVISION] = "divided by zero",
        [NULL_POINTER] = "null",
        [ABORT] = "aborted",
        [UNKNOWN_LP] = "LP 2, which never existed",
        [FORGED_ID] = "never existed",
        [FREED_BLOCK] = "already freed",
        [SHORT_DELAY] = "to LP 0 with a delay of 1 ticks, below the declared lookahead of 2",
        [NEGATIVE_DELAY] = "a delay of -5 ticks is negative",
        [EXIT] = "it called exit(0)",
        [ASSERTION] =
            "it failed the assertion mistake != ASSERTION (event from LP 1, sent at time 0)",
    };
    use_pardon_model(false);
    for (mistake = OWN_CHECK; mistake < SPIN; mistake++) {
        struct trial oracle = sketch_run_everywhere("sync.optimism=1s", NULL, NULL);
        CU_ASSERT(trial_failed_with(&oracle, "LP 1 (sketch) failed at time 2010: "));
        CU_ASSERT(trial_failed_with(&oracle, causes[mistake]));
        CU_ASSERT_STRING_EQUAL(oracle.output, "about to fail");
        trial_free(&oracle);
    }
}

static atomic_bool keeps_watching;

static void *keep_watch(UNUSED void *unused)
{
    for (; keeps_watching; usleep(10000))
        CU_ASSERT_NOT_EQUAL(watchdog_look(&(struct error){0}), WATCHDOG_FATAL);
    return NULL;
}

static void a_handler_that_never_returns_is_named(void)
{
    pthread_t watchdog;
    keeps_watching = true;
    pthread_create(&watchdog, NULL, keep_watch, NULL);
    for (mistake = SPIN; mistake <= SPIN_CALLING; mistake++) {
        use_pardon_model(false);
        struct trial stuck = sketch_run("sync.protocol=sequential cluster.timeout=50ms");
        CU_ASSERT(trial_failed_with(
            &stuck, "LP 1 (sketch) failed at time 2010: its handler did not return"));
        use_pardon_model(true);
        struct trial spared = sketch_run("cluster.nodes=2 sync.optimism=1s");
        CU_ASSERT_EQUAL(spared.outcome.reason, STOP_DRAINED);
        CU_ASSERT_EQUAL(trial_count(&spared, "events", "speculative_failures"), 1);
        trial_free(&stuck);
        trial_free(&spared);
    }
    keeps_watching = false;
    pthread_join(watchdog, NULL);
}

static void fail_in_turn(lw_lp *lp, UNUSED void *state, UNUSED const lw_event *event)
{
    LW_CHECK(lp, lw_now(lp) < 500 - lw_self(lp));
    lw_print(lp, "%lu", lw_self(lp));
    lw_send(lp, lw_self(lp), 1, NULL, 0);
}

static void kick(lw_lp *lp, UNUSED void *state)
{
    lw_send(lp, lw_self(lp), 1, NULL, 0);
}

static void the_earliest_of_several_failures_is_reported(void)
{
    sketch_use((struct sketch){6, {.init = kick, .handle = fail_in_turn}, 10000, .yaml = ""});
    struct trial oracle = sketch_run_everywhere("", NULL, NULL);
    CU_ASSERT(trial_failed_with(&oracle, "LP 5 (sketch) failed at time 495"));
    trial_free(&oracle);
}

static void send_backward(lw_lp *lp, UNUSED void *state)
{
    lw_send(lp, 0, (lw_time)-5, NULL, 0);
}

static void a_negative_delay_is_refused_at_time_0(void)
{
    sketch_use((struct sketch){1, {.init = send_backward, .handle = fail_in_turn}, .yaml = ""});
    struct trial trial = sketch_run("sync.protocol=sequential");
    CU_ASSERT(trial_failed_with(&trial, "LP 0 (sketch) failed at time 0: a delay of -5 ticks"));
    trial_free(&trial);
}

static void connect_forward(lw_setup *model)
{
    lw_connect(model, 0, 1, 3);
    lw_connect(model, 1, 2, 7);
}

static lw_time hop_delay;

static void hop_forward(lw_lp *lp, UNUSED void *state, UNUSED const lw_event *event)
{
    lw_send(lp, (lw_self(lp) + 1) % 3, hop_delay, NULL, 0);
}

static void sends_are_held_to_the_declared_graph(void)
{
    static const char *const causes[] = {
        "LP 1 (sketch) failed at time 1: it sends to LP 2 with a delay of 6 ticks, below the "
        "declared lookahead of 7",
        "LP 2 (sketch) failed at time 1: it sends to LP 0, with no lw_connect",
    };
    sketch_use((struct sketch){3, {.init = kick, .handle = hop_forward}, 0, connect_forward, ""});
    for (hop_delay = 6; hop_delay <= 7; hop_delay++) {
        struct trial oracle = sketch_run_everywhere("", NULL, NULL);
        CU_ASSERT(trial_failed_with(&oracle, causes[hop_delay - 6]));
        trial_free(&oracle);
    }
}

static void bounce(lw_lp *lp, UNUSED void *state, UNUSED const lw_event *event)
{
    if (lw_self(lp) >= 2 && (lw_self(lp) == 2 || event->sender == 2))
        lw_send(lp, 5 - lw_self(lp), 0, NULL, 0);
}

static void a_cycle_that_takes_no_time_is_named(void)
{
    sketch_use((struct sketch){4, {.init = kick, .handle = bounce}, .yaml = ""});
    struct trial trial = sketch_run("cluster.nodes=2");
    CU_ASSERT(trial_failed_with(&trial, "LP 3 and LP 2 are in a cycle that takes no time"));
    trial_free(&trial);
}

static void breed(lw_lp *lp, UNUSED void *state, UNUSED const lw_event *event)
{
    lw_send(lp, lw_self(lp), 1, NULL, 0);
    if (lw_self(lp) == 5)
        lw_send(lp, 5, 2, NULL, 0);
}

static void a_model_that_breeds_events_is_named(void)
{
    sketch_use(
        (struct sketch){8, {.init = kick, .handle = breed}, .yaml = "cluster: {memory: 256KiB}"});
    for (const char *const *protocol = parallel_protocols; *protocol; protocol++) {
        char *settings = must_format("sync.protocol=%s cluster.nodes=2", *protocol);
        struct trial trial = sketch_run(settings);
        CU_ASSERT(trial_failed_with(&trial,
                                    "budget of 256 KiB (cluster.memory); most is held by LP 5 ("));
        trial_free(&trial);
        free(settings);
    }
}

static void wander(lw_lp *lp, void *state, const lw_event *event)
{
    ((uint64_t *)state)[event->time % 500] += event->sender;
    lw_send(lp, lw_random_below(lp, 16), lw_random_below(lp, 100), NULL, 0);
}

static void a_small_budget_only_slows_the_run(void)
{
    sketch_use((struct sketch){
        16, {.state_size = 4000, .init = kick, .handle = wander}, .yaml = "end: 10us"});
    uint64_t stalls = 0;
    struct trial oracle =
        sketch_run_everywhere("cluster.memory=24KiB sync.optimism=1s", "memory_stalls", &stalls);
    CU_ASSERT_EQUAL(oracle.outcome.reason, STOP_END);
    CU_ASSERT(stalls > 0);
    struct trial small = sketch_run("cluster.nodes=2 cluster.memory=24KiB sync.optimism=1s");
    struct trial large = sketch_run("cluster.nodes=2 sync.optimism=1s");
    CU_ASSERT(trial_worker_count(&small, 0, NULL, "peak_memory") < 48 << 10);
    CU_ASSERT(trial_worker_count(&large, 0, NULL, "peak_memory") > 96 << 10);
    trial_free(&oracle);
    trial_free(&small);
    trial_free(&large);
}

TEST_MAIN(TEST(a_speculative_failure_vanishes), TEST(a_final_failure_names_lp_time_and_cause),
          TEST(a_negative_delay_is_refused_at_time_0), TEST(a_handler_that_never_returns_is_named),
          TEST(the_earliest_of_several_failures_is_reported),
          TEST(sends_are_held_to_the_declared_graph), TEST(a_cycle_that_takes_no_time_is_named),
          TEST(a_model_that_breeds_events_is_named), TEST(a_small_budget_only_slows_the_run))
