#include "tools/linewarp/command/command.h"

#include "base/units.h"
#include "config/config.h"
#include "tools/linewarp/calibrate/calibrate.h"

#include <stdio.h>
#include <stdlib.h>

#define MOST_SPREAD 0.5

static void print_check(const char *layout, const struct layout_costs *costs)
{
    printf("# %s: %s events a second; forecast %s (%+.0f%%)\n", layout,
           format_amount(costs->real_rate).text, format_amount(costs->forecast_rate).text,
           100 * (costs->forecast_rate / costs->real_rate - 1));
}

static int run_calibration(const struct arguments *arguments)
{
    struct error error = {0};
    struct scenario *scenario = arguments_scenario(arguments, &error);
    struct calibration costs;
    enum exit_status status = STATUS_BAD_INPUT;
    int64_t repeat = 5;
    if (scenario &&
        arguments_integer(arguments, "repeat", 1, MOST_CALIBRATION_REPEATS, &repeat, &error)) {
        if (console_width())
            console_say("calibrating; let nothing else run meanwhile");
        status = calibrate(scenario, (uint32_t)repeat, &costs, &error);
    }
    if (status == STATUS_DONE) {
        char *yaml = calibration_to_yaml(&costs);
        printf("virtual: %s\n", yaml);
        free(yaml);
        print_check("two workers", &costs.local);
        print_check("two nodes", &costs.remote);
        if (costs.spread > MOST_SPREAD)
            console_say("warning: equal runs differed by up to %.0f%%; is the machine busy?",
                        100 * costs.spread);
    }
    scenario_destroy(scenario);
    return console_error(&error, status);
}

const struct command calibrate_command = {
    .name = "calibrate",
    .operand = "SCENARIO",
    .summary = "measure this machine's costs, for forecasts on the virtual cluster",
    .details =
        "Runs the scenario and some probes on two cores, and prints a `virtual` section to add to\n"
        "a scenario, with the error of its forecast for those two cores. The scenario runs many\n"
        "times: give it two workers' share of the model, and an end that takes under a second.",
    .options = {SET_OPTION, {"repeat", "N", "runs of each measurement (default: 5)"}},
    .run = run_calibration,
};
