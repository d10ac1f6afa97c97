/* The profile. The virtual clock is free to read, so there every turn is timed. */
#include "trial.h"

#include "sim/profile/profile.h"

#include <math.h>
#include <stdlib.h>

#define PHOLD                                                                                   \
    "model: {name: phold, lps: 64, start_events: 4, random_share: 0.5, lookahead: 10ms}\nend: " \
    "100s"
#define STREAM "model: {name: stream, load: 1Gbps, flows: 64, straggler_depth: 3}\nend: 100ms"

static const char *const protocols[] = {"sequential", "timewarp", "hierarchical", "hctw", "phased"};

static json_t *field(const json_t *object, const char *name)
{
    return json_object_get(object, name);
}

static double number(const json_t *object, const char *name)
{
    return json_number_value(field(object, name));
}

static double item(const json_t *list, size_t index)
{
    return json_number_value(json_array_get(list, index));
}

static double sum(json_t *numbers)
{
    double total = 0;
    for (size_t i = 0; i < json_array_size(numbers); i++)
        total += item(numbers, i);
    for (void *each = json_object_iter(numbers); each; each = json_object_iter_next(numbers, each))
        total += json_number_value(json_object_iter_value(each));
    return total;
}

static json_t *profile_of(const struct trial *trial, size_t worker)
{
    return json_array_get(field(field(trial->outcome.summary, "profile"), "workers"), worker);
}

static json_t *time_of(const struct trial *trial, size_t worker)
{
    return field(json_array_get(field(trial->outcome.summary, "workers"), worker), "time");
}

static void time_adds_up_under_every_protocol(void)
{
    for (size_t i = 0; i < COUNT_OF(protocols); i++) {
        struct trial trial = trial_run(NULL, PHOLD,
                                       "sync.protocol=%s cluster.nodes=2 cluster.workers=2 "
                                       "virtual.jitter=0",
                                       protocols[i]);
        double seconds = number(trial.outcome.summary, "run_seconds");
        CU_ASSERT_DOUBLE_EQUAL(sum(time_of(&trial, 0)), seconds, 1e-9);
        for (size_t worker = 0; worker < (i ? 4 : 1); worker++) {
            json_t *time = time_of(&trial, worker);
            CU_ASSERT_DOUBLE_EQUAL(sum(time), seconds, seconds / 50);
            /* The virtual cluster charges 60 ns to run an event, and as much to undo it. */
            double ran = 60e-9 * (double)trial_worker_count(&trial, worker, "events", "processed");
            double undid =
                60e-9 * (double)trial_worker_count(&trial, worker, "events", "rolled_back");
            CU_ASSERT_DOUBLE_EQUAL(number(time, "useful"), ran - undid, ran / 50);
            CU_ASSERT_DOUBLE_EQUAL(number(time, "undone"), undid, ran / 100);
            CU_ASSERT_DOUBLE_EQUAL(number(time, "undoing"), undid, ran / 100);
            CU_ASSERT_EQUAL(undid > 0, i > 0 && i < 4);
            CU_ASSERT(i == 0 || (number(time, "link") > 0 && number(time, "waiting") > 0));
        }
        trial_free(&trial);
    }
}

static void coasting_is_timed_and_changes_nothing(void)
{
    const char *settings = "cluster.nodes=3 sync.saving=periodic virtual.jitter=0";
    struct trial on = trial_run(NULL, PHOLD, "%s", settings);
    struct trial off = trial_run(NULL, PHOLD, "%s profile.enabled=false", settings);
    double coasted = 60e-9 * (double)trial_worker_count(&on, 1, "events", "coasted");
    CU_ASSERT(coasted > 0);
    CU_ASSERT_DOUBLE_EQUAL(number(time_of(&on, 1), "coast_forward"), coasted, coasted / 50);
    CU_ASSERT(!field(off.outcome.summary, "time") && !profile_of(&off, 0));
    CU_ASSERT(trial_agrees(&on, &off));
    CU_ASSERT(
        json_equal(field(on.outcome.summary, "events"), field(off.outcome.summary, "events")));
    trial_free(&on);
    trial_free(&off);
}

