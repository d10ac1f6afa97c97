#include "tools/linewarp/command/command.h"

#include "config/config.h"
#include "runtime/json.h"
#include "runtime/node.h"
#include "runtime/remote/remote.h"
#include "runtime/uplink.h"
#include "tools/linewarp/linktest/figures.h"

#include <stdlib.h>

#define LOOK_INTERVAL (20 * MILLISECOND)

static json_t *printed(void (*print)(FILE *, const struct pair_figures *, size_t),
                       const struct tester_outcome *outcome)
{
    struct draft draft;
    print(draft_open(&draft), outcome->pairs, outcome->pair_count);
    fclose(draft.stream);
    json_t *text = json_string(draft.text);
    free(draft.text);
    return text;
}

/* The summary is the figures in both forms, since node 0 may be on another host. */
static struct run_result conclude(struct tester_outcome outcome)
{
    struct run_result result = {.status = outcome.was_stopped ? STATUS_INTERRUPTED : STATUS_DONE,
                                .error = outcome.error};
    if (outcome.pair_count)
        result.summary = json_pack("{so so}", "table", printed(figures_print_table, &outcome),
                                   "json", printed(figures_print_json, &outcome));
    if (has_failed(&outcome.error))
        result.status = outcome.was_refused ? STATUS_BAD_INPUT : STATUS_FAILED;
    return result;
}

struct run_result linktest_as_node(const struct run_request *request)
{
    struct run_result result = {.status = STATUS_FAILED, .ends_launch = true};
    struct dataplane_options options = node_dataplane_options(request, request->role.node);
    struct dataplane *dataplane = dataplane_open(&options, &result.error);
    if (!dataplane)
        return result;
    struct dataplane_port port = dataplane_port(dataplane);
    atomic_bool stop = false;
    struct tester *tester =
        tester_create(&(struct tester_options){request->scenario, port.mtu, port.megabits, &stop});
    dataplane_start(dataplane, tester_factory(tester));
    bool is_done = false;
    while (!is_done && !interrupt_insisted()) {
        is_done = dataplane_wait(dataplane, LOOK_INTERVAL);
        stop = interrupt_requested();
    }
    dataplane_close(dataplane);
    result = is_done ? conclude(tester_outcome(tester))
                     : (struct run_result){.status = STATUS_INTERRUPTED};
    tester_destroy(tester);
    return result;
}

static struct run_result test_as_forked_node(void *context, uint32_t node)
{
    struct run_request *request = context;
    request->role.node = node;
    return linktest_as_node(request);
}

static struct run_result test_links(struct run_request request)
{
    struct run_result result = {.status = STATUS_BAD_INPUT};
    struct launch launch = {.node_count = request.scenario->cluster.node_count,
                            .observer = request.observer,
                            .context = &request,
                            .run_node = test_as_forked_node};
    struct remote_options remote = {&request, "linktest", .needs_all = true};
    launch.hosts = run_is_remote(&request) ? &remote : NULL;
    struct scenario *settled;
    if (run_settle(&request, &settled, &result.error) &&
        run_check_machine(&request, &result.error)) {
        interrupt_catch();
        result = request.role.is_one_node ? linktest_as_node(&request) : launcher_run(&launch);
    }
    scenario_destroy(settled);
    return result;
}

static bool has_links(const struct scenario *scenario, struct error *error)
{
    if (scenario->cluster.nodes[0].port == PORT_VIRTUAL)
        return fail_at(error, scenario->path, 0,
                       "the virtual port has no real link to test; add --set cluster.port=memif");
    return scenario->cluster.node_count > 1 ||
           fail_at(error, scenario->path, 0, "one node has no link; add --set cluster.nodes=2");
}

static int linktest(const struct arguments *arguments)
{
    struct run_result result = {.status = STATUS_BAD_INPUT};
    struct scenario *scenario = arguments_scenario(arguments, &result.error);
    if (!scenario)
        return console_error(&result.error, result.status);
    struct run_request request = {.scenario = scenario,
                                  .observer = console_observer,
                                  .verbose = arguments_last(arguments, "verbose")};
    /* The links alone: one core of each node, whatever would be simulated on them. */
    if (scenario_amend(scenario, SETTINGS("cluster.workers=1", "sync.protocol=timewarp"),
                       &result.error) &&
        has_links(scenario, &result.error) &&
        arguments_role(arguments, scenario, &request.role, &result.error))
        result = test_links(request);
    fputs(text_at(result.summary, arguments_last(arguments, "json") ? "json" : "table"), stdout);
    json_decref(result.summary);
    scenario_destroy(scenario);
    return console_error(&result.error, result.status);
}

const struct command linktest_command = {
    .name = "linktest",
    .operand = "SCENARIO",
    .summary = "latency and rate of the links alone",
    .details = "Measures the round trip and the event rate between each pair of the scenario's\n"
               "nodes, one core at each end: on the bare port, on the reliable link, and on the\n"
               "link with a key. Start it as you would `linewarp run`. Node 0 prints the figures.",
    .options =
        {
            SET_OPTION,
            HOSTS_OPTIONS,
            NODE_OPTION,
            RUN_NAME_OPTION,
            {"json", NULL, "print the figures as JSON"},
            VERBOSE_OPTION,
        },
    .run = linktest,
};
