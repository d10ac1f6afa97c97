/* <linewarp/run.h>. All that could print, exit, take a signal or start DPDK happens in a child. */
#include "base/packed_json.h"
#include "config/config.h"
#include "runtime/json.h"
#include "runtime/launcher.h"
#include "runtime/run.h"
#include "runtime/uplink.h"
#include "sim/setup/loader.h"

#include <fenv.h>
#include <linewarp/run.h>
#include <locale.h>
#include <math.h>
#include <stdlib.h>
#include <unistd.h>

struct lw_outcome {
    struct run_result run;
    char *json; /* made when it is first asked for */
};

static struct scenario *read_scenario(const lw_run_options *options, struct error *error)
{
    if (!options->file == !options->text)
        fail(error, "lw_run needs a scenario: either .file or .text");
    else if (options->resume && !options->out)
        fail(error, "lw_run needs the .out folder to resume from");
    else if (options->model && options->model->interface_version > LW_INTERFACE_VERSION)
        fail(error,
             "the model was built for model interface %u, but this liblinewarp has interface %d",
             options->model->interface_version, LW_INTERFACE_VERSION);
    if (has_failed(error))
        return NULL;
    return options->file ? scenario_load(options->file, options->settings, error)
                         : scenario_parse(options->text, options->settings, error);
}

static void exit_at_once(int status, UNUSED void *context)
{
    fflush(NULL);
    _exit(status);
}

/* The caller's decimal comma or rounding mode would change results, and a model's exit() would tidy
 * away what the caller still uses. */
static void forget_caller(void)
{
    uselocale(LC_GLOBAL_LOCALE);
    setlocale(LC_ALL, "C");
    fesetenv(FE_DFL_ENV);
    on_exit(exit_at_once, NULL);
}

static struct run_result run_in_child(void *context, UNUSED uint32_t node)
{
    static const struct observer nobody;
    const lw_run_options *options = context;
    forget_caller();
    struct run_result result = {.status = STATUS_BAD_INPUT};
    struct run_request request = {.scenario = read_scenario(options, &result.error),
                                  .model = options->model,
                                  .out = options->out,
                                  .start = options->resume ? START_RESUMING : START_GUARDED,
                                  .observer = uplink_observer(&nobody)};
    return request.scenario ? run_scenario(&request) : result;
}

static bool is_cancelled(void *context)
{
    const lw_run_options *options = context;
    return options->cancelled && options->cancelled(options->context);
}

lw_outcome *lw_run(const lw_run_options *given, size_t size)
{
    lw_run_options options = {0};
    if (given)
        copy_extended(&options, sizeof options, given, size);
    lw_outcome *outcome = must_allocate(1, sizeof *outcome);
    outcome->run = launcher_run(
        &(struct launch){.node_count = 1,
                         .observer = {.context = options.context, .say = options.message},
                         .context = &options,
                         .run_node = run_in_child,
                         .is_cancelled = is_cancelled});
    return outcome;
}

lw_run_status lw_outcome_status(const lw_outcome *outcome)
{
    return (lw_run_status)outcome->run.status;
}

const char *lw_outcome_error(const lw_outcome *outcome)
{
    return outcome->run.error.message;
}

double lw_outcome_number(const lw_outcome *outcome, const char *path)
{
    const json_t *field = json_at(outcome->run.summary, path);
    return json_is_number(field) ? json_number_value(field) : NAN;
}

const char *lw_outcome_text(const lw_outcome *outcome, const char *path)
{
    return json_string_value(json_at(outcome->run.summary, path));
}

const char *lw_outcome_json(lw_outcome *outcome)
{
    size_t size;
    FILE *stream =
        outcome->run.summary && !outcome->json ? open_memstream(&outcome->json, &size) : NULL;
    if (stream) {
        json_write(stream, outcome->run.summary);
        fclose(stream);
    }
    return outcome->json;
}

void lw_outcome_free(lw_outcome *outcome)
{
    if (!outcome)
        return;
    json_decref(outcome->run.summary);
    free(outcome->json);
    free(outcome);
}
