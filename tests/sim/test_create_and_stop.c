/* Created LPs whose ids would be equal, and many LPs that ask to stop. */
#include "sim/sync/protocol.h"
#include "sketch.h"

#include <stdlib.h>
#include <string.h>

#define GENERATIONS 3
#define HASH_BITS 9

struct session {
    lw_id child, parent;
};

struct birth {
    uint64_t generation;
};

static lw_lp_type session_type;
static bool creates_far;

/* Each LP greets the one that it made last, which checks that the greeting is from its parent. */
static void create(lw_lp *lp, struct session *self, uint64_t generation)
{
    lw_id beside = creates_far ? 0 : lw_self(lp);
    lw_time delay = 1 + lw_random_below(lp, 5);
    self->child = lw_create(lp, &session_type, beside, delay, &(struct birth){generation}, 8);
    lw_send(lp, self->child, delay + 1, NULL, 0);
}

static void live(lw_lp *lp, void *state, const lw_event *event)
{
    struct session *self = state;
    if (event->size) {
        self->parent = event->sender;
        uint64_t generation = ((const struct birth *)event->data)->generation;
        if (generation < GENERATIONS)
            create(lp, self, generation + 1);
        lw_send(lp, lw_self(lp), 20 + lw_random_below(lp, 100), NULL, 0);
    } else if (event->sender == lw_self(lp)) {
        lw_send(lp, lw_random_below(lp, lw_lp_count(lp)), 1, "!", 1);
        lw_end(lp);
    } else {
        LW_CHECK(lp, event->sender == self->parent);
    }
}

static void kick(lw_lp *lp, UNUSED void *state)
{
    lw_send(lp, lw_self(lp), 1, NULL, 0);
}

static void serve(lw_lp *lp, void *state, const lw_event *event)
{
    if (event->size == 0)
        lw_send(lp, lw_self(lp), 1 + lw_random_below(lp, 8), NULL, 0);
    if (event->size == 0 || lw_random_chance(lp, 0.1))
        create(lp, state, 1);
}

static void declare_sessions(lw_setup *model)
{
    session_type =
        (lw_lp_type){.name = "session", .state_size = sizeof(struct session), .handle = live};
    lw_declare_type(model, &session_type);
}

/* As if the model had so many LPs that few bits are left. */
static void leave_few_bits(struct plan *plan)
{
    plan->layout.home_bits = 63 - ID_CHECK_BITS - HASH_BITS;
}

static void use_sessions(bool far)
{
    creates_far = far;
    lw_lp_type server = {.state_size = sizeof(struct session), .init = kick, .handle = serve};
    sketch_use((struct sketch){6, server, 1, declare_sessions, "end: 600ns"});
}

static void an_lp_that_creates_beside_itself_finds_a_free_id(void)
{
    trial_adapt_plan = leave_few_bits;
    use_sessions(false);
    for (unsigned seed = 1; seed <= 2 * soak_factor(); seed++) {
        char *settings = must_format("seed=%u sync.optimism=30ns %s", seed,
                                     seed % 2 ? "" : "sync.saving=periodic");
        uint64_t doubts = 0;
        struct trial oracle = sketch_run_everywhere(settings, "speculative_failures", &doubts);
        CU_ASSERT_EQUAL(oracle.outcome.reason, STOP_END);
        CU_ASSERT(doubts > 100);
        trial_free(&oracle);
        free(settings);
    }
    trial_adapt_plan = NULL;
}

static void a_collision_that_its_creator_cannot_see_is_named(void)
{
    trial_adapt_plan = leave_few_bits;
    use_sessions(true);
    struct trial trial = sketch_run("sync.protocol=sequential");
    CU_ASSERT_EQUAL(trial.outcome.reason, STOP_FAILED);
    CU_ASSERT(trial_failed_with(&trial, "create only beside itself"));
    trial_free(&trial);
    trial_adapt_plan = NULL;
}

static lw_time stop_delay;

static void declare_stop(lw_setup *model)
{
    lw_declare_stop_delay(model, stop_delay);
}

static void wander_then_stop(lw_lp *lp, UNUSED void *state, UNUSED const lw_event *event)
{
    if (lw_now(lp) > 40 && lw_random_chance(lp, 0.2))
        lw_stop(lp);
    lw_send(lp, lw_random_below(lp, lw_lp_count(lp)), 2 + lw_random_below(lp, 10), NULL, 0);
}

static void a_relayed_stop_ends_the_run_at_the_same_event(void)
{
    sketch_use(
        (struct sketch){72, {.init = kick, .handle = wander_then_stop}, 2, declare_stop, ""});
    for (unsigned seed = 1; seed <= 2 * soak_factor(); seed++) {
        stop_delay = seed % 2 ? 3 : 3 + seed * 4 % 23;
        char *settings = must_format("seed=%u sync.protocol=sequential", seed);
        struct trial oracle = sketch_run(settings);
        CU_ASSERT_EQUAL(oracle.outcome.reason, STOP_STOPPED);
        free(settings);
        for (const char *const *protocol = parallel_protocols; *protocol; protocol++) {
            settings = must_format("seed=%u sync.protocol=%s cluster.nodes=9 cluster.workers=4",
                                   seed, *protocol);
            struct trial trial = sketch_run(settings);
            CU_ASSERT(trial_agrees(&trial, &oracle));
            trial_free(&trial);
            free(settings);
        }
        trial_free(&oracle);
    }
}

static void stop_at_once(lw_lp *lp, UNUSED void *state, UNUSED const lw_event *event)
{
    lw_stop(lp);
}

static void requests_to_stop_grow_in_proportion_to_the_workers(void)
{
    stop_delay = 10;
    sketch_use((struct sketch){640, {.init = kick, .handle = stop_at_once}, 10, declare_stop, ""});
    struct trial trial = sketch_run("cluster.nodes=8 cluster.workers=8");
    CU_ASSERT_EQUAL(trial.outcome.reason, STOP_STOPPED);
    CU_ASSERT(trial_count(&trial, "events", "remote") <= 3 * 640); /* not 64 for each LP */
    trial_free(&trial);
}

TEST_MAIN(TEST(an_lp_that_creates_beside_itself_finds_a_free_id),
          TEST(a_collision_that_its_creator_cannot_see_is_named),
          TEST(a_relayed_stop_ends_the_run_at_the_same_event),
          TEST(requests_to_stop_grow_in_proportion_to_the_workers))
