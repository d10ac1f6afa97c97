#include "runtime/remote/remote.h"

#include "base/clock.h"
#include "base/units.h"
#include "config/config.h"
#include "runtime/json.h"
#include "runtime/remote/addresses.h"
#include "runtime/remote/hosts.h"
#include "runtime/remote/job.h"
#include "runtime/remote/resume.h"
#include "runtime/remote/shell.h"
#include "runtime/remote/transfer.h"
#include "runtime/uplink.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#define RETRY_INTERVAL SECOND
#define LEAST_LOGIN_TIME (10 * SECOND)

/* One login. */
struct login {
    uint64_t began;
    json_t *ready; /* the agent's answer to hello */
    struct transfer inputs;
    bool is_started;
    json_t *death;        /* the node's status, if it died under its agent */
    struct error problem; /* why this side ended the login */
    struct error said;    /* on stderr, before the agent answered */
};

struct remote_node {
    const char *host;
    struct ip_text guess;
    struct child *child;
    struct login login;
    uint32_t starts;
    uint64_t away_since; /* 0 unless it could not be reached for a restart */
};

struct remote {
    struct remote_options options;
    const struct scenario *scenario;
    struct remote_node *nodes;
    uint32_t node_count;
    uint32_t leader; /* the node whose results come home */
    struct input_files inputs;
    char *folder_name;
    json_t *settled;      /* the scenario as it is sent, once every host is ready */
    struct error problem; /* on this side */
};

struct remote *remote_create(const struct remote_options *options, uint32_t node_count,
                             struct error *error)
{
    struct remote *remote = must_allocate(1, sizeof *remote);
    const struct scenario *scenario = options->request->scenario;
    *remote = (struct remote){.options = *options,
                              .node_count = node_count,
                              .scenario = scenario,
                              .nodes = must_allocate(node_count, sizeof *remote->nodes),
                              .folder_name = resume_folder_name(options->request)};
    for (uint32_t i = 0; i < node_count; i++) {
        const struct node_settings *node = &scenario->cluster.nodes[i];
        remote->nodes[i].host = node->host;
        if (node->port == PORT_UDP && !node->address)
            remote->nodes[i].guess = address_resolve(node->host);
    }
    if (job_find_inputs(scenario, &remote->inputs, error))
        return remote;
    remote_destroy(remote, error);
    return NULL;
}

static void forget(struct login *login)
{
    json_decref(login->ready);
    json_decref(login->death);
    transfer_free(&login->inputs);
}

bool remote_destroy(struct remote *remote, struct error *error)
{
    bool is_sound = !has_failed(&remote->problem) || fail(error, "%s", remote->problem.message);
    for (uint32_t i = 0; i < remote->node_count; i++)
        forget(&remote->nodes[i].login);
    input_files_free(&remote->inputs);
    json_decref(remote->settled);
    free(remote->folder_name);
    free(remote->nodes);
    free(remote);
    return is_sound;
}

pid_t remote_start(struct remote *remote, uint32_t number, struct child *child)
{
    struct remote_node *node = &remote->nodes[number];
    forget(&node->login);
    node->login = (struct login){.began = clock_monotonic()};
    node->child = child;
    if (!shell_start(remote->scenario, node->host, child))
        return -1;
    for (size_t i = 0; i < remote->inputs.count; i++) {
        char *name = input_name(&remote->inputs, i);
        transfer_add(&node->login.inputs, remote->inputs.paths[i], name);
        free(name);
    }
    const struct run_request *request = remote->options.request;
    bool is_new = node->starts == 0 &&
                  (!resume_is_on_hosts(request->out) || request->start == START_DISCARDING);
    if (is_new && request->start == START_RESUMING)
        resume_send_folder(request->out, number, &node->login.inputs);
    line_write(&child->orders, json_pack("{s{si ss sb sb ss}}", "hello", "node", number, "folder",
                                         remote->folder_name, "is_new", is_new, "is_resumable",
                                         request->out != NULL, "address", node->guess.text));
    return child->id;
}

/* Hosts that are all this machine talk over loopback. One that never answered, where the others go
 * on without it, borrows an address, so that the scenario stays valid. */
