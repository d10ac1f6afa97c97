/* The critical path, on models for which it can be counted by hand. */
#include "sim/plan/parallelism.h"
#include "sim/setup/model.h"
#include "trial.h"

#include <string.h>

#define LEVELS 10
#define LPS ((1U << LEVELS) - 1)

static enum {
    TREE,    /* LP i wakes LPs 2i + 1 and 2i + 2 */
    CHAIN,   /* LP i wakes LP i + 1 */
    FUNNEL,  /* all wake LP 0 */
    FAILING, /* a chain that fails at LP 100 */
} shape;

static unsigned commits;

static void start(lw_lp *lp, UNUSED void *state)
{
    if (lw_self(lp) == 0 || shape == FUNNEL)
        lw_send(lp, 0, 1, NULL, 0);
}

static void wake(lw_lp *lp, UNUSED void *state, UNUSED const lw_event *event)
{
    lw_id self = lw_self(lp), first = shape == TREE ? 2 * self + 1 : self + 1;
    if (shape == FAILING && self == 100)
        lw_fail(lp, "as planned");
    for (lw_id to = first; shape != FUNNEL && to <= first + (shape == TREE) && to < LPS; to++)
        lw_send(lp, to, 1, NULL, 0);
}

static void count_commit(UNUSED lw_id lp, UNUSED const lw_event *event, UNUSED const void *shared)
{
    commits++;
}

static void set_up(lw_setup *setup)
{
    static const lw_lp_type type = {.init = start, .handle = wake, .commit = count_commit};
    lw_add_lps(setup, &type, LPS);
}

static struct parallelism measure(const char *workers, uint64_t most_events)
{
    static const lw_model model = LW_MODEL_FIELDS(.name = "shapes", .setup = set_up);
    struct error error = {0};
    struct scenario *scenario =
        scenario_parse("{model: {name: shapes}}", (const char *[]){workers, NULL}, &error);
    CU_ASSERT_PTR_NOT_NULL_FATAL(scenario);
    struct plan *plan =
        plan_create_for(model_build_from(&model, scenario, &error), scenario, &error);
    CU_ASSERT_PTR_NOT_NULL_FATAL(plan);
    struct parallelism result = parallelism_measure(plan, &(struct host){0}, most_events);
    plan_destroy(plan);
    scenario_destroy(scenario);
    CU_ASSERT_EQUAL(commits, 0);
    return result;
}

static void a_tree_takes_a_step_for_each_level(void)
{
    shape = TREE;
    struct parallelism alone = measure("cluster.workers=1", NEVER);
    CU_ASSERT(alone.is_whole && alone.events == LPS);
    CU_ASSERT(alone.critical_path == LEVELS && alone.placed_path == LPS);
    CU_ASSERT_EQUAL(measure("cluster.workers=1023", NEVER).placed_path, LEVELS);
}

static void an_event_waits_for_its_sender_and_for_its_lp(void)
{
    shape = CHAIN;
    CU_ASSERT_EQUAL(measure("cluster.workers=4", NEVER).critical_path, LPS);
    shape = FUNNEL;
    CU_ASSERT_EQUAL(measure("cluster.workers=4", NEVER).critical_path, LPS);
}

static void a_limit_or_a_failure_ends_the_measurement(void)
{
    shape = CHAIN;
    struct parallelism part = measure("cluster.workers=1", 300);
    CU_ASSERT(!part.is_whole && part.events >= 300 && part.events < LPS);
    shape = FAILING;
    part = measure("cluster.workers=1", NEVER);
    CU_ASSERT(!part.is_whole && part.events == 100);
    CU_ASSERT_PTR_NOT_NULL(strstr(part.problem.message, "LP 100"));
}

TEST_MAIN(TEST(a_tree_takes_a_step_for_each_level),
          TEST(an_event_waits_for_its_sender_and_for_its_lp),
          TEST(a_limit_or_a_failure_ends_the_measurement))
