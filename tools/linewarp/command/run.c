#include "tools/linewarp/command/command.h"

#include "config/config.h"
#include "runtime/federate/federates.h"
#include "tools/linewarp/closing.h"
#include "tools/linewarp/progress.h"

#include <unistd.h>

#define DEFAULT_OUT "linewarp-out"

static struct run_result run_federation(const struct arguments *arguments,
                                        const struct run_request *request)
{
    struct run_result result = {.status = STATUS_BAD_INPUT};
    if (!arguments_last(arguments, "out"))
        return federates_run(request, arguments_all(arguments, "set"));
    fail(&result.error, "a federation has no --out folder: each federate writes its own results");
    return result;
}

static int run(const struct arguments *arguments)
{
    struct run_result result = {.status = STATUS_BAD_INPUT};
    struct scenario *scenario = arguments_scenario(arguments, &result.error);
    const char *out = arguments_last(arguments, "out");
    struct run_request request = {.scenario = scenario,
                                  .out = out ? out : DEFAULT_OUT,
                                  .start = arguments_last(arguments, "resume") ? START_RESUMING
                                                                               : START_GUARDED,
                                  .quiet = arguments_last(arguments, "quiet"),
                                  .verbose = arguments_last(arguments, "verbose")};
    struct progress_display display = {.scenario = scenario};
    request.observer = request.quiet || !scenario || !scenario->model ? console_observer
                                                                      : progress_observer(&display);
    if (scenario && arguments_role(arguments, scenario, &request.role, &result.error))
        result = scenario->model ? run_scenario(&request) : run_federation(arguments, &request);
    if (display.due)
        console_clear_line();
    if (result.is_abandoned) {
        console_say("stopped without waiting for the workers; what was committed is kept");
        _exit(console_error(&result.error, result.status));
    }
    if (result.summary && result.status != STATUS_BAD_INPUT)
        summary_print(result.summary, result.is_saved ? request.out : NULL);
    json_decref(result.summary);
    scenario_destroy(scenario);
    return console_error(&result.error, result.status);
}

const struct command run_command = {
    .name = "run",
    .operand = "SCENARIO",
    .summary = "run a simulation",
    .details =
        "Runs the scenario, prints a closing report, and leaves output.txt and summary.json\n"
        "in the --out folder. It starts every node, here or on its host, unless --node, srun or\n"
        "mpirun makes it one of them. Ctrl-C stops all nodes and keeps what was committed.",
    .options =
        {
            SET_OPTION,
            HOSTS_OPTIONS,
            {"out", "DIR", "a new folder, or that of an earlier run (default: " DEFAULT_OUT ")"},
            {"resume", NULL, "go on from the newest snapshot in the --out folder"},
            NODE_OPTION,
            RUN_NAME_OPTION,
            {"quiet", NULL, "show no progress and no warnings"},
            VERBOSE_OPTION,
        },
    .run = run,
};
