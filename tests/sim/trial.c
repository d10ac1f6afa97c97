#include "trial.h"

#include "sim/setup/model.h"
#include "sim/virtual/cluster.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MOST_SETTINGS 32

static char latest_settings[1024];

void (*trial_adapt_plan)(struct plan *plan);
void (*trial_adapt_host)(const struct plan *plan, struct host *host);

static size_t keep_output(void *streams, enum run_file file, const char *text, size_t size)
{
    return fwrite(text, 1, size, ((FILE **)streams)[file]);
}

static struct scenario *load(const char *yaml, const char *words, struct error *error)
{
    const char *settings[MOST_SETTINGS + 1] = {"cluster.port=virtual"};
    char *copy = must_format("%s", words), *rest = NULL;
    size_t count = 1;
    for (char *word = strtok_r(copy, " ", &rest); word; word = strtok_r(NULL, " ", &rest)) {
        CHECK(count < MOST_SETTINGS);
        settings[count++] = word;
    }
    struct scenario *scenario = scenario_parse(yaml, settings, error);
    free(copy);
    return scenario;
}

static struct plan *plan_of(const lw_model *model, const struct scenario *scenario,
                            struct error *error)
{
    if (!scenario)
        return NULL;
    return model ? plan_create_for(model_build_from(model, scenario, error), scenario, error)
                 : plan_create(scenario, error);
}

static struct {
    frame_watcher *watcher;
    const struct plan *plan;
    struct machine_factory factory;
    struct wire wires[MAX_WORKERS];
} tap;

void trial_watch(frame_watcher *watcher)
{
    tap.watcher = watcher;
}

static void send_watched(void *driver, uint32_t to, const void *frame, size_t size)
{
    const struct wire *wire = driver;
    tap.watcher(tap.plan, (uint32_t)(wire - tap.wires), to, frame);
    wire->send(wire->driver, to, frame, size);
}

static size_t limit_watched(void *driver, uint32_t to)
{
    const struct wire *wire = driver;
    return wire->frame_limit(wire->driver, to);
}

static struct machine create_watched(UNUSED void *context, uint32_t worker, struct wire wire)
{
    tap.wires[worker] = wire;
    wire.driver = &tap.wires[worker];
    wire.send = send_watched;
    wire.frame_limit = limit_watched;
    return tap.factory.create(tap.factory.context, worker, wire);
}

static struct machine_factory watched(const struct plan *plan, struct machine_factory factory)
{
    tap.plan = plan;
    tap.factory = factory;
    return tap.watcher ? (struct machine_factory){.create = create_watched} : factory;
}

struct trial trial_run(const lw_model *model, const char *yaml, const char *settings, ...)
{
    va_list arguments;
    va_start(arguments, settings);
    vsnprintf(latest_settings, sizeof latest_settings, settings, arguments);
    va_end(arguments);

    struct trial trial = {.outcome = {.reason = STOP_FAILED, .refused = true}};
    struct scenario *scenario = load(yaml, latest_settings, &trial.outcome.error);
    struct plan *plan = plan_of(model, scenario, &trial.outcome.error);
    FILE *streams[] = {open_memstream(&trial.output, &trial.output_size),
                       open_memstream(&trial.trace, &trial.trace_size),
                       open_memstream(&trial.series, &trial.series_size)};
    if (plan && trial_adapt_plan)
        trial_adapt_plan(plan);
    if (plan) {
        struct host host = {.context = streams, .nonce = 1, .write_output = keep_output};
        if (trial_adapt_host)
            trial_adapt_host(plan, &host);
        struct simulation *simulation = simulation_create(plan, &host);
        virtual_cluster_run(scenario, watched(plan, simulation_factory(simulation)));
        trial.outcome = simulation_finish(simulation);
    }
    for (enum run_file file = 0; file < RUN_FILE_COUNT; file++)
        fclose(streams[file]);
    plan_destroy(plan);
    if (scenario)
        scenario_destroy(scenario);
    return trial;
}