static void choose_addresses(const struct remote *remote, struct ip_text *addresses)
{
    bool are_all_here = true;
    const char *any = "127.0.0.1";
    for (const struct remote_node *node = remote->nodes; node < remote->nodes + remote->node_count;
         node++) {
        are_all_here &= address_is_loopback(node->guess.text);
        any = node->login.ready ? text_at(node->login.ready, "address") : any;
    }
    for (uint32_t i = 0; i < remote->node_count; i++) {
        const json_t *ready = remote->nodes[i].login.ready;
        addresses[i] = remote->nodes[i].guess;
        if (!are_all_here)
            snprintf(addresses[i].text, sizeof addresses[i].text, "%s",
                     ready ? text_at(ready, "address") : any);
    }
}

/* Fills in what the scenario leaves open. */
static json_t *settle(struct remote *remote)
{
    uint32_t count = remote->node_count;
    struct ip_text *addresses = must_allocate(count, sizeof *addresses);
    json_t *ports_in_use = json_array();
    choose_addresses(remote, addresses);
    for (uint32_t i = 0; i < count; i++)
        json_array_extend(ports_in_use, json_at(remote->nodes[i].login.ready, "udp_ports"));
    struct scenario *scenario =
        hosts_settle(remote->scenario, addresses, count, ports_in_use, &remote->problem);
    json_t *json = scenario ? job_write_scenario(scenario, &remote->inputs) : NULL;
    scenario_destroy(scenario);
    json_decref(ports_in_use);
    free(addresses);
    return json;
}

static void send_start(const struct remote *remote, struct remote_node *node)
{
    const struct run_request *request = remote->options.request;
    line_write(&node->child->orders,
               json_pack("{s{ss sO ss si sb sb sb}}", "start", "task", remote->options.task,
                         "scenario", remote->settled, "rendezvous", request->role.rendezvous,
                         "start", node->starts++ ? START_RESUMING : request->start,
                         "is_restartable", request->is_restartable, "quiet", request->quiet,
                         "verbose", request->verbose));
    node->login.is_started = true;
}

static void end_login(struct remote_node *node)
{
    if (node->child->id)
        kill(node->child->id, SIGKILL);
}

static void await_login(const struct remote *remote, struct remote_node *node)
{
    uint64_t patience = max_u64(remote->scenario->cluster.join_timeout_ns, LEAST_LOGIN_TIME);
    if (clock_monotonic() - node->login.began > patience)
        fail(&node->login.problem, "cannot reach %s: no answer within %s (cluster.join_timeout)",
             node->host, format_seconds((double)patience / SECOND).text);
    if (has_failed(&node->login.problem) || interrupt_requested())
        end_login(node);
}

bool remote_serve(struct remote *remote)
{
    uint32_t count = remote->node_count, ready = 0, gone = 0;
    for (uint32_t i = 0; i < count; i++) {
        struct remote_node *node = &remote->nodes[i];
        line_flush(&node->child->orders);
        if (!node->child->id) {
            gone++;
        } else if (!node->login.ready) {
            await_login(remote, node);
        } else if (!node->login.is_started &&
                   transfer_send(&node->login.inputs, &node->child->orders)) {
            ready++;
            if (remote->settled)
                send_start(remote, node);
        }
    }
    if (!remote->settled && ready + gone == count) {
        if ((gone && remote->options.needs_all) || !(remote->settled = settle(remote)))
            return false;
        return remote_serve(remote);
    }
    return !has_failed(&remote->problem);
}

static void take_piece(struct remote *remote, const json_t *piece)
{
    const struct run_request *request = remote->options.request;
    const char *name = piece_name(piece);
    if (has_failed(&remote->problem) || *name == '.' || strchr(name, '/'))
        return;
    for (enum run_file file = 0; request->output_files && file < RUN_FILE_COUNT; file++)
        if (strcmp(name, run_file_name(file)) == 0 &&
            !piece_write(piece, request->output_files[file]))
            fail(&remote->problem, "cannot keep the output: %s", strerror(errno));
    if (!remote->options.folder)
        return;
    int file =
        folder_open_file(remote->options.folder, name, count_at(piece, "at") > 0, &remote->problem);
    if (file < 0)
        return;
    if (!piece_write(piece, file))
        fail(&remote->problem, "cannot write %s/%s: %s", request->out, name, strerror(errno));
    close(file);
}

