#include "tools/linewarp/command/command.h"

#include "config/config.h"
#include "dataplane/readiness.h"
#include "runtime/interrupt.h"
#include "runtime/json.h"
#include "runtime/launcher.h"
#include "runtime/remote/hosts.h"
#include "runtime/remote/remote.h"

#include <stdio.h>
#include <stdlib.h>

/* Findings are kept as JSON, so that they can come from another host. */
static void add_finding(void *findings, const struct readiness_finding *finding)
{
    json_array_append_new(findings, json_pack("{si ss so so}", "level", finding->level, "topic",
                                              finding->topic, "text", text_to_json(finding->text),
                                              "fix", text_to_json(finding->fix ?: "")));
}

static json_t *examine(const struct run_request *request, bool all_nodes_here)
{
    json_t *findings = json_array();
    struct dataplane_options options = {.scenario = request->scenario,
                                        .node = request->role.node,
                                        .all_nodes_here = all_nodes_here};
    readiness_of_node(&options, (struct examiner){findings, add_finding});
    return findings;
}

struct run_result doctor_as_node(const struct run_request *request)
{
    return (struct run_result){.summary = examine(request, false)};
}

/* Takes over the findings, and returns how many are problems. */
static uint32_t print_findings(json_t *findings)
{
    static const char *const levels[] = {"ok", "note", "warning", "PROBLEM"};
    uint32_t problems = 0;
    size_t i;
    json_t *finding;
    json_array_foreach(findings, i, finding)
    {
        uint64_t level = min_u64(count_at(finding, "level"), FINDING_PROBLEM);
        problems += level == FINDING_PROBLEM;
        char *text = must_format("%-9s%-14s%s", levels[level], text_at(finding, "topic"),
                                 text_at(finding, "text"));
        console_defuse(text);
        puts(text);
        free(text);
        if (*text_at(finding, "fix"))
            printf("%23s%s\n", "fix: ", text_at(finding, "fix"));
    }
    json_decref(findings);
    return problems;
}

static uint32_t examine_hosts(struct run_request *request)
{
    const struct cluster_settings *cluster = &request->scenario->cluster;
    interrupt_catch();
    struct run_result *results = launcher_run_each(
        &(struct launch){.node_count = cluster->node_count,
                         .observer = request->observer,
                         .hosts = &(struct remote_options){.request = request, .task = "doctor"}});
    uint32_t problems = 0;
    for (uint32_t i = 0; i < cluster->node_count; i++) {
        json_t *findings = results[i].summary ?: json_array();
        const char *cause =
            has_failed(&results[i].error) ? results[i].error.message : "it was not examined";
        if (!results[i].summary)
            add_finding(findings,
                        &(struct readiness_finding){FINDING_PROBLEM, "host", cause, NULL});
        printf("Node %u on %s:\n", i, cluster->nodes[i].host);
        problems += print_findings(findings);
    }
    free(results);
    return problems;
}

/* A scenario on a network is taken for a rack's, with this server as any one node. */
static uint32_t examine_this_machine(const struct run_request *request)
{
    const struct cluster_settings *cluster = &request->scenario->cluster;
    const struct node_settings *first = cluster->nodes;
    bool is_rack = cluster->node_count > 1 &&
                   (first->port == PORT_UDP ? first->address != NULL : first->port > PORT_UDP);
    if (is_rack)
        printf("As node %u%s:\n", request->role.node,
               request->role.is_one_node ? "" : " (--node picks another)");
    return print_findings(examine(request, !request->role.is_one_node && !is_rack));
}

/* With none given, one that stands for any run on the hosts, if there are any. */
static struct scenario *read_scenario(const struct arguments *arguments, struct error *error)
{
    if (arguments->operand)
        return arguments_scenario(arguments, error);
    struct scenario *scenario =
        scenario_parse("model: phold", arguments_all(arguments, "set"), error);
    char **hosts = NULL;
    bool has_hosts = scenario && arguments_hosts(arguments, scenario, &hosts, error) && hosts;
    words_free(hosts);
    if (has_hosts)
        return scenario;
    if (arguments_last(arguments, "set") || arguments_last(arguments, "node"))
        fail(error, "--set and --node need a scenario: linewarp doctor SCENARIO ...");
    scenario_destroy(scenario);
    return NULL;
}

static int doctor(const struct arguments *arguments)
{
    uint32_t problems = 0;
    struct error error = {0};
    struct scenario *scenario = read_scenario(arguments, &error), *settled = NULL;
    struct run_request request = {.scenario = scenario, .observer = console_observer};
    const char *ready =
        scenario ? "Ready." : "Ready for memif and udp. A note matters only to other ports.";
    if (!scenario && !has_failed(&error)) {
        json_t *findings = json_array();
        readiness_of_server((struct examiner){findings, add_finding});
        problems = print_findings(findings);
    } else if (scenario && arguments_role(arguments, scenario, &request.role, &error) &&
               run_settle(&request, &settled, &error)) {
        problems =
            run_is_remote(&request) ? examine_hosts(&request) : examine_this_machine(&request);
    }
    scenario_destroy(settled);
    scenario_destroy(scenario);
    if (has_failed(&error))
        return console_error(&error, STATUS_BAD_INPUT);
    if (interrupt_requested())
        return STATUS_INTERRUPTED;
    if (problems)
        printf("Not ready: %u problem%s.\n", problems, problems == 1 ? "" : "s");
    else
        puts(ready);
    return problems ? STATUS_FAILED : STATUS_DONE;
}

const struct command doctor_command = {
    .name = "doctor",
    .operand = "[SCENARIO]",
    .summary = "is this server ready, and what would fix it",
    .details =
        "Looks at cores, capabilities, locked memory, hugepages, the IOMMU, driver binding,\n"
        "links and MTUs, and prints the command that fixes each lack. It changes nothing.\n"
        "With a scenario it checks what that needs, and exits with 1 if it would not start.\n"
        "With hosts it logs in to each, and checks it as its node.",
    .options =
        {
            SET_OPTION,
            HOSTS_OPTIONS,
            {"node", "N", "check this server as that node (default: 0)"},
        },
    .run = doctor,
};
