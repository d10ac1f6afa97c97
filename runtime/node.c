#include "runtime/node.h"

#include "base/clock.h"
#include "base/units.h"
#include "runtime/driver.h"
#include "runtime/interim.h"
#include "runtime/interrupt.h"
#include "runtime/join_notices.h"
#include "runtime/output_ring.h"
#include "runtime/snapshot_writer.h"
#include "runtime/summary.h"
#include "runtime/uplink.h"
#include "sim/snapshot/recovery.h"

#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <unistd.h>

#define LOOK_INTERVAL (20 * MILLISECOND)
/* On top of cluster.timeout, before an orderly stop is given up. */
#define TIME_TO_STOP (20 * SECOND)

struct node {
    struct output_ring outputs[RUN_FILE_COUNT];
    struct run *run;
    uint32_t number;
    struct host host;
    struct driver driver;
    struct snapshot_writer writer;
    struct membership membership;
    struct survivors survivors;
    struct join_notices notices;
    atomic_bool has_joined, has_progress;
    _Atomic uint64_t time, committed, processed;
    _Atomic uint32_t slowest_worker;
    atomic_bool wants_interim;
    _Atomic(json_t *) interim; /* from worker 0 */
    bool is_abandoned;         /* its workers would not end */
    struct error damage;       /* why, if a handler is the cause */
};

static size_t take_output(void *context, enum run_file file, const char *text, size_t size)
{
    struct node *node = context;
    return output_offer(&node->outputs[file], text, size);
}

/* With no pinned core to spare, waiting is harmless. It keeps the disk's pace out of the virtual
 * cluster's schedule, which a seed must fix. */
static size_t take_all_output(void *context, enum run_file file, const char *text, size_t size)
{
    for (size_t taken = 0;
         (taken += take_output(context, file, text + taken, size - taken)) < size;)
        usleep(200);
    return size;
}

static void pass(const struct node *node, enum milestone milestone)
{
    if (node->run->request.is_launched)
        uplink_pass(milestone);
}

static void cut_output(void *context, const uint64_t sizes[RUN_FILE_COUNT])
{
    struct node *node = context;
    for (enum run_file file = 0; file < RUN_FILE_COUNT; file++)
        output_cut(&node->outputs[file], sizes[file]);
    node->has_joined = true;
    pass(node, MILESTONE_JOINED);
}

static void post_progress(void *context, const struct progress *progress)
{
    struct node *node = context;
    node->time = progress->time;
    node->committed = progress->committed;
    node->processed = progress->processed;
    node->slowest_worker = progress->slowest_worker;
    node->has_progress = true;
}

static bool is_interrupted(UNUSED void *context)
{
    return interrupt_requested();
}

static json_t *describe_worker(void *context, uint32_t worker)
{
    const struct node *node = context;
    return driver_describe(&node->driver, node->number,
                           worker % node->run->request.scenario->cluster.workers, 1);
}

static bool wants_interim(void *context)
{
    return atomic_exchange(&((struct node *)context)->wants_interim, false);
}

/* A copy, since parts of it stay in the worker's hands. */
static void take_interim(void *context, json_t *summary)
{
    json_decref(atomic_exchange(&((struct node *)context)->interim, json_deep_copy(summary)));
    json_decref(summary);
}

static struct host host_for(struct node *node)
{
    const struct scenario *scenario = node->run->request.scenario;
    struct host host = {.context = node,
                        .nonce = scenario->cluster.seed,
                        .write_output = take_all_output,
                        .show_progress = post_progress,
                        .is_interrupted = is_interrupted,
                        .describe_worker = describe_worker,
                        .wants_interim = wants_interim,
                        .take_interim = take_interim,
                        .store = node->writer.store,
                        .cut_output = cut_output};
    if (run_uses_dataplane(scenario)) {
        CHECK(getrandom(&host.nonce, sizeof host.nonce, 0) == sizeof host.nonce);
        host.write_output = take_output;
        host.membership = &node->membership;
    }
    return host;
}

