#include "tools/linewarp/command/command.h"

#include "tools/linewarp/sweep/sweep.h"

#include <stdio.h>
#include <stdlib.h>

#define DEFAULT_OUT "linewarp-sweep"

static bool open_folder(struct folder *folder, const char *path, struct error *error)
{
    if (folder_holds(path, "summary.json"))
        return fail(error, "%s holds a single run; give --out another folder for the sweep", path);
    return folder_open(folder, path, EVERY_NODE, error);
}

static bool check_digests(const json_t *digests, struct error *error)
{
    json_t *mismatches = json_object_get(digests, "mismatches");
    json_int_t compared = json_integer_value(json_object_get(digests, "compared"));
    const char *a[2], *b[2];
    if (json_unpack(mismatches, "[[{ss ss} {ss ss}]]", "label", &a[0], "folder", &a[1], "label",
                    &b[0], "folder", &b[1]) == 0)
        return fail(error,
                    "digests that must agree differ in %zu of %lld comparisons, first between %s "
                    "(%s) and %s (%s); `linewarp verify` looks for the cause in the model",
                    json_array_size(mismatches), compared, a[0], a[1], b[0], b[1]);
    if (compared > 0)
        printf("Digests agree wherever they must (%lld compared).\n", compared);
    return true;
}

static bool check_runs(const struct sweep *sweep, struct error *error)
{
    for (uint32_t i = 0; i < sweep->point_count; i++) {
        if (sweep->points[i].status == POINT_FAILED) {
            char *label = point_label(sweep, i);
            fail(error, "%s failed: %s", label, sweep->points[i].error);
            free(label);
            return false;
        }
    }
    return true;
}

static enum exit_status conclude(const struct sweep *sweep, const char *out, struct error *error)
{
    json_t *json = sweep_to_json(sweep);
    tables_print(json);
    printf("\nresults.csv, sweep.json, sweep.csv and runs.csv are in %s\n", out);
    bool is_sound =
        check_digests(json_object_get(json, "digests"), error) && check_runs(sweep, error);
    bool is_complete = json_is_true(json_object_get(json, "complete"));
    json_decref(json);
    fflush(stdout);
    if (is_complete)
        return is_sound ? STATUS_DONE : STATUS_FAILED;
    console_say("interrupted; the same command goes on from here");
    return STATUS_INTERRUPTED;
}

/* A range of seeds asks for the model's results, which are the same in every run of a seed. */
static uint32_t default_repeat(const struct sweep *sweep)
{
    const struct axis *seeds = sweep_seeds(sweep);
    bool is_given = value_find_path(sweep->base->document, "sweep.repeat");
    return seeds && seeds->has_range && !is_given ? 1 : sweep->base->sweep.repeat;
}

static int run_sweep(const struct arguments *arguments)
{
    struct error error = {0};
    struct scenario *scenario = arguments_scenario(arguments, &error);
    if (!scenario)
        return console_error(&error, STATUS_BAD_INPUT);
    struct sweep sweep = {.base = scenario};
    struct sweep_options options = {.folder.marker = -1,
                                    .fresh = arguments_last(arguments, "fresh"),
                                    .quiet = arguments_last(arguments, "quiet")};
    const char *out = arguments_last(arguments, "out");
    int64_t repeat = 0;
    enum exit_status status = STATUS_BAD_INPUT;
    if (arguments_integer(arguments, "repeat", 1, MAX_REPEAT, &repeat, &error) &&
        sweep_read_axes(&sweep, arguments_all(arguments, "set"), arguments_all(arguments, "vary"),
                        &error) &&
        sweep_check_points(&sweep, &error) &&
        open_folder(&options.folder, out ? out : DEFAULT_OUT, &error)) {
        sweep.repeat = repeat ? (uint32_t)repeat : default_repeat(&sweep);
        status = sweep_run(&sweep, &options, &error) ? conclude(&sweep, options.folder.path, &error)
                                                     : STATUS_FAILED;
    }
    folder_close(&options.folder);
    sweep_destroy(&sweep);
    scenario_destroy(scenario);
    return console_error(&error, status);
}

const struct command sweep_command = {
    .name = "sweep",
    .operand = "SCENARIO",
    .summary = "run every combination of some keys' values, and compare them",
    .details = "Runs each combination several times, interleaved, and gives medians and spread in\n"
               "sweep.json and sweep.csv. Runs of the same model, seed and end must have the same "
               "digest.\n"
               "With --vary seed=1..30, results.csv has each result's mean and 95% confidence "
               "interval.\n"
               "After an interruption, the same command goes on where it was.",
    .options =
        {
            {"vary", "KEY=A,B,C",
             "the values to try for one key, or a range A..B; may be repeated"},
            SET_OPTION,
            HOSTS_OPTIONS,
            {"repeat", "N",
             "runs of each combination (default: sweep.repeat, or 3; 1 with seed=A..B)"},
            {"out", "DIR", "a new folder, or an earlier sweep's (default: " DEFAULT_OUT ")"},
            {"fresh", NULL, "run again what the folder already holds"},
            {"quiet", NULL, "show no progress"},
        },
    .run = run_sweep,
};
