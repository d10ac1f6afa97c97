#include "tools/linewarp/command/command.h"

#include "base/units.h"
#include "config/config.h"
#include "runtime/remote/hosts.h"
#include "tools/linewarp/stress/stress.h"

#include <sched.h>

#define DEFAULT_RUNS 100

static int64_t usable_cores(void)
{
    cpu_set_t cores;
    return sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores) : 1;
}

/* By default it outlasts cluster.timeout, whose errors say more than a hang does. */
static bool read_patience(const struct arguments *arguments, struct stress *stress,
                          struct error *error)
{
    char flag[] = "--patience";
    struct value value = {
        .key = flag, .text = (char *)arguments_last(arguments, "patience"), .file = "command line"};
    uint64_t timeout = stress->scenario->cluster.timeout_ns;
    stress->patience_ns = max_u64(add_saturating(timeout, timeout), 20 * SECOND);
    return !value.text ||
           (value_duration(&value, FEMTOSECONDS_PER_NANOSECOND, &stress->patience_ns, error) &&
            (stress->patience_ns > 0 || value_expected(&value, error, "more than 0")));
}

static bool read_options(const struct arguments *arguments, struct stress *stress,
                         struct error *error)
{
    const struct scenario *scenario = stress->scenario;
    stress->is_replay = arguments_last(arguments, "replay");
    bool wants_real_ports = arguments_last(arguments, "real-ports") || scenario_has_hosts(scenario);
    bool has_real_ports = scenario->cluster.nodes->port != PORT_VIRTUAL;
    stress->uses_real_ports = has_real_ports && (wants_real_ports || stress->is_replay ||
                                                 settings_touch(stress->given, "cluster.port"));
    if (wants_real_ports && !has_real_ports)
        return fail(error, "--real-ports needs a cluster.port other than virtual");
    if (!stress->is_replay && settings_touch(stress->given, "sync.protocol") &&
        scenario->sync.protocol == PROTOCOL_SEQUENTIAL)
        return fail(error, "trials are held to the sequential run, so they need another protocol");

    int64_t runs = stress->is_replay ? 1 : DEFAULT_RUNS, seed = 1;
    int64_t jobs = stress->uses_real_ports ? 1 : usable_cores();
    if (!arguments_integer(arguments, "runs", 1, INT64_MAX, &runs, error) ||
        !arguments_integer(arguments, "seed", 0, INT64_MAX, &seed, error) ||
        !arguments_integer(arguments, "jobs", 1, TRIALS_PER_SERIES, &jobs, error))
        return false;
    if (stress->uses_real_ports && jobs > 1)
        return fail(error, "trials on real ports share cores and devices, so --jobs must be 1");
    stress->runs = (uint64_t)runs;
    stress->seed = (uint64_t)seed;
    stress->jobs = (uint32_t)jobs;
    return read_patience(arguments, stress, error);
}

static int run(const struct arguments *arguments)
{
    struct error error = {0};
    enum exit_status status = STATUS_BAD_INPUT;
    const char *const *given = arguments_all(arguments, "set");
    struct scenario *scenario = scenario_load(arguments->operand, given, &error);
    struct stress stress = {.scenario = scenario};
    char **hosts = NULL;
    if (scenario && arguments_hosts(arguments, scenario, &hosts, &error)) {
        /* Each trial reads the scenario anew, and so does the command that replays it. */
        stress.given = settings_from_words(given);
        if (hosts)
            json_object_update_new(stress.given, settings_from_words((const char *const *)hosts));
        if (read_options(arguments, &stress, &error))
            status = stress_run(&stress, &error);
    }
    words_free(hosts);
    json_decref(stress.given);
    scenario_destroy(scenario);
    return console_error(&error, status);
}

const struct command stress_command = {
    .name = "stress",
    .operand = "SCENARIO",
    .summary = "try a scenario under many protocols, layouts and faults",
    .details =
        "Runs seeded trials on the virtual cluster, each with its own protocol, layout, engine\n"
        "settings and faults, and holds each to the sequential run. A key given by --set is\n"
        "not varied. It ends with a count of what was survived, or with a shrunk failing case,\n"
        "the command that replays it, and exit status 1.",
    .options =
        {
            SET_OPTION,
            HOSTS_OPTIONS,
            {"runs", "N", "how many trials (default: 100)"},
            {"seed", "S", "fixes all trials (default: 1)"},
            {"jobs", "N", "trials at a time, up to 32 (default: one for each core)"},
            {"patience", "TIME", "with a trial that commits nothing (default: 20s or more)"},
            {"real-ports", NULL, "use the scenario's own nodes and ports"},
            {"replay", NULL, "vary nothing: hold the scenario as it is set to the sequential run"},
        },
    .run = run,
};
