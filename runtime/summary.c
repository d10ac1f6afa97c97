#include "runtime/summary.h"

#include "base/clock.h"
#include "base/stage.h"
#include "config/config.h"
#include "runtime/json.h"
#include "sim/sync/protocol.h"

#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/utsname.h>
#include <unistd.h>

#define SUMMARY_FORMAT 1

static json_t *processor_name(void)
{
    FILE *file = fopen("/proc/cpuinfo", "re");
    char line[256], name[sizeof line] = "unknown";
    while (file && fgets(line, sizeof line, file) &&
           sscanf(line, "model name : %255[^\n]", name) != 1)
        continue;
    if (file)
        fclose(file);
    return text_to_json(name);
}

json_t *summary_describe_hardware(void)
{
    struct utsname system;
    uname(&system);
    glob_t numa_nodes = {0};
    glob("/sys/devices/system/node/node[0-9]*", GLOB_NOSORT, NULL, &numa_nodes);
    json_t *hardware = json_pack("{so so ss sI sI sI so}", "host", text_to_json(system.nodename),
                                 "cpu", processor_name(), "architecture", system.machine, "cores",
                                 (json_int_t)sysconf(_SC_NPROCESSORS_ONLN), "numa_nodes",
                                 (json_int_t)max_u64(numa_nodes.gl_pathc, 1), "memory_bytes",
                                 (json_int_t)sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE),
                                 "kernel", text_to_json(system.release));
    globfree(&numa_nodes);
    return hardware;
}

/* What is known of a run whose workers never reported their end. */
static json_t *last_known(const struct progress *progress)
{
    return json_pack("{si sn ss sf s{sI sI si} s{si si} s[] s{}}", "format", SUMMARY_FORMAT,
                     "digest", "stop_reason", "interrupted", "run_seconds", 0.0, "events",
                     "committed", (json_int_t)progress->committed, "processed",
                     (json_int_t)progress->processed, "rolled_back", 0, "link", "frames_sent", 0,
                     "retransmitted", 0, "workers", "results");
}

/* Too large for the summary, and not for people to read. */
static void move_out_profile(const struct run *run, struct run_result *result)
{
    char *text = json_dumps(json_object_get(result->summary, "profile"), JSON_COMPACT);
    if (text && run->request.out &&
        !folder_save(&run->folder, "profile.json", text, &result->error))
        result->status = STATUS_FAILED;
    free(text);
    json_object_del(result->summary, "profile");
}

void summary_describe_run(const struct run *run, json_t *summary)
{
    const struct scenario *scenario = run->request.scenario;
    report_count(summary, "format", SUMMARY_FORMAT);
    report_count(json_object_get(summary, "snapshots"), "restarts", run->launch.restarts);

    char date[32];
    strftime(date, sizeof date, "%FT%TZ", gmtime_r(&run->started_at, &(struct tm){0}));
    bool is_virtual = run_is_virtual(scenario);
    json_object_update_new(
        summary, json_pack("{ss sf ss so so s{ss ss ss}}", "clock", is_virtual ? "virtual" : "real",
                           "wall_seconds", (double)(clock_monotonic() - run->started) / SECOND,
                           "started", date, "scenario_file", text_to_json(scenario->path),
                           "scenario", scenario_to_json(scenario), "versions", "linewarp",
                           LINEWARP_VERSION, "dpdk", dataplane_version(), "compiler", __VERSION__));
    json_object_update_missing_new(summary,
                                   json_pack("{so}", "hardware", summary_describe_hardware()));
    if (run->remarks)
        remarks_report(run->remarks, summary);
}

void summary_conclude(const struct run *run, struct run_result *result)
{
    stage_set("writing the summary", 0, 0);
    json_t *summary = last_known(&run->launch.progress);
    json_object_update(summary, result->summary);
    json_decref(result->summary);
    result->summary = summary;
    if (has_failed(&result->error)) {
        json_object_set_new(summary, "stop_reason", json_string("failed"));
        json_object_set_new(summary, "error", text_to_json(result->error.message));
    }

    summary_describe_run(run, summary);
    move_out_profile(run, result);
    result->is_saved =
        run->request.out && folder_save_json(&run->folder, "summary.json", summary, &result->error);
    if (run->request.out && !result->is_saved)
        result->status = STATUS_FAILED;
}

void summary_add_nodes(json_t *summary, const json_t *nodes)
{
    json_t *all = json_at(summary, "nodes"), *node;
    size_t i;
    json_array_foreach(nodes, i, node)
    {
        size_t place = 0;
        while (place < json_array_size(all) &&
               count_at(json_array_get(all, place), "node") < count_at(node, "node"))
            place++;
        if (json_equal(json_at(json_array_get(all, place), "node"), json_at(node, "node")))
            json_array_set(all, place, node);
        else
            json_array_insert(all, place, node);
    }
}

void summary_collect_nodes(json_t *summary)
{
    json_t *nodes = json_array(), *worker;
    size_t i;
    json_array_foreach(json_at(summary, "workers"), i, worker)
    {
        json_t *node = json_at(worker, "driver.0"),
               *last = json_array_get(nodes, json_array_size(nodes) - 1);
        if (json_equal(json_at(last, "node"), json_at(node, "node")))
            json_array_extend(json_at(last, "workers"), json_at(node, "workers"));
        else
            json_array_append(nodes, node);
        json_object_del(worker, "driver");
    }
    json_object_set_new(summary, "nodes", nodes);
}