static void translate(const struct remote *remote, const struct remote_node *node, json_t *holder,
                      const char *key)
{
    if (json_is_string(json_at(holder, key)))
        json_object_set_new(holder, key,
                            inputs_translate(&remote->inputs, text_at(node->login.ready, "inputs"),
                                             text_at(holder, key)));
}

json_t *remote_hear(struct remote *remote, uint32_t number, const char *line)
{
    struct remote_node *node = &remote->nodes[number];
    struct login *login = &node->login;
    json_t *report = json_loads(line, JSON_ALLOW_NUL, NULL);
    if (count_at(report, "milestone") == MILESTONE_JOINED)
        remote->leader = number;
    if (!report) {
        shell_check_version(node->host, line, &login->problem);
    } else if (json_at(report, "ready") && !login->ready && !has_failed(&login->problem)) {
        login->ready = json_incref(json_at(report, "ready"));
        node->away_since = 0;
    } else if (*text_at(report, "answer.error") && !login->ready) {
        /* Like a host that is away, it may be fit again soon: an earlier login may still hold the
         * node's folder. */
        fail(&login->problem, "cannot use %s: %s", node->host, text_at(report, "answer.error"));
        json_object_clear(report);
    } else if (json_at(report, "died") && !login->death) {
        login->death = json_incref(json_at(report, "died"));
    } else if (piece_name(report)) {
        if (number == remote->leader)
            take_piece(remote, report);
    } else if (json_at(report, "milestone") && count_at(report, "milestone") == MILESTONE_BEGAN &&
               remote->options.folder) {
        folder_remove_results(remote->options.folder, remote->options.request->scenario);
    } else if (json_at(report, "has_snapshots") && remote->options.folder) {
        resume_note_hosts(remote->options.folder, remote->folder_name, &remote->problem);
    }
    translate(remote, node, report, "say");
    translate(remote, node, json_at(report, "answer"), "error");
    return report;
}

void remote_hear_error(struct remote *remote, uint32_t number, const char *line)
{
    struct remote_node *node = &remote->nodes[number];
    if (node->login.ready) {
        observer_say(&remote->options.request->observer, "%s: %s", node->host, line);
    } else if (*line) {
        node->login.said = (struct error){0};
        fail(&node->login.said, "%s", line);
    }
}

bool remote_is_away(const struct remote *remote, uint32_t number)
{
    return !remote->nodes[number].login.ready && (remote->settled || !remote->options.needs_all);
}

bool remote_has_started(const struct remote *remote)
{
    return remote->settled != NULL;
}

bool remote_retries(struct remote *remote, uint32_t number)
{
    struct remote_node *node = &remote->nodes[number];
    uint64_t now = clock_monotonic(), wait_ns = remote->scenario->snapshots.wait_ns;
    if (node->starts == 0 || node->login.ready)
        return false;
    if (!node->away_since) {
        node->away_since = now;
        observer_say(&remote->options.request->observer,
                     "%s; trying again for up to %s (snapshots.wait)",
                     remote_explain_end(remote, number, node->child->status).message,
                     format_seconds((double)wait_ns / SECOND).text);
    }
    if (now - node->away_since > wait_ns)
        return false;
    if (now - node->login.began > RETRY_INTERVAL) {
        child_close(node->child);
        remote_start(remote, number, node->child);
    }
    return true;
}

char *remote_name(const struct remote *remote, uint32_t number)
{
    return must_format("node %u on %s", number, remote->nodes[number].host);
}

struct error remote_explain_end(const struct remote *remote, uint32_t number, int status)
{
    const struct remote_node *node = &remote->nodes[number];
    const struct login *login = &node->login;
    if (has_failed(&login->problem))
        return login->problem;
    if (!login->ready)
        return shell_explain_failure(node->host, status, login->said.message);
    struct error why = {0};
    char *who = remote_name(remote, number);
    if (login->death)
        why = child_explain_end(who, (int)json_integer_value(login->death));
    else
        fail(&why, "the connection to %s was lost", who);
    free(who);
    return why;
}