static void space_is_bounded_and_nothing_is_lost(void)
{
    struct trial trial = trial_run(NULL, "model: {name: phold, lps: 260, random_share: 1}\nend: 3s",
                                   "cluster.nodes=13 cluster.workers=10 profile.slices=7");
    for (size_t worker = 0; worker < 130; worker++) {
        json_t *profile = profile_of(&trial, worker);
        json_t *useful = field(field(profile, "time_ns"), "useful");
        CU_ASSERT(json_array_size(useful) >= 4 && json_array_size(useful) <= 6);
        CU_ASSERT_EQUAL(json_array_size(field(profile, "traffic")), 33);
        CU_ASSERT_EQUAL(sum(field(profile, "traffic")),
                        trial_worker_count(&trial, worker, "events", "remote"));
        double first = 0;
        for (void *each = json_object_iter(field(profile, "time_ns")); each;
             each = json_object_iter_next(field(profile, "time_ns"), each))
            first += item(json_object_iter_value(each), 0);
        CU_ASSERT_EQUAL(first, number(profile, "slice_ns"));
    }
    trial_free(&trial);
}

static void a_stream_has_the_load_and_the_stragglers_that_were_set(void)
{
    struct trial oracle = trial_oracle(NULL, STREAM);
    struct trial trial = trial_run(NULL, STREAM,
                                   "cluster.nodes=2 sync.pace=1s sync.optimism=1s "
                                   "sync.batch=4 virtual.jitter=0");
    CU_ASSERT(trial_agrees(&trial, &oracle));
    CU_ASSERT_DOUBLE_EQUAL(number(trial.outcome.summary, "run_seconds"), 0.1, 0.002);
    double messages = (double)trial_worker_count(&trial, 0, "events", "remote");
    CU_ASSERT_DOUBLE_EQUAL(messages * 256 * 8 / 0.1, 1e9, 1e7);
    json_t *lengths = field(profile_of(&trial, 1), "rollback_length");
    CU_ASSERT_DOUBLE_EQUAL(sum(lengths) / messages, 0.01, 0.002);
    CU_ASSERT(item(lengths, 2) > 0.99 * sum(lengths));
    CU_ASSERT_DOUBLE_EQUAL(
        (double)trial_worker_count(&trial, 1, "events", "rolled_back") / sum(lengths), 3, 0.1);
    CU_ASSERT(trial_count(&trial, "events", "anti_messages") > 0);
    /* An ordinary message runs on arrival, and is safe 3.5 periods of 131 us later. */
    json_t *slices = field(profile_of(&trial, 1), "slices");
    CU_ASSERT_DOUBLE_EQUAL(sum(field(slices, "lag_us")) / sum(field(slices, "lagged_events")), 460,
                           60);
    CU_ASSERT(number(time_of(&trial, 0), "idle") > 0.05);
    trial_free(&trial);
    trial_free(&oracle);
}

static void every_protocol_keeps_the_pace(void)
{
    struct trial oracle = trial_oracle(NULL, STREAM);
    for (size_t i = 0; i < COUNT_OF(protocols); i++) {
        struct trial trial = trial_run(
            NULL, STREAM, "cluster.nodes=3 sync.pace=500ms sync.protocol=%s", protocols[i]);
        CU_ASSERT(trial_agrees(&trial, &oracle));
        CU_ASSERT_DOUBLE_EQUAL(number(trial.outcome.summary, "run_seconds"), 0.2, 0.01);
        trial_free(&trial);
    }
    trial_free(&oracle);
}

