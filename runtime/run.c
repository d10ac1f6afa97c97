#include "runtime/run.h"

#include "base/clock.h"
#include "config/config.h"
#include "runtime/interim.h"
#include "runtime/interrupt.h"
#include "runtime/launcher.h"
#include "runtime/limits.h"
#include "runtime/remote/hosts.h"
#include "runtime/remote/remote.h"
#include "runtime/remote/resume.h"
#include "runtime/setup.h"
#include "runtime/snapshot_writer.h"
#include "runtime/summary.h"
#include "runtime/uplink.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>

#define NODE_DESCRIPTORS 18 /* for the run's files and DPDK */

bool run_check_machine(const struct run_request *request, struct error *error)
{
    const struct scenario *scenario = request->scenario;
    if (!run_uses_dataplane(scenario) || run_is_remote(request))
        return true;
    if (!limits_allow_descriptors(NODE_DESCRIPTORS + 2 * scenario->cluster.workers, error))
        return false;
    for (uint32_t node = 0; node < scenario->cluster.node_count; node++) {
        struct dataplane_options options = node_dataplane_options(request, node);
        bool is_here = !request->role.is_one_node || node == request->role.node;
        if (is_here && !dataplane_check(&options, error))
            return false;
    }
    return true;
}

bool run_settle(struct run_request *request, struct scenario **settled, struct error *error)
{
    struct role *role = &request->role;
    *settled = NULL;
    if (!role->is_one_node) {
        uint64_t name;
        CHECK(getrandom(&name, sizeof name, 0) == sizeof name);
        snprintf(role->rendezvous, sizeof role->rendezvous, "%016" PRIx64, name);
    }
    if (request->scenario->cluster.nodes->port != PORT_UDP ||
        !run_uses_dataplane(request->scenario) || run_is_remote(request) || request->is_launched)
        return true;
    *settled = hosts_settle_here(request->scenario, !role->is_one_node, error);
    request->scenario = *settled;
    return *settled != NULL;
}

/* Such as how many of its inputs the model had to assume. */
static void tell_notes(const struct run *run)
{
    json_t *description = plan_describe(run->plan), *note;
    size_t i;
    json_array_foreach(json_object_get(description, "notes"), i, note)
        observer_say(&run->request.observer, "note: %s", json_string_value(note));
    json_decref(description);
}

static bool open_folder(struct run *run, struct error *error)
{
    const struct run_request *request = &run->request;
    uint32_t node = request->role.is_one_node ? request->role.node : EVERY_NODE;
    return !request->out ||
           (folder_open(&run->folder, request->out, node, error) && resume_check(request, error));
}

/* All bad input is found here, before anything in the folder changes. */
static bool prepare(struct run *run, struct error *error)
{
    const struct run_request *request = &run->request;
    run->plan = setup_plan(request, error);
    if (!run->plan || !run_check_machine(request, error) || !open_folder(run, error) ||
        (request->out && !snapshot_writer_prepare(request, run->plan, error)))
        return false;
    if (request->role.node == 0)
        tell_notes(run);
    return true;
}

/* Nobody can go on without a node that broke. After a run's end the rest get time to leave. */
static struct run_result run_launched(struct run *run, uint32_t node)
{
    struct run_result result = node_run(run, node);
    bool is_broken = result.is_abandoned || !run->simulated || result.status == STATUS_BAD_INPUT;
    result.ends_launch =
        !result.is_left_out && (is_broken || result.is_leader || result.status == STATUS_FAILED);
    result.grace_ns = is_broken && (result.is_leader || !run->simulated || result.is_abandoned)
                          ? 0
                          : TIME_TO_LEAVE;
    return result;
}

static struct run_result run_forked(void *context, uint32_t node)
{
    struct run *run = context;
    const struct observer launchers = run->request.observer;
    run->request.observer = uplink_observer(&launchers);
    run->request.is_launched = true;
    if (run->launch.restarts > 0)
        run->request.start = START_RESUMING;
    struct run_result result = run_launched(run, node);
    if (uplink_is_cut() && run->has_begun) {
        summary_conclude(run, &result);
        if (has_failed(&result.error))
            observer_say(&launchers, "%s", result.error.message);
    }
    return result;
}

