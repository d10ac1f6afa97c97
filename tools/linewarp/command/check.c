#include "tools/linewarp/command/command.h"

#include "base/units.h"
#include "config/config.h"
#include "runtime/json.h"
#include "runtime/run.h"
#include "runtime/setup.h"
#include "sim/simulation.h"
#include "tools/linewarp/closing.h"
#include "tools/linewarp/federation_plan.h"
#include "tools/linewarp/parallelism.h"

#include <stdio.h>
#include <stdlib.h>

#define ROW "  %-13s"
#define INDENT "               "
#define WORKER_LINES 64

static void print_workers(const struct scenario *scenario, const json_t *workers)
{
    size_t count = json_array_size(workers);
    for (uint32_t worker = 0; worker < min_u64(count, WORKER_LINES); worker++) {
        uint64_t lps = count_at(json_array_get(workers, worker), "lps");
        uint32_t number = worker / scenario->cluster.workers;
        const struct node_settings *node = &scenario->cluster.nodes[number];
        printf("  worker %-6u%s LPs on node %u", worker, format_count(lps).text, number);
        if (run_uses_dataplane(scenario) && node->cores)
            printf(", core %u", node->cores[worker % scenario->cluster.workers]);
        if (run_uses_dataplane(scenario) && node->device)
            printf(", through %s", node->device);
        putchar('\n');
    }
    if (count > WORKER_LINES)
        printf(ROW "and %zu more, which --json lists\n", "", count - WORKER_LINES);
}

static void print_plan(const struct scenario *scenario, const json_t *settings, json_t *plan)
{
    char *layout = summary_describe_layout(settings);
    printf("%s would run %s\n", scenario->path, layout);
    free(layout);
    const json_t *lookahead = json_object_get(plan, "lookahead"), *note;
    printf(ROW "%s, with %s LPs\n", "model", value_find(scenario->model, "name")->text,
           format_count(count_at(plan, "lps")).text);
    printf(ROW "%s\n", "end", text_at(settings, "end"));
    if (json_is_integer(lookahead))
        printf(ROW "%s\n", "lookahead",
               format_duration((uint64_t)json_integer_value(lookahead), scenario->tick_fs).text);
    printf(ROW "%s\n", "placement", text_at(plan, "placement"));
    printf(ROW, "parallelism");
    parallelism_print(json_at(plan, "parallelism"), scenario, INDENT);
    printf(ROW "%s: %s\n", "try first", text_at(plan, "advice.protocol"),
           text_at(plan, "advice.reason"));
    size_t i;
    json_array_foreach(json_object_get(plan, "notes"), i, note)
    {
        char *text = must_format("%s", text_of(note));
        console_defuse(text);
        printf(ROW "%s\n", "note", text);
        free(text);
    }
    print_workers(scenario, json_object_get(plan, "workers"));
}

static bool check_machine(const struct arguments *arguments, const struct scenario *scenario,
                          struct error *error)
{
    struct run_request request = {.scenario = scenario};
    if (!arguments_role(arguments, scenario, &request.role, error))
        return false;
    if (request.role.is_one_node || scenario->cluster.nodes[0].port == PORT_MEMIF)
        return run_check_machine(&request, error);
    /* A rack's scenario may well be checked on a machine that is none of its nodes. */
    struct error obstacle = {0};
    if (!run_check_machine(&request, &obstacle))
        console_say("warning: not every node could start on this machine (--node checks one): %s",
                    obstacle.message);
    return true;
}

static int check(const struct arguments *arguments)
{
    struct error error = {0};
    struct scenario *scenario = arguments_scenario(arguments, &error);
    const struct run_request request = {.scenario = scenario, .observer = console_observer};
    struct plan *plan = scenario && scenario->model ? setup_plan(&request, &error) : NULL;
    if (scenario && !scenario->model && check_machine(arguments, scenario, &error))
        federates_describe(scenario, arguments_last(arguments, "json"), &error);
    if (plan && check_machine(arguments, scenario, &error)) {
        json_t *json = json_pack("{si so so}", "format", 1, "scenario", scenario_to_json(scenario),
                                 "plan", plan_describe(plan));
        json_object_set_new(json_at(json, "plan"), "parallelism", parallelism_describe(plan));
        if (arguments_last(arguments, "json"))
            json_print(json, 0);
        else
            print_plan(scenario, json_at(json, "scenario"), json_at(json, "plan"));
        json_decref(json);
    }
    plan_destroy(plan);
    scenario_destroy(scenario);
    return console_error(&error, has_failed(&error) ? STATUS_BAD_INPUT : STATUS_DONE);
}

const struct command check_command = {
    .name = "check",
    .operand = "SCENARIO",
    .summary = "read and validate everything; say what would run, and where",
    .details =
        "Reads the scenario and its input files, builds and places the model, and says what\n"
        "would run where, and which protocol to try first. It runs the first million events on\n"
        "one core, to measure what more cores can give. It starts no node and writes nothing.",
    .options =
        {
            SET_OPTION,
            {"node", "N", "also check that this machine can be that node"},
            {"json", NULL, "print the full scenario and the plan as JSON"},
        },
    .run = check,
};
