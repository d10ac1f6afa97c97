/* Warm-up, series and trace against figures worked out by hand, and the bound on waiting output.
 * The tests of random models, crashes and resuming compare the same files under every protocol. */
#include "trial.h"

#include <stdio.h>
#include <string.h>

static const char *const protocols[] = {"timewarp", "hierarchical", "hctw", "phased"};

enum {
    SEEN = 1,
    SIZE,
    DEPTH
};

/* LP 0 and LP 1 take turns, at these times. */
static const struct beat {
    lw_time time;
    int64_t change;
} beats[] = {{2, 4}, {10, -1}, {15, 2}, {41, -5}};

static enum {
    DRAINS,
    STOPS,
    FAILS
} ending;

static void pass_on(lw_lp *lp, uint8_t next)
{
    if (next < COUNT_OF(beats))
        lw_send(lp, next % 2, beats[next].time - lw_now(lp), &next, sizeof next);
}

static void start(lw_lp *lp, UNUSED void *state)
{
    if (lw_self(lp) == 0)
        pass_on(lp, 0);
    else
        lw_retract(lp, lw_schedule(lp, 1000, NULL, 0));
}

static void beat(lw_lp *lp, UNUSED void *state, const lw_event *event)
{
    uint8_t number = *(const uint8_t *)event->data;
    LW_CHECK(lp, ending != FAILS || number < 3);
    lw_count(lp, SEEN, 1);
    lw_observe(lp, SIZE, (double)event->time);
    lw_change_level(lp, DEPTH, beats[number].change);
    pass_on(lp, number + 1);
    if (ending == STOPS && number == 2)
        lw_stop(lp);
}

static void finish(lw_lp *lp, UNUSED void *state)
{
    lw_count(lp, SEEN, 100);
}

static void setup(lw_setup *model)
{
    static const lw_lp_type type = {
        .name = "=a, \"b\"", .init = start, .handle = beat, .finish = finish};
    lw_add_lps(model, &type, 2);
    lw_declare_lookahead(model, 1);
    lw_declare_stop_delay(model, 9);
    lw_add_counter(model, "time");
    lw_hide(model, lw_add_mean(model, "size"));
    lw_add_level(model, "@depth,");
}

static void report(lw_report *results, UNUSED const void *shared)
{
    lw_result_number(results, lw_figure(results, SIZE, LW_MEAN), "size");
    lw_result_text(results, "no column", "text");
}

static const lw_model beats_model =
    LW_MODEL_FIELDS(.name = "beats", .setup = setup, .report = report, .report_interval = report);

/* Returns the sequential run, once all protocols have agreed with it. */
static struct trial run_beats(const char *keys)
{
    char yaml[256];
    snprintf(yaml, sizeof yaml, "{model: beats, tick: 100ms, %s}", keys);
    struct trial oracle = trial_oracle(&beats_model, yaml);
    for (size_t i = 0; i < COUNT_OF(protocols); i++) {
        struct trial trial =
            trial_run(&beats_model, yaml, "sync.protocol=%s cluster.nodes=2", protocols[i]);
        CU_ASSERT(trial_agrees(&trial, &oracle));
        trial_free(&trial);
    }
    return oracle;
}

static void check_text(const char *found, const char *expected)
{
    if (strcmp(found, expected) != 0)
        printf("\n%s", found);
    CU_ASSERT_STRING_EQUAL(found, expected);
}

static void check_series(const char *keys, const char *expected)
{
    struct trial run = run_beats(keys);
    check_text(run.series, expected);
    trial_free(&run);
}

#define EVERY "series: {every: 1s}"
#define TWO_ROWS                                                           \
    "time,events,results.time,\"'@depth,.mean\",\"'@depth,.final\",size\n" \
    "1,1,1,3.2,4,2\n2,2,2,4,5,12.5\n"
#define FOUR_ROWS TWO_ROWS "3,0,0,5,5,\n4,0,0,5,5,\n"

static void a_row_holds_its_interval_and_the_last_ends_with_the_run(void)
{
    ending = DRAINS;
    check_series(EVERY, FOUR_ROWS "5,1,1,0.5,0,41\n");
    check_series(EVERY ", warmup: 3s", FOUR_ROWS "5,1,1,0.5,0,41\n");
    check_series(EVERY ", end: 4.5s", FOUR_ROWS "4.5,1,1,1,0,41\n");
    check_series(EVERY ", end: 4s", FOUR_ROWS);
    check_series("series: {every: 1h, figures: size}, end: 2s", "time,events,size\n2,3,9\n");
    ending = STOPS;
    check_series(EVERY, TWO_ROWS "2.4,0,0,5,5,\n");
    ending = FAILS;
    check_series(EVERY, TWO_ROWS);
}

