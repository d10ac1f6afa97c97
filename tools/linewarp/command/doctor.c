#include "tools/linewarp/command/command.h"

#include "config/config.h"
#include "dataplane/readiness.h"

#include <stdio.h>

static void print_finding(void *context, const struct readiness_finding *finding)
{
    static const char *const levels[] = {"ok", "note", "warning", "PROBLEM"};
    uint32_t *problems = context;
    *problems += finding->level == FINDING_PROBLEM;
    printf("%-9s%-14s%s\n", levels[finding->level], finding->topic, finding->text);
    if (finding->fix)
        printf("%23s%s\n", "fix: ", finding->fix);
}

static bool examine_scenario(const struct arguments *arguments, struct examiner examiner,
                             struct error *error)
{
    struct scenario *scenario = arguments_scenario(arguments, error);
    struct role role;
    if (scenario && arguments_role(arguments, scenario, &role, error)) {
        /* A scenario on a network is taken for a rack's, with this server as any one node. */
        const struct cluster_settings *cluster = &scenario->cluster;
        bool is_rack = cluster->nodes[0].port >= PORT_AF_PACKET && cluster->node_count > 1;
        struct dataplane_options options = {.scenario = scenario,
                                            .node = role.node,
                                            .all_nodes_here = !role.is_one_node && !is_rack};
        if (is_rack)
            printf("As node %u%s:\n", role.node, role.is_one_node ? "" : " (--node picks another)");
        readiness_of_node(&options, examiner);
    }
    scenario_destroy(scenario);
    return !has_failed(error);
}

static int doctor(const struct arguments *arguments)
{
    uint32_t problems = 0;
    struct examiner examiner = {&problems, print_finding};
    struct error error = {0};
    if (!arguments->operand &&
        (arguments_last(arguments, "set") || arguments_last(arguments, "node")))
        fail(&error, "--set and --node need a scenario: linewarp doctor SCENARIO ...");
    else if (!arguments->operand)
        readiness_of_server(examiner);
    else
        examine_scenario(arguments, examiner, &error);
    if (has_failed(&error))
        return console_error(&error, STATUS_BAD_INPUT);
    if (problems)
        printf("Not ready: %u problem%s.\n", problems, problems == 1 ? "" : "s");
    else
        puts(arguments->operand ? "Ready."
                                : "Ready for memif. A note matters only to other ports.");
    return problems ? STATUS_FAILED : STATUS_DONE;
}

const struct command doctor_command = {
    .name = "doctor",
    .operand = "[SCENARIO]",
    .summary = "is this server ready, and what would fix it",
    .details =
        "Looks at cores, capabilities, locked memory, hugepages, the IOMMU, driver binding,\n"
        "links and MTUs, and prints the command that fixes each lack. It changes nothing.\n"
        "With a scenario it checks what that needs, and exits with 1 if it would not start.",
    .options = {SET_OPTION, {"node", "N", "check this server as that node (default: 0)"}},
    .run = doctor,
};
