/* The `finish` callback: once for each living LP, after all events, in the order of the ids. */
#include "trial.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#define LPS 12
#define HOPS 40
#define MORTAL 5
#define ELDEST 1

enum {
    HOPS_SEEN = 1,
    FINISHED
};

static enum {
    BEHAVES,
    STOPS,
    FAILS_IN_EVENT,
    FAILS_IN_FINISH,
    SENDS_IN_FINISH,
} mood;

struct walker {
    uint64_t hops;
};

static void finish(lw_lp *lp, void *state)
{
    const struct walker *walker = state;
    if (lw_self(lp) < LPS)
        lw_print(lp, "LP %" PRIu64 " at %" PRIu64 "\n", lw_self(lp), lw_now(lp));
    else
        lw_print(lp, "a child drew %" PRIu64 "\n", lw_random(lp));
    lw_count(lp, HOPS_SEEN, (int64_t)walker->hops);
    lw_count(lp, FINISHED, 1);
    LW_CHECK(lp, mood != FAILS_IN_FINISH || lw_self(lp) < 3);
    if (mood == SENDS_IN_FINISH && lw_self(lp) == 2)
        lw_send(lp, LPS - 1, 10, NULL, 0);
}

static void rest(UNUSED lw_lp *lp, void *state, UNUSED const lw_event *event)
{
    ((struct walker *)state)->hops++;
}

static const lw_lp_type child_type = {
    .name = "child", .state_size = sizeof(struct walker), .handle = rest, .finish = finish};

static void start(lw_lp *lp, UNUSED void *state)
{
    if (lw_self(lp) == MORTAL)
        lw_end(lp);
    else
        lw_send(lp, lw_self(lp), 1, &(int){HOPS}, sizeof(int));
    for (lw_id beside = 0; lw_self(lp) == ELDEST && beside < LPS; beside++)
        lw_create(lp, &child_type, beside, 5, NULL, 0);
}

static void hop(lw_lp *lp, void *state, const lw_event *event)
{
    int left = *(const int *)event->data - 1;
    rest(lp, state, event);
    lw_id to = (MORTAL + 1 + lw_random_below(lp, LPS - 1)) % LPS;
    if (left > 0)
        lw_send(lp, to, 1 + lw_random_below(lp, 50), &left, sizeof left);
    LW_CHECK(lp, mood != FAILS_IN_EVENT || left > HOPS / 2);
    if (mood == STOPS && left == HOPS / 2)
        lw_stop(lp);
}

static void setup(lw_setup *model)
{
    static const lw_lp_type type = {.name = "walker",
                                    .state_size = sizeof(struct walker),
                                    .init = start,
                                    .handle = hop,
                                    .finish = finish};
    lw_add_lps(model, &type, LPS);
    lw_declare_type(model, &child_type);
    lw_declare_lookahead(model, 1);
    lw_declare_stop_delay(model, 7);
    lw_add_counter(model, "hops");
    lw_add_counter(model, "finished");
}

static const lw_model walkers = LW_MODEL_FIELDS(.name = "walkers", .setup = setup);

/* Returns the sequential run, once all others have agreed with it. */
static struct trial run_everywhere(const char *yaml)
{
    static const char *const protocols[] = {"timewarp", "hierarchical", "hctw", "phased"};
    struct trial oracle = trial_oracle(&walkers, yaml);
    uint64_t rolled_back = 0;
    for (unsigned i = 0; i < 2 * COUNT_OF(protocols); i++) {
        struct trial trial = trial_run(
            &walkers, yaml, "sync.protocol=%s cluster.nodes=%u sync.fan_out=2 cluster.seed=%u %s",
            protocols[i / 2], 2 + i % 2 * 3, i, i % 2 ? ALL_FAULTS : "");
        CU_ASSERT(trial_agrees(&trial, &oracle));
        rolled_back += trial_count(&trial, "events", "rolled_back");
        trial_free(&trial);
    }
    CU_ASSERT(rolled_back > 0);
    return oracle;
}

static void check_all_finish(const char *yaml, enum stop_reason reason)
{
    struct trial run = run_everywhere(yaml);
    CU_ASSERT_EQUAL(run.outcome.reason, reason);
    CU_ASSERT_EQUAL(trial_count(&run, "results", "finished"), 2 * LPS - 1);
    CU_ASSERT_EQUAL(trial_count(&run, "results", "hops"), trial_count(&run, "events", "committed"));
    char lines[1024] = "";
    for (int lp = 0; lp < LPS; lp++)
        if (lp != MORTAL)
            sprintf(lines + strlen(lines), "LP %d at %" PRIu64 "\n", lp,
                    trial_count(&run, NULL, "simulated_ticks"));
    CU_ASSERT_NSTRING_EQUAL(run.output, lines, strlen(lines));
    trial_free(&run);
}

static void it_runs_however_the_run_ends(void)
{
    mood = BEHAVES;
    check_all_finish("model: walkers", STOP_DRAINED);
    check_all_finish("{model: walkers, end: 400ns}", STOP_END);
    mood = STOPS;
    check_all_finish("model: walkers", STOP_STOPPED);
}

static void check_fails(const char *words, size_t lines)
{
    struct trial run = run_everywhere("model: walkers");
    CU_ASSERT(trial_failed_with(&run, words));
    for (const char *c = run.output; *c; c++)
        lines -= *c == '\n';
    CU_ASSERT_EQUAL(lines, 0);
    trial_free(&run);
}

static void it_does_not_run_after_a_failure(void)
{
    mood = FAILS_IN_EVENT;
    check_fails("left > HOPS / 2", 0);
}

static void its_first_failure_fails_the_run(void)
{
    mood = FAILS_IN_FINISH;
    check_fails("LP 3 (walker) failed", 4);
    mood = SENDS_IN_FINISH;
    check_fails("its finish sends an event", 3);
}

TEST_MAIN(TEST(it_runs_however_the_run_ends), TEST(it_does_not_run_after_a_failure),
          TEST(its_first_failure_fails_the_run))
