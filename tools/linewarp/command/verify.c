#include "tools/linewarp/command/command.h"

#include "base/units.h"
#include "config/config.h"
#include "runtime/driver.h"
#include "runtime/interrupt.h"
#include "runtime/limits.h"
#include "runtime/setup.h"

#include <stdio.h>
#include <stdlib.h>

struct verification {
    struct plan *plan;
    uint64_t events;
    struct error error;
};

static size_t drop_output(UNUSED void *context, UNUSED enum run_file file, UNUSED const char *text,
                          size_t size)
{
    return size;
}

static bool is_interrupted(UNUSED void *context)
{
    return interrupt_requested();
}

static void *verify_events(void *argument)
{
    struct verification *verification = argument;
    struct host host = {.write_output = drop_output, .is_interrupted = is_interrupted};
    simulation_verify(verification->plan, &host, &verification->events, &verification->error);
    return NULL;
}

static enum exit_status verify_plan(struct verification *verification)
{
    pthread_t thread;
    interrupt_catch();
    CHECK(pthread_create(&thread, NULL, verify_events, verification) == 0);
    while (!thread_join_within(thread, WATCHDOG_INTERVAL)) {
        console_attend_handlers();
        if (interrupt_insisted())
            _Exit(STATUS_INTERRUPTED);
    }
    if (has_failed(&verification->error))
        return STATUS_FAILED;
    printf("%s %s events were undone and run again, and each did the same both times.\n",
           interrupt_requested() ? "Interrupted. So far" : "Verified:",
           format_count(verification->events).text);
    return interrupt_requested() ? STATUS_INTERRUPTED : STATUS_DONE;
}

static int verify(const struct arguments *arguments)
{
    struct verification verification = {0};
    enum exit_status status = STATUS_BAD_INPUT;
    struct scenario *scenario = arguments_scenario(arguments, &verification.error);
    if (scenario && limits_divide_address_space(scenario, 1, &verification.error))
        verification.plan =
            setup_plan(&(struct run_request){.scenario = scenario, .observer = console_observer},
                       &verification.error);
    if (verification.plan) {
        status = verify_plan(&verification);
        plan_destroy(verification.plan);
    }
    scenario_destroy(scenario);
    return console_error(&verification.error, status);
}

const struct command verify_command = {
    .name = "verify",
    .operand = "SCENARIO",
    .summary = "undo and redo every event; name the first that misbehaves",
    .details = "Runs the model on one core, undoing and redoing every event, and names the first\n"
               "that does not do the same both times. Such a model cannot be run optimistically.\n"
               "The exit status is 1 if there is one.",
    .options = {SET_OPTION},
    .run = verify,
};
