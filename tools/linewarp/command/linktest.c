#include "tools/linewarp/command/command.h"

#include "config/config.h"
#include "dataplane/dataplane.h"
#include "runtime/interrupt.h"
#include "runtime/launcher.h"
#include "runtime/node.h"
#include "tools/linewarp/linktest/figures.h"

#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#define LOOK_INTERVAL (20 * MILLISECOND)

struct linktest {
    struct run_request request;
    struct orders *orders;
    bool wants_json;
};

static struct run_result conclude(const struct linktest *test, struct tester_outcome outcome)
{
    if (outcome.pair_count)
        (test->wants_json ? figures_print_json : figures_print_table)(outcome.pairs,
                                                                      outcome.pair_count);
    if (has_failed(&outcome.error))
        return (struct run_result){.status = outcome.was_refused ? STATUS_BAD_INPUT : STATUS_FAILED,
                                   .error = outcome.error};
    return (struct run_result){.status = outcome.was_stopped ? STATUS_INTERRUPTED : STATUS_DONE};
}

static struct run_result test_as_node(const struct linktest *test, uint32_t node)
{
    const struct run_request *request = &test->request;
    struct run_result result = {.status = STATUS_FAILED};
    struct dataplane_options options = node_dataplane_options(request, node);
    struct dataplane *dataplane = dataplane_open(&options, &result.error);
    if (!dataplane) {
        test->orders->give_up = true;
        return result;
    }
    struct dataplane_port port = dataplane_port(dataplane);
    struct tester *tester = tester_create(
        &(struct tester_options){request->scenario, port.mtu, port.megabits, &test->orders->stop});
    dataplane_start(dataplane, tester_factory(tester));
    bool is_done = false;
    while (!is_done && !test->orders->give_up && !interrupt_insisted()) {
        is_done = dataplane_wait(dataplane, LOOK_INTERVAL);
        if (interrupt_requested())
            test->orders->stop = true;
    }
    dataplane_close(dataplane);
    result = is_done ? conclude(test, tester_outcome(tester))
                     : (struct run_result){.status = STATUS_INTERRUPTED};
    tester_destroy(tester);
    return result;
}

static json_t *test_as_launched_node(void *test, uint32_t node)
{
    return run_result_to_json(test_as_node(test, node));
}

static struct run_result test_links(struct linktest *test)
{
    struct role *role = &test->request.role;
    struct run_result result = {.status = STATUS_BAD_INPUT};
    if (!run_check_machine(&test->request, &result.error))
        return result;
    test->orders = child_share(sizeof *test->orders);
    interrupt_catch();
    if (role->is_one_node) {
        result = test_as_node(test, role->node);
    } else {
        snprintf(role->rendezvous, sizeof role->rendezvous, "linktest-%d", getpid());
        result =
            run_launch(&(struct launch){.node_count = test->request.scenario->cluster.node_count,
                                        .orders = test->orders,
                                        .context = test,
                                        .run_node = test_as_launched_node});
    }
    munmap(test->orders, sizeof *test->orders);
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
    /* The links alone: one core of each node, whatever would be simulated on them. */
    struct scenario links = *scenario;
    links.cluster.workers = 1;
    links.sync.protocol = PROTOCOL_TIMEWARP;
    struct linktest test = {
        .request = {.scenario = &links, .verbose = arguments_last(arguments, "verbose")},
        .wants_json = arguments_last(arguments, "json")};
    if (has_links(&links, &result.error) &&
        arguments_role(arguments, &links, &test.request.role, &result.error))
        result = test_links(&test);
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
            NODE_OPTION,
            RUN_NAME_OPTION,
            {"json", NULL, "print the figures as JSON"},
            VERBOSE_OPTION,
        },
    .run = linktest,
};
