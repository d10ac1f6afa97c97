#include "runtime/run.h"

#include "base/clock.h"
#include "config/config.h"
#include "runtime/interrupt.h"
#include "runtime/json.h"
#include "runtime/snapshot_writer.h"
#include "runtime/summary.h"

#include <inttypes.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

bool run_check_machine(const struct run_request *request, struct error *error)
{
    const struct scenario *scenario = request->scenario;
    for (uint32_t node = 0; run_uses_dataplane(scenario) && node < scenario->cluster.node_count;
         node++) {
        struct dataplane_options options = node_dataplane_options(request, node);
        bool is_here = !request->role.is_one_node || node == request->role.node;
        if (is_here && !dataplane_check(&options, error))
            return false;
    }
    return true;
}

struct launched_run {
    struct run *run;
    pid_t launcher;
};

static json_t *run_launched_node(void *context, uint32_t node)
{
    const struct launched_run *launched = context;
    struct run *run = launched->run;
    if (run->board->orders.restarts > 0)
        run->request.start = START_RESUMING;
    struct run_result result = node_run(run, node);
    /* Nobody can go on without a node that broke. After a run's end the rest get time to leave. */
    if (run->abandoned || !run->simulated)
        run->board->orders.give_up = true;
    else if ((node == 0 && !run->most_restarts) || result.status == STATUS_FAILED)
        run->board->orders.give_up_at = clock_monotonic() + TIME_TO_LEAVE;
    if (getppid() != launched->launcher && node == 0 && run->board->began) {
        summary_conclude(run, &result);
        console_error(&result.error, result.status);
    }
    return run_result_to_json(result);
}

json_t *run_result_to_json(struct run_result result)
{
    return json_pack("{si so so*}", "status", result.status, "error",
                     text_to_json(result.error.message), "summary", result.summary);
}

/* The first error explains the rest, so it is the only one told. */
struct run_result run_launch(const struct launch *launch)
{
    struct run_result result = {.status = STATUS_FAILED};
    struct error death = {0};
    json_t *answers = launcher_run(launch, &death), *answer;
    size_t node;
    json_array_foreach(answers, node, answer)
    {
        const char *message = text_at(answer, "error");
        bool is_first_error = *message && !has_failed(&result.error);
        if (node == 0 || is_first_error)
            result.status = (enum exit_status)count_at(answer, "status");
        if (is_first_error)
            fail(&result.error, "%s", message);
        json_t *summary = json_object_get(answer, "summary");
        if (node == 0)
            result.summary = json_incref(summary);
        else
            json_array_extend(json_object_get(result.summary, "nodes"),
                              json_object_get(summary, "nodes"));
    }
    if (has_failed(&death) && !has_failed(&result.error))
        result = (struct run_result){.status = STATUS_FAILED, .error = death};
    json_decref(answers);
    return result;
}

static struct run_result launch_nodes(struct run *run)
{
    struct launched_run launched = {run, getpid()};
    run->most_restarts =
        run_recovers(&run->request) ? run->request.scenario->snapshots.restarts : 0;
    return run_launch(&(struct launch){.node_count = run->request.scenario->cluster.node_count,
                                       .orders = &run->board->orders,
                                       .context = &launched,
                                       .run_node = run_launched_node,
                                       .most_restarts = run->most_restarts});
}

/* Such as how many of its inputs the model had to assume. */
static void tell_notes(const struct plan *plan)
{
    json_t *description = plan_describe(plan), *note;
    size_t i;
    json_array_foreach(json_object_get(description, "notes"), i, note)
        console_say("note: %s", json_string_value(note));
    json_decref(description);
}

static struct run_result execute(struct run *run)
{
    const struct run_request *request = &run->request;
    bool launches = run_uses_dataplane(request->scenario) && !request->role.is_one_node;
    if (!request->quiet && request->role.node == 0)
        tell_notes(run->plan);
    run->board = request->board ? request->board : child_share(sizeof *run->board);
    interrupt_catch();
    struct run_result result = launches ? launch_nodes(run) : node_run(run, request->role.node);
    if (run->board->began) {
        summary_conclude(run, &result);
    } else {
        json_decref(result.summary);
        result.summary = NULL;
    }
    if (run->abandoned) {
        console_say("stopped without waiting for the workers; what was committed is kept");
        _exit(console_error(&result.error, result.status));
    }
    if (!request->board)
        munmap(run->board, sizeof *run->board);
    return result;
}

struct run_result run_scenario(const struct run_request *request)
{
    const struct scenario *scenario = request->scenario;
    struct run run = {.request = *request,
                      .folder.marker = -1,
                      .started_at = time(NULL),
                      .started = clock_monotonic()};
    struct role *role = &run.request.role;
    if (role->node > 0 && !run_uses_dataplane(scenario)) {
        console_say("node %u has nothing to do: this scenario runs on node 0 alone", role->node);
        return (struct run_result){.status = STATUS_DONE};
    }
    if (!role->is_one_node)
        snprintf(role->rendezvous, sizeof role->rendezvous, "%x-%" PRIx64, (unsigned)getpid(),
                 run.started % (UINT64_C(1) << 48));

    struct run_result result = {.status = STATUS_BAD_INPUT};
    struct error *error = &result.error;
    run.plan = plan_create(scenario, error);
    if (run.plan && run_check_machine(&run.request, error) &&
        (!request->out || (folder_open(&run.folder, request->out,
                                       role->is_one_node ? role->node : EVERY_NODE, error) &&
                           snapshot_writer_prepare(request, run.plan, error))))
        result = execute(&run);
    folder_close(&run.folder);
    plan_destroy(run.plan);
    return result;
}