struct trial trial_oracle(const lw_model *model, const char *yaml)
{
    struct trial oracle = trial_run(model, yaml, "sync.protocol=sequential");
    if (oracle.outcome.refused)
        printf("\nrefused: %s\n", oracle.outcome.error.message);
    CU_ASSERT_FALSE_FATAL(oracle.outcome.refused);
    return oracle;
}

void trial_free(struct trial *trial)
{
    json_decref(trial->outcome.summary);
    free(trial->output);
    free(trial->trace);
    free(trial->series);
}

static bool same_field(const struct trial *a, const struct trial *b, const char *name)
{
    return json_equal(json_object_get(a->outcome.summary, name),
                      json_object_get(b->outcome.summary, name));
}

static bool same_text(const char *a, size_t a_size, const char *b, size_t b_size)
{
    return a_size == b_size && (a_size == 0 || memcmp(a, b, a_size) == 0);
}

static const char *difference(const struct trial *trial, const struct trial *oracle)
{
    if (strcmp(trial->outcome.error.message, oracle->outcome.error.message) != 0)
        return "error";
    static const char *const fields[] = {"stop_reason", "digest", "simulated_ticks", "results"};
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        if (!same_field(trial, oracle, fields[i]))
            return fields[i];
    if (!same_text(trial->output, trial->output_size, oracle->output, oracle->output_size))
        return "output";
    if (!same_text(trial->trace, trial->trace_size, oracle->trace, oracle->trace_size))
        return "trace";
    if (!same_text(trial->series, trial->series_size, oracle->series, oracle->series_size))
        return "series";
    static const char *const counts[] = {"committed", "discarded"};
    for (size_t i = 0; i < COUNT_OF(counts) && oracle->outcome.reason != STOP_FAILED; i++)
        if (trial_count(trial, "events", counts[i]) != trial_count(oracle, "events", counts[i]))
            return counts[i];
    return NULL;
}

bool trial_agrees(const struct trial *trial, const struct trial *oracle)
{
    const char *what = difference(trial, oracle);
    if (what)
        printf("\n%s differs with %s (\"%s\")\n", what, latest_settings,
               trial->outcome.error.message);
    return !what;
}

static uint64_t figure(const json_t *object, const char *section, const char *name)
{
    const json_t *value =
        json_object_get(section ? json_object_get(object, section) : object, name);
    if (!json_is_integer(value))
        CU_FAIL("the summary lacks a figure");
    return (uint64_t)json_integer_value(value);
}

uint64_t trial_count(const struct trial *trial, const char *section, const char *name)
{
    return figure(trial->outcome.summary, section, name);
}

uint64_t trial_worker_count(const struct trial *trial, size_t worker, const char *section,
                            const char *name)
{
    return figure(json_array_get(json_object_get(trial->outcome.summary, "workers"), worker),
                  section, name);
}

bool trial_failed_with(const struct trial *trial, const char *words)
{
    bool found =
        trial->outcome.reason == STOP_FAILED && strstr(trial->outcome.error.message, words);
    if (!found)
        printf("\nno \"%s\" in \"%s\"\n", words, trial->outcome.error.message);
    return found;
}

struct error trial_verify(const lw_model *model, const char *yaml)
{
    struct error error = {0};
    struct scenario *scenario = load(yaml, "", &error);
    struct plan *plan = plan_of(model, scenario, &error);
    CU_ASSERT_PTR_NOT_NULL_FATAL(plan);
    uint64_t events = 0;
    if (simulation_verify(plan, &(struct host){0}, &events, &error))
        CU_ASSERT(events > 0);
    plan_destroy(plan);
    scenario_destroy(scenario);
    return error;
}

unsigned soak_factor(void)
{
    const char *factor = getenv("LINEWARP_SOAK");
    return factor ? (unsigned)max_u64(strtoul(factor, NULL, 10), 1) : 1;
}