static void begin_run(const struct node *node)
{
    if (node->run->request.out)
        folder_remove_results(&node->run->folder, node->run->request.scenario);
    node->run->has_begun = true;
    pass(node, MILESTONE_BEGAN);
}

/* A resumed run leaves the earlier results alone for as long as it may be refused. */
static size_t write_results(struct node *node)
{
    if (node->has_joined && !node->run->has_begun)
        begin_run(node);
    size_t moved = 0;
    for (enum run_file file = 0; file < RUN_FILE_COUNT; file++) {
        moved += output_drain(&node->outputs[file]);
        if (node->outputs[file].problem)
            interrupt_request();
    }
    return moved;
}

/* To a launcher it is also the sign that the node is alive. */
static void show_progress(struct node *node)
{
    struct run *run = node->run;
    run->launch.progress = (struct progress){.time = node->time,
                                             .committed = node->committed,
                                             .processed = node->processed,
                                             .slowest_worker = node->slowest_worker};
    if (node->survivors.rank == 0 || run->request.is_launched)
        observer_show(&run->request.observer, node->has_progress ? &run->launch.progress : NULL);
}

/* Whoever has the user's folder hears the request, and answers it. */
static void serve_interim(struct node *node)
{
    struct run *run = node->run;
    bool is_launched = run->request.is_launched;
    if (is_launched ? interrupt_take_order(ORDER_INTERIM)
                    : run->has_begun && interim_is_requested(run))
        node->wants_interim = true;
    json_t *summary = atomic_exchange(&node->interim, NULL);
    if (!summary)
        return;
    summary_collect_nodes(summary);
    json_object_set_new(summary, "hardware", summary_describe_hardware());
    if (is_launched)
        uplink_send_interim(summary);
    else
        interim_answer(run, summary);
    json_decref(summary);
}

/* Returns false if a handler has damaged the process. */
static bool attend_handlers(struct node *node)
{
    struct error message;
    enum watchdog_news news = watchdog_look(&message);
    if (news == WATCHDOG_WARNING)
        observer_say(&node->run->request.observer, "warning: %s", message.message);
    if (news == WATCHDOG_FATAL)
        node->damage = message;
    return news != WATCHDOG_FATAL;
}

/* Returns false if the workers are given up before they are done. */
static bool attend(struct node *node)
{
    const struct run_request *request = &node->run->request;
    uint64_t deadline = NEVER, pause = LOOK_INTERVAL;
    show_progress(node);
    while (!driver_wait(&node->driver, pause)) {
        pause = write_results(node) > OUTPUT_RING_SIZE / 8 ? MILLISECOND : LOOK_INTERVAL;
        uint64_t now = clock_monotonic();
        if (!attend_handlers(node))
            return false;
        show_progress(node);
        join_notices_tell(&node->notices, &node->membership, request, node->number, now);
        serve_interim(node);
        if (interrupt_requested() && deadline == NEVER) {
            pass(node, MILESTONE_STOPPING);
            deadline = add_saturating(now + TIME_TO_STOP, request->scenario->cluster.timeout_ns);
        }
        if (interrupt_insisted() || now > deadline)
            return false;
    }
    write_results(node);
    return true;
}

static struct run_result result_of(struct outcome outcome)
{
    struct run_result result = {.error = outcome.error, .summary = outcome.summary};
    if (outcome.refused)
        result.status = STATUS_BAD_INPUT;
    else if (outcome.reason == STOP_FAILED)
        result.status = STATUS_FAILED;
    else if (outcome.reason == STOP_INTERRUPTED)
        result = (struct run_result){.status = STATUS_INTERRUPTED, .summary = outcome.summary};
    return result;
}

static bool open_outputs(struct node *node, struct error *error)
{
    const struct run_request *request = &node->run->request;
    for (enum run_file file = 0; file < RUN_FILE_COUNT; file++) {
        bool is_written = node->survivors.rank == 0 && run_writes(request->scenario, file);
        int descriptor = -1;
        if (is_written && request->output_files)
            descriptor = request->output_files[file];
        else if (is_written && request->out && !has_failed(error))
            descriptor =
                folder_open_file(&node->run->folder, run_file_name(file),
                                 request->start == START_RESUMING && node->number == 0, error);
        output_open(&node->outputs[file], descriptor);
    }
    return !has_failed(error);
}

