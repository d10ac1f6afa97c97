#include "runtime/remote/agent.h"

#include "base/clock.h"
#include "runtime/child.h"
#include "runtime/json.h"
#include "runtime/remote/addresses.h"
#include "runtime/remote/job.h"
#include "runtime/remote/workspace.h"
#include "runtime/uplink.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#define MIRROR_INTERVAL (100 * MILLISECOND)

struct agent {
    const struct task *tasks;
    struct line_reader orders;
    struct line_writer reports;
    uint32_t number;
    struct workspace workspace;
    bool is_resumable; /* the launcher has a folder, by which to find this one again */
    struct child node;
    enum order last_order; /* for the node, when the login or this process ends */
    bool has_started;
    bool has_begun; /* so the folder holds this run's results, and no earlier one's */
    bool has_snapshots;
    struct transfer results;
    uint64_t mirror_at, kill_at;
    json_t *answer; /* held back until the results have left */
};

static void end_unstarted(struct agent *agent, enum exit_status status, const struct error *cause)
{
    struct run_result result = {.status = status, .ends_launch = status == STATUS_FAILED};
    if (cause)
        result.error = *cause;
    agent->answer = json_pack("{so}", "answer", run_result_to_json(result));
}

static void greet(struct agent *agent, const json_t *hello)
{
    struct error error = {0};
    agent->number = (uint32_t)count_at(hello, "node");
    agent->is_resumable = json_is_true(json_at(hello, "is_resumable"));
    if (!workspace_open(&agent->workspace, text_at(hello, "folder"), agent->number,
                        json_is_true(json_at(hello, "is_new")), &error))
        end_unstarted(agent, STATUS_FAILED, &error);
    else
        line_write(&agent->reports,
                   json_pack("{s{ss so ss?}}", "ready", "address",
                             address_choose(text_at(hello, "address")).text, "udp_ports",
                             udp_ports_in_use(), "inputs", agent->workspace.inputs));
}

static struct run_result be_node(const struct agent *agent, json_t *job)
{
    static const struct observer nobody;
    struct run_result result = {.status = STATUS_BAD_INPUT, .ends_launch = true};
    struct run_request request = {
        .scenario =
            job_read_scenario(json_at(job, "scenario"), agent->workspace.inputs, &result.error),
        .out = agent->workspace.out,
        .role = {.is_one_node = true, .node = agent->number},
        .start = (enum start)count_at(job, "start"),
        .quiet = json_is_true(json_at(job, "quiet")),
        .verbose = json_is_true(json_at(job, "verbose")),
        .observer = uplink_observer(&nobody),
        .is_launched = true,
        .is_restartable = json_is_true(json_at(job, "is_restartable"))};
    snprintf(request.role.rendezvous, sizeof request.role.rendezvous, "%s",
             text_at(job, "rendezvous"));
    for (const struct task *task = agent->tasks; request.scenario && task->name; task++)
        if (strcmp(task->name, text_at(job, "task")) == 0)
            return task->run(&request);
    fail(&result.error, "node %u does not know the task '%s'", agent->number, text_at(job, "task"));
    return result;
}

static void start(struct agent *agent, json_t *job)
{
    /* A stop would end all nodes, where the launcher may have lost no more than this login. */
    agent->last_order = json_is_true(json_at(job, "is_restartable")) ? ORDER_GIVE_UP : ORDER_STOP;
    pid_t id = child_start(&agent->node, false, agent->last_order);
    if (id == 0) {
        line_reader_close(&agent->orders);
        line_writer_close(&agent->reports);
        uplink_answer(be_node(agent, job));
    }
    agent->has_started = id > 0;
    struct error error = {0};
    if (id < 0 && !fail(&error, "cannot start a process: %s", strerror(errno)))
        end_unstarted(agent, STATUS_FAILED, &error);
}

static void obey(struct agent *agent, enum order order)
{
    if (agent->has_started)
        child_order(&agent->node, order);
    else if (!agent->answer && order != ORDER_INTERIM)
        end_unstarted(agent, STATUS_INTERRUPTED, NULL);
}