static void a_ranking_keeps_the_heavy_among_a_million(void)
{
    struct ranking *ranking = must_allocate(1, sizeof *ranking);
    for (uint64_t i = 0; i < 1000000; i++)
        ranking_add(ranking, i % 100 == 99 ? 7000000 + i / 100 % 2 : i, 1);
    unsigned found = 0;
    for (size_t i = 0; i < COUNT_OF(ranking->slots); i++) {
        const struct rank *rank = &ranking->slots[i];
        found += rank->lp >= 7000000 && rank->weight > 4500 && rank->weight <= 5000;
    }
    CU_ASSERT_EQUAL(found, 2);
    free(ranking);
}

static uint64_t fake_now, fake_readings;

static uint64_t costly_clock(UNUSED void *driver)
{
    fake_readings++;
    return fake_now += 20;
}

static void send_first(lw_lp *lp, UNUSED void *state)
{
    lw_send(lp, lw_self(lp), 1 + lw_random_below(lp, 100), NULL, 0);
}

static void take_time(lw_lp *lp, void *state, UNUSED const lw_event *event)
{
    fake_now += lw_self(lp) == 7 ? 1000 : 30;
    send_first(lp, state);
}

static void set_up_fifty(lw_setup *model)
{
    static const lw_lp_type type = {.name = "plain", .init = send_first, .handle = take_time};
    lw_add_lps(model, &type, 50);
}

static size_t any_frame(UNUSED void *driver, UNUSED uint32_t to)
{
    return 1500;
}

/* Turns of four events, a driver that now and then takes long, and a clock as dear as an event. */
static void a_sample_of_turns_gives_the_true_shares(void)
{
    static const lw_model model = LW_MODEL_FIELDS(.name = "fifty", .setup = set_up_fifty);
    struct error error = {0};
    struct scenario *scenario =
        scenario_parse("model: fifty\nend: 4ms\nsync: {batch: 4}", (const char *[]){NULL}, &error);
    struct plan *plan =
        plan_create_for(model_build_from(&model, scenario, &error), scenario, &error);
    CU_ASSERT_FATAL(plan != NULL);
    struct simulation *simulation = simulation_create(plan, &(struct host){0});
    struct machine_factory factory = simulation_factory(simulation);
    struct machine machine = factory.create(
        factory.context, 0, (struct wire){.frame_limit = any_frame, .clock.read = costly_clock});
    double driver_ns = 0;
    for (uint64_t turn = 0; machine.step(machine.self, fake_now) != STEP_DONE; turn++) {
        uint64_t taken = turn % 16 ? 50 : 1000;
        fake_now += taken;
        driver_ns += (double)taken;
    }
    struct trial trial = {.outcome = simulation_finish(simulation)};
    double all_ns = (double)fake_now;
    CU_ASSERT(20.0 * (double)fake_readings < all_ns / 100);
    CU_ASSERT_DOUBLE_EQUAL(number(time_of(&trial, 0), "link") * 1e9, driver_ns, all_ns / 50);
    const json_t *busiest = json_array_get(field(profile_of(&trial, 0), "busiest"), 0);
    CU_ASSERT_STRING_EQUAL(json_string_value(field(busiest, "lp")), "7");
    double its_ns = 1000.0 / 50 * (double)trial_count(&trial, "events", "committed");
    double deviation = its_ns / sqrt(number(busiest, "samples"));
    CU_ASSERT(deviation < its_ns / 4);
    CU_ASSERT_DOUBLE_EQUAL(number(busiest, "ns"), its_ns, 3 * deviation);
    trial_free(&trial);
    plan_destroy(plan);
    scenario_destroy(scenario);
}

TEST_MAIN(TEST(time_adds_up_under_every_protocol), TEST(coasting_is_timed_and_changes_nothing),
          TEST(space_is_bounded_and_nothing_is_lost),
          TEST(a_stream_has_the_load_and_the_stragglers_that_were_set),
          TEST(every_protocol_keeps_the_pace), TEST(a_ranking_keeps_the_heavy_among_a_million),
          TEST(a_sample_of_turns_gives_the_true_shares))