static void close_outputs(struct node *node, struct run_result *result)
{
    for (enum run_file file = 0; file < RUN_FILE_COUNT; file++) {
        int problem = output_close(&node->outputs[file]);
        if (!problem)
            continue;
        result->status = STATUS_FAILED;
        fail(&result->error, "cannot write %s/%s: %s", node->run->folder.path, run_file_name(file),
             strerror(problem));
    }
}

/* If node 0 is lost, the next takes over the results. What its own folder holds may be of any
 * earlier run, so it starts the files afresh, and they are filled from the copies. */
static bool follow_view(struct node *node, struct error *error)
{
    const struct run_request *request = &node->run->request;
    struct survivors *survivors = &node->survivors;
    if (!survivors_prepare(survivors, request->start == START_RESUMING, clock_monotonic(), error))
        return false;
    if (!survivors->has_changed)
        return true;
    if (survivors->rank == 0 || !request->is_launched)
        observer_say(&request->observer,
                     "%s; going on with %u of %u nodes, and node %u writes the results",
                     survivors_reason(survivors), survivors->view.size, survivors->view.node_count,
                     survivors->view.node_of_rank[0]);
    node->run->request.start = START_RESUMING;
    node->has_joined = false;
    if (survivors->rank > 0)
        node->run->has_begun = false;
    for (enum run_file file = 0; file < RUN_FILE_COUNT; file++) {
        output_close(&node->outputs[file]);
        output_free(&node->outputs[file]);
    }
    return open_outputs(node, error);
}

/* One set of workers, from joining to leaving. */
static struct outcome run_epoch(struct node *node, uint64_t join_timeout_ns)
{
    struct run *run = node->run;
    struct outcome outcome = {.reason = STOP_FAILED, .refused = true};
    if (!follow_view(node, &outcome.error) ||
        !snapshot_writer_open(&node->writer, &run->request, &node->survivors, node->outputs,
                              &outcome.error))
        return outcome;
    node->host = host_for(node);
    node->host.join_timeout_ns = join_timeout_ns;
    node->notices.goes_on_at =
        node->membership.view ? add_saturating(clock_monotonic(), node->survivors.view.patience_ns)
                              : NEVER;
    node->notices.deadline = add_saturating(clock_monotonic(), join_timeout_ns);
    struct simulation *simulation = simulation_create(node->survivors.plan, &node->host);
    driver_start(&node->driver, simulation_factory(simulation));
    run->simulated = true;
    node->is_abandoned = !attend(node);
    if (node->is_abandoned)
        return (struct outcome){.reason =
                                    has_failed(&node->damage) ? STOP_FAILED : STOP_INTERRUPTED,
                                .error = node->damage};
    outcome = simulation_finish(simulation);
    snapshot_writer_close(&node->writer, outcome_is_whole(&outcome));
    survivors_conclude(&node->survivors, &outcome, clock_monotonic());
    return outcome;
}

/* Node 0 may yet die with the results in its hands, and then needs the others once more. */
static bool is_called_back(struct node *node)
{
    pass(node, MILESTONE_FINISHED);
    for (; !interrupt_insisted() && !interrupt_requested(); usleep(1000)) {
        if (interrupt_take_order(ORDER_CALL_BACK))
            return true;
        show_progress(node);
    }
    return false;
}

static bool goes_on(struct node *node, struct recovery *recovery, struct outcome *outcome)
{
    const struct run_request *request = &node->run->request;
    if (node->is_abandoned || interrupt_requested())
        return false;
    if (node->survivors.rank > 0 && request->is_restartable && outcome_is_whole(outcome)) {
        *recovery = recovery_begin(request->scenario, true, clock_monotonic());
        return is_called_back(node);
    }
    if (!recovery_goes_on(recovery, outcome, clock_monotonic()))
        return false;
    if (outcome->had_joined)
        pass(node, MILESTONE_LOST);
    bool is_alone = !request->is_launched;
    if (outcome->had_joined && (is_alone || node->survivors.rank == 0))
        observer_say(&request->observer, "%s; waiting up to %s for all nodes%s",
                     outcome->error.message,
                     format_seconds((double)request->scenario->snapshots.wait_ns / SECOND).text,
                     is_alone ? "; start a dead one again with --resume" : "");
    return true;
}