static void hear_launcher(struct agent *agent)
{
    for (char *line; !agent->answer && (line = line_read(&agent->orders));) {
        json_t *message = json_loads(line, 0, NULL);
        struct error error = {0};
        bool is_preparing = agent->workspace.inputs && !agent->has_started;
        if (json_at(message, "hello") && !agent->workspace.inputs)
            greet(agent, json_at(message, "hello"));
        else if (piece_name(message) && is_preparing &&
                 !workspace_take_piece(&agent->workspace, message, &error))
            end_unstarted(agent, STATUS_FAILED, &error);
        else if (json_at(message, "start") && is_preparing)
            start(agent, json_at(message, "start"));
        else if (json_at(message, "order"))
            obey(agent, (enum order)min_u64(count_at(message, "order"), ORDER_KILL));
        json_decref(message);
    }
    uint64_t now = clock_monotonic();
    if (agent->kill_at == NEVER && (agent->orders.file < 0 || agent->reports.file < 0)) {
        obey(agent, agent->last_order);
        agent->kill_at = now + TIME_TO_LEAVE;
    }
    if (now > agent->kill_at)
        obey(agent, ORDER_KILL);
    else if (interrupt_requested())
        obey(agent, ORDER_STOP);
}

static void hear_node(struct agent *agent)
{
    for (char *line; (line = line_read(&agent->node.reports));) {
        json_t *report = json_loads(line, JSON_ALLOW_NUL, NULL);
        agent->has_begun |=
            json_at(report, "milestone") && count_at(report, "milestone") == MILESTONE_BEGAN;
        if (json_at(report, "answer"))
            agent->answer = report;
        else if (report)
            line_write(&agent->reports, report);
    }
}

/* True if all that the node has written so far has left. */
static bool mirror(struct agent *agent)
{
    if (agent->has_begun)
        transfer_add_folder(&agent->results, agent->workspace.out, "");
    if (agent->has_begun && !agent->has_snapshots && workspace_can_resume(&agent->workspace)) {
        agent->has_snapshots = true;
        line_write(&agent->reports, json_pack("{sb}", "has_snapshots", true));
    }
    bool is_done = transfer_send(&agent->results, &agent->reports);
    agent->mirror_at = is_done ? clock_monotonic() + MIRROR_INTERVAL : 0;
    return is_done;
}

static void await(const struct agent *agent)
{
    struct pollfd polls[CHILD_POLLS + 2] = {line_writer_poll(&agent->reports), {.fd = -1}};
    if (!agent->answer)
        polls[1] = line_reader_poll(&agent->orders);
    poll(polls, COUNT_OF(polls), child_poll(&agent->node, polls + 2));
}

/* What the model prints goes to stderr, so that it cannot be taken for a report. */
static void take_streams(struct agent *agent)
{
    agent->orders = line_reader_open(fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 3));
    agent->reports = line_writer_open(fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 3));
    dup2(STDERR_FILENO, STDOUT_FILENO);
    close(STDIN_FILENO);
    open("/dev/null", O_RDONLY);
}

enum exit_status agent_serve(const struct task *tasks)
{
    struct agent agent = {.tasks = tasks, .node = CHILD_NONE, .kill_at = NEVER};
    interrupt_catch();
    take_streams(&agent);
    for (;; await(&agent)) {
        hear_launcher(&agent);
        bool is_over = child_reap(&agent.node) && (agent.has_started || agent.answer);
        hear_node(&agent);
        if (line_flush(&agent.reports) && (is_over || clock_monotonic() >= agent.mirror_at) &&
            mirror(&agent) && is_over)
            break;
    }
    /* Before the answer, so that the folder is free for a successor. */
    workspace_close(&agent.workspace, agent.is_resumable);
    line_write(&agent.reports, agent.answer ?: json_pack("{si}", "died", agent.node.status));
    while (!line_flush(&agent.reports))
        poll(&(struct pollfd){.fd = agent.reports.file, .events = POLLOUT}, 1, -1);
    transfer_free(&agent.results);
    child_close(&agent.node);
    line_reader_close(&agent.orders);
    line_writer_close(&agent.reports);
    return STATUS_DONE;
}