static bool wants_interim(void *run)
{
    return interim_is_requested(run);
}

static void take_interim(void *run, json_t *summary)
{
    interim_answer(run, summary);
}

static struct run_result launch(struct run *run)
{
    struct run_request *request = &run->request;
    const struct scenario *scenario = request->scenario;
    struct launch *launch = &run->launch;
    *launch = (struct launch){
        .node_count = run_uses_dataplane(scenario) ? scenario->cluster.node_count : 1,
        .observer = request->observer,
        .context = run,
        .run_node = run_forked,
        .wants_interim = wants_interim,
        .take_interim = take_interim,
        .most_restarts = run_recovers(request) ? scenario->snapshots.restarts : 0,
        .outlives_nodes = run_recovers(request) && scenario_outlives_nodes(scenario),
        .timeout_ns = scenario->cluster.timeout_ns};
    request->is_restartable = launch->most_restarts > 0 || launch->outlives_nodes;
    struct remote_options hosts = {request, "run", request->out ? &run->folder : NULL,
                                   .needs_all =
                                       !launch->outlives_nodes || request->start != START_RESUMING};
    launch->hosts = run_is_remote(request) ? &hosts : NULL;
    struct run_result result = launcher_run(launch);
    launch->hosts = NULL;
    run->has_begun = launch->has_begun;
    return result;
}

static bool prepare_remote(struct run *run, struct error *error)
{
    const struct scenario *scenario = run->request.scenario;
    if (!scenario->model)
        return fail(error, "this needs a model, and the scenario is a federation");
    if (setup_linked_model(&run->request))
        return fail(error, "a model that is linked into a program cannot be sent to other hosts; "
                           "build it as a plug-in");
    return open_folder(run, error);
}

static struct run_result execute(struct run *run)
{
    const struct run_request *request = &run->request;
    struct run_result result = {.status = STATUS_BAD_INPUT, .ends_launch = true};
    interrupt_catch();
    if (!(run_is_remote(request) ? prepare_remote : prepare)(run, &result.error)) {
        result.status = interrupt_requested() ? STATUS_INTERRUPTED : result.status;
        return result;
    }
    if (request->is_launched)
        return run_launched(run, request->role.node);
    bool launches = run_is_remote(request) ||
                    (run_uses_dataplane(request->scenario) && !request->role.is_one_node);
    result = launches ? launch(run) : node_run(run, request->role.node);
    if (request->out && result.status == STATUS_DONE)
        resume_note_finished(request, &run->folder);
    if (run->has_begun) {
        summary_conclude(run, &result);
    } else {
        json_decref(result.summary);
        result.summary = NULL;
    }
    return result;
}

struct run_result run_scenario(const struct run_request *request)
{
    if (request->role.node > 0 && !run_uses_dataplane(request->scenario)) {
        observer_say(&request->observer,
                     "node %u has nothing to do: this scenario runs on node 0 alone",
                     request->role.node);
        return (struct run_result){.status = STATUS_DONE};
    }
    /* Not on the stack: abandoned workers go on using it. */
    struct run *run = must_allocate(1, sizeof *run);
    *run = (struct run){.request = *request,
                        .folder.marker = -1,
                        .started_at = time(NULL),
                        .started = clock_monotonic()};
    struct run_result result = {.status = STATUS_BAD_INPUT};
    if (!request->is_launched) {
        /* The nodes tell all, so that the summary has it, and here it is kept from a quiet caller.
         */
        run->remarks = must_allocate(1, sizeof *run->remarks);
        run->request.observer = remarks_open(run->remarks, request->observer, request->quiet);
        run->request.quiet = false;
    }
    struct scenario *settled;
    if (run_settle(&run->request, &settled, &result.error))
        result = execute(run);
    if (result.is_abandoned)
        return result;
    folder_close(&run->folder);
    plan_destroy(run->plan);
    scenario_destroy(settled);
    if (run->remarks)
        remarks_close(run->remarks);
    free(run->remarks);
    free(run);
    return result;
}