#define HEADING "time,ticks,lp,type,sender,sent,kind,size,data\n"
#define TYPE "\"'=a, \"\"b\"\"\""

static void the_trace_holds_what_is_chosen_and_ends_with_a_failure(void)
{
    ending = FAILS;
    struct trial run = run_beats("trace: {lps: 1}");
    check_text(run.trace, HEADING "1,10,1," TYPE ",0,0.2,event,1,x01\n"
                                  "4.1,41,1," TYPE ",0,1.5,failed,1,x03\n");
    trial_free(&run);
    ending = DRAINS;
    run = run_beats("trace: {from: 1.5s, to: 4.1s}");
    check_text(run.trace, HEADING "1.5,15,0," TYPE ",1,1,event,1,x02\n");
    trial_free(&run);
}

static void the_warm_up_is_left_out_but_levels_carry_on(void)
{
    ending = DRAINS;
    struct trial run = run_beats("warmup: 1s, end: 3s");
    json_t *expected = json_pack("{si s{sf si} sf ss}", "time", 202, "@depth,", "mean", 4.5,
                                 "final", 5, "size", 12.5, "text", "no column");
    CU_ASSERT(json_equal(json_object_get(run.outcome.summary, "results"), expected));
    json_decref(expected);
    trial_free(&run);
}

static void bad_keys_are_refused(void)
{
    static const char *const cases[][2] = {
        {"trace.lps=1-2", "lps names 2"},
        {"trace.from=2s trace.to=2s", "before trace.to"},
        {"trace=maybe", "true or false"},
        {"warmup=5s end=5s", "shorter than"},
        {"series.every=0", "at least"},
        {"series.every=1ns end=100s", "100000000000 rows"},
        {"series.figures=size", "series.every is missing"},
        {"series.every=1s series.figures=siz", "no such figure"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct trial run = trial_run(&beats_model, "model: beats", "%s", cases[i][0]);
        CU_ASSERT(run.outcome.refused && trial_failed_with(&run, cases[i][1]));
        trial_free(&run);
    }
}

/* LP 0 has many events. The others have few, exchange none, and print a long line for each. */
static void drift(lw_lp *lp, UNUSED void *state, UNUSED const lw_event *event)
{
    if (lw_self(lp) > 0)
        lw_print(lp, "%1000d\n", (int)lw_now(lp));
    lw_send(lp, lw_self(lp), lw_self(lp) > 0 ? 40 : 1, NULL, 0);
}

static void start_drifting(lw_lp *lp, void *state)
{
    drift(lp, state, NULL);
}

static void setup_drifters(lw_setup *model)
{
    static const lw_lp_type type = {.name = "drifter", .init = start_drifting, .handle = drift};
    for (lw_id lp = lw_add_lps(model, &type, 3); lp < 3; lp++)
        lw_connect(model, lp, lp, 1);
}

static void output_that_waits_takes_bounded_memory(void)
{
    static const lw_model model = LW_MODEL_FIELDS(.name = "drifters", .setup = setup_drifters);
    const char *yaml = "{model: drifters, end: 120us}";
    struct trial oracle = trial_oracle(&model, yaml);
    for (size_t i = 0; i < 2 * COUNT_OF(protocols); i++) {
        struct trial trial =
            trial_run(&model, yaml,
                      "sync.protocol=%s cluster.nodes=3 sync.fan_out=1 cluster.memory=128KiB %s",
                      protocols[i / 2], i % 2 ? "snapshots.every=3ms faults.crashes=2" : "");
        CU_ASSERT(trial_agrees(&trial, &oracle));
        CU_ASSERT(trial_worker_count(&trial, 0, NULL, "buffer_memory") < oracle.output_size / 6);
        trial_free(&trial);
    }
    trial_free(&oracle);
}

TEST_MAIN(TEST(a_row_holds_its_interval_and_the_last_ends_with_the_run),
          TEST(the_trace_holds_what_is_chosen_and_ends_with_a_failure),
          TEST(the_warm_up_is_left_out_but_levels_carry_on), TEST(bad_keys_are_refused),
          TEST(output_that_waits_takes_bounded_memory))