static struct outcome run_epochs(struct node *node)
{
    struct run_request *request = &node->run->request;
    if (!run_recovers(request))
        return run_epoch(node, request->scenario->cluster.join_timeout_ns);
    struct recovery recovery =
        recovery_begin(request->scenario, request->start == START_RESUMING, clock_monotonic());
    struct outcome outcome;
    do {
        outcome = run_epoch(node, recovery_patience(&recovery, clock_monotonic()));
        if (outcome.had_joined)
            request->start = START_RESUMING;
    } while (goes_on(node, &recovery, &outcome));
    recovery_end(&recovery, &outcome);
    return outcome;
}

static struct run_result simulate(struct node *node)
{
    const struct run *run = node->run;
    struct outcome outcome = run_epochs(node);
    struct run_result result = result_of(outcome);
    result.is_left_out =
        node->membership.view && (outcome.lost_peer || node->survivors.view.is_left_out);
    /* The folder may be shared with the node that now writes the results. */
    if (node->membership.is_turned_away ||
        (result.is_left_out && folder_holds(node->run->folder.path, "summary.json")))
        node->run->has_begun = false;
    result.is_leader = node->survivors.rank == 0;
    result.is_abandoned = node->is_abandoned;
    if (!node->is_abandoned) {
        result.summary = result.summary ? result.summary : json_object();
        summary_collect_nodes(result.summary);
        json_t *own =
            driver_describe(&node->driver, node->number, 0, run->request.scenario->cluster.workers);
        summary_add_nodes(result.summary, own);
        json_decref(own);
        json_decref(node->interim);
        json_object_set_new(result.summary, "hardware", summary_describe_hardware());
    }
    return result;
}

/* DPDK belongs to the process, and so do its warnings. */
static const struct observer *dataplane_observer;

static void warn(const char *message)
{
    observer_say(dataplane_observer, "warning: %s", message);
}

struct dataplane_options node_dataplane_options(const struct run_request *request, uint32_t node)
{
    dataplane_observer = &request->observer;
    /* Nodes that share a machine would all give the same warnings. */
    bool warns = !request->quiet && (node == 0 || request->role.is_one_node);
    return (struct dataplane_options){.scenario = request->scenario,
                                      .node = node,
                                      .all_nodes_here = !request->role.is_one_node,
                                      .rendezvous = request->role.rendezvous,
                                      .verbose = request->verbose,
                                      .warn = warns ? warn : NULL};
}

struct run_result node_run(struct run *run, uint32_t number)
{
    /* Not on the stack: abandoned workers go on using it. */
    struct node *node = aligned_alloc(CACHE_LINE, sizeof *node);
    CHECK(node);
    *node = (struct node){.run = run, .number = number};
    membership_init(&node->membership, scenario_worker_count(run->request.scenario),
                    role_site(run->folder.marker), clock_calendar());
    struct run_result result = {.status = STATUS_FAILED};
    survivors_init(&node->survivors, run->plan, &node->membership, number);
    if (!run_recovers(&run->request))
        node->membership.view = NULL;
    struct dataplane_options options = node_dataplane_options(&run->request, number);
    if (driver_open(&node->driver, &options, &result.error)) {
        if (open_outputs(node, &result.error)) {
            if (number == 0 && run->request.start != START_RESUMING)
                begin_run(node);
            result = simulate(node);
        }
        close_outputs(node, &result);
        if (node->is_abandoned)
            return result;
        driver_close(&node->driver);
    }
    for (enum run_file file = 0; file < RUN_FILE_COUNT; file++)
        output_free(&node->outputs[file]);
    survivors_destroy(&node->survivors);
    membership_destroy(&node->membership);
    free(node);
    return result;
}
