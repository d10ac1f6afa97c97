/* Every point runs once before any runs again, so that a machine's drift falls on all alike. A
 * run's own summary.json is the only record that it is done. */
#include "tools/linewarp/sweep/sweep.h"

#include "base/clock.h"
#include "base/units.h"
#include "runtime/interrupt.h"
#include "runtime/launcher.h"
#include "runtime/run.h"
#include "tools/linewarp/console.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#define SAVE_INTERVAL (5 * SECOND)

static char *run_folder(const struct point *point, uint32_t round)
{
    return must_format("runs/%016" PRIx64 "-%u", point->identity, round + 1);
}

static void forget_runs(const struct sweep *sweep, const struct folder *folder)
{
    for (uint32_t i = 0; i < sweep->point_count; i++) {
        for (uint32_t round = 0; round < sweep->repeat; round++) {
            char *run = run_folder(&sweep->points[i], round);
            char *summary = must_format("%s/summary.json", run);
            folder_remove(folder, summary);
            free(summary);
            free(run);
        }
    }
}

/* Takes in the run of that round, if the folder holds it whole. */
static bool collect(struct sweep *sweep, struct point *point, uint32_t round, const char *out)
{
    char *run = run_folder(point, round), *path = must_format("%s/%s/summary.json", out, run);
    json_t *summary = json_load_file(path, 0, NULL);
    bool is_whole =
        json_is_string(json_object_get(summary, "digest")) && !json_object_get(summary, "error");
    if (is_whole) {
        json_array_append_new(point->runs, figures_of_run(summary, run));
        if (round + 1 == sweep->repeat)
            point->status = POINT_DONE;
        if (!sweep->origin)
            sweep->origin = json_pack("{sO* sO*}", "versions", json_object_get(summary, "versions"),
                                      "hardware", json_object_get(summary, "hardware"));
    }
    json_decref(summary);
    free(path);
    free(run);
    return is_whole;
}

/* Returns how many runs are left to do. */
static uint32_t collect_earlier_runs(struct sweep *sweep, const struct sweep_options *options)
{
    uint32_t left = 0, found = 0;
    for (uint32_t i = 0; i < sweep->point_count; i++) {
        struct point *point = &sweep->points[i];
        if (point->status == POINT_SKIPPED)
            continue;
        uint32_t round = 0;
        while (round < sweep->repeat && collect(sweep, point, round, options->folder.path))
            round++;
        found += round;
        left += sweep->repeat - round;
    }
    if (found > 0 && !options->quiet)
        console_say("%s already holds %u of the %u runs; --fresh would run them again",
                    options->folder.path, found, found + left);
    return left;
}

static struct run_result run_in_child(void *request, UNUSED uint32_t node)
{
    struct run_result result = run_scenario(request);
    result.summary = NULL; /* it is read from the folder */
    return result;
}

/* In a process of its own: a model that crashes costs one point, and no run warms the next. */
static void run_point(struct sweep *sweep, uint32_t index, uint32_t round, const char *out)
{
    struct point *point = &sweep->points[index];
    struct run_result result = {0};
    struct scenario *scenario = point_scenario(sweep, index, round, &result.error);
    char *run = run_folder(point, round), *path = must_format("%s/%s", out, run);
    struct run_request request = {.scenario = scenario,
                                  .out = path,
                                  .start = START_DISCARDING,
                                  .observer = console_observer,
                                  .quiet = true};
    if (scenario)
        result = launcher_run(
            &(struct launch){.node_count = 1, .context = &request, .run_node = run_in_child});
    if (!collect(sweep, point, round, out) && !interrupt_requested()) {
        fail(&result.error, "the run was interrupted");
        point->status = POINT_FAILED;
        point->error = must_format("%s", result.error.message);
    }
    free(path);
    free(run);
    scenario_destroy(scenario);
}

static void tell_progress(const struct sweep *sweep, uint32_t index, uint32_t done, uint32_t left,
                          uint64_t elapsed)
{
    char *label = point_label(sweep, index);
    if (done == 0)
        console_say("run 1 of %u: %s", left, label);
    else
        console_say("run %u of %u, about %s to go: %s", done + 1, done + left,
                    format_seconds((double)elapsed / SECOND * left / done).text, label);
    free(label);
}

static bool save(const struct sweep *sweep, const struct folder *folder, struct error *error)
{
    json_t *json = sweep_to_json(sweep);
    folder_remove(folder, "report.html");
    bool is_saved =
        folder_save_json(folder, "sweep.json", json, error) && tables_save(folder, json, error);
    json_decref(json);
    return is_saved;
}

bool sweep_run(struct sweep *sweep, const struct sweep_options *options, struct error *error)
{
    const struct folder *folder = &options->folder;
    interrupt_catch();
    if (options->fresh)
        forget_runs(sweep, folder);
    uint32_t left = collect_earlier_runs(sweep, options), done = 0, count = sweep->point_count;
    uint64_t started = clock_monotonic(), next_save = 0;
    for (uint32_t turn = 0; turn < sweep->repeat * count && !interrupt_requested(); turn++) {
        /* There and back, so that no point always follows the same one. */
        uint32_t round = turn / count, index = round % 2 ? count - 1 - turn % count : turn % count;
        const struct point *point = &sweep->points[index];
        if (point->status != POINT_UNFINISHED || json_array_size(point->runs) > round)
            continue;
        if (clock_monotonic() >= next_save) {
            if (!save(sweep, folder, error))
                return false;
            next_save = clock_monotonic() + SAVE_INTERVAL;
        }
        if (!options->quiet)
            tell_progress(sweep, index, done, left, clock_monotonic() - started);
        run_point(sweep, index, round, folder->path);
        left -= point->status == POINT_FAILED ? sweep->repeat - round : 1;
        done++;
    }
    return save(sweep, folder, error);
}
