#include "base/text.h"
#include "config/config.h"
#include "config/keys.h"
#include "support/harness.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define PHOLD "model: phold\n"

static struct scenario *parse(const char *yaml, const char *const *settings)
{
    struct error error = {0};
    struct scenario *scenario = scenario_parse(yaml, settings, &error);
    if (!scenario)
        fprintf(stderr, "%s\n", error.message);
    CHECK(scenario);
    return scenario;
}

static bool refused(const char *yaml, const char *const *settings, const char *place,
                    const char *cause)
{
    struct error error = {0};
    scenario_destroy(scenario_parse(yaml, settings, &error));
    bool ok = strncmp(error.message, place, strlen(place)) == 0 && strstr(error.message, cause);
    if (!ok)
        fprintf(stderr, "expected %s ... %s, got: %s\n", place, cause, error.message);
    return ok;
}

static uint64_t fingerprint(const char *yaml, const char *const *settings)
{
    struct scenario *scenario = parse(yaml, settings);
    uint64_t result = scenario->fingerprint;
    scenario_destroy(scenario);
    return result;
}

static void a_model_alone_gets_the_defaults(void)
{
    struct scenario *scenario = parse(PHOLD "sync:\n", NULL);
    CU_ASSERT_STRING_EQUAL(value_find(scenario->model, "name")->text, "phold");
    CU_ASSERT(scenario->end == NEVER && scenario->tick_fs == 1000000 && scenario->seed == 1);
    CU_ASSERT(scenario->sync.protocol == PROTOCOL_TIMEWARP && scenario->sync.optimism == 0);
    CU_ASSERT(scenario_worker_count(scenario) == 1 && scenario->cluster.memory == 1 << 30);
    CU_ASSERT(scenario->cluster.nodes[0].port == PORT_MEMIF && !scenario->cluster.nodes[0].cores);
    CU_ASSERT(scenario->cluster.timeout_ns == 10 * SECOND);
    scenario_destroy(scenario);
}

static const char rack[] = PHOLD "end: 2us\n"
                                 "Tick: 1ps\n"
                                 "sync: {cancellation: LAZY, batch: 8}\n"
                                 "cluster:\n"
                                 "  workers: 2\n"
                                 "  port: pci:0000:3b:00.0\n"
                                 "  nodes:\n"
                                 "    - &first {cores: [4, 6], address: 10.0.0.1}\n"
                                 "    - {<<: *first, port: 'af_xdp:eth1', address: 10.0.0.2}\n"
                                 "    - *first\n";

static void nodes_inherit_and_override(void)
{
    struct scenario *scenario = parse(rack, SETTINGS("cluster.nodes[2].cores=9,1-3"));
    const struct node_settings *nodes = scenario->cluster.nodes;
    CU_ASSERT(scenario->end == 2000000 && scenario->sync.cancellation == CANCEL_LAZY);
    CU_ASSERT_EQUAL_FATAL(scenario_worker_count(scenario), 6);
    CU_ASSERT(nodes[0].port == PORT_PCI && strcmp(nodes[0].device, "0000:3b:00.0") == 0);
    CU_ASSERT(nodes[1].port == PORT_AF_XDP && strcmp(nodes[1].address, "10.0.0.2") == 0);
    CU_ASSERT(nodes[0].cores[0] == 4 && nodes[1].cores[1] == 6);
    CU_ASSERT(nodes[2].cores[0] == 9 && nodes[2].cores[1] == 1);
    scenario_destroy(scenario);
}

static void settings_add_replace_and_remove(void)
{
    struct scenario *scenario =
        parse(rack, SETTINGS("faults={loss: 10%}", "end=null", "cluster.nodes=5", "seed=3",
                             "SEED=4", "model.file=a: b #c"));
    CU_ASSERT(scenario->faults.loss == 0.1 && scenario->end == NEVER && scenario->seed == 4);
    CU_ASSERT_EQUAL(scenario->cluster.node_count, 5);
    CU_ASSERT_STRING_EQUAL(value_find(scenario->model, "file")->text, "a: b #c");
    scenario_destroy(scenario);
}

static void mistakes_name_their_place_and_cause(void)
{
    CU_ASSERT(refused("", NULL, "scenario:1:", "model.name is missing"));
    CU_ASSERT(refused("INPUT(a)\n", NULL, "scenario:1:", "not a scenario"));
    CU_ASSERT(refused(PHOLD "sync:\n  protocl: x\n", NULL, "scenario:3:", "'protocol'"));
    CU_ASSERT(refused(PHOLD "\nworkers: 2\n", NULL, "scenario:3:", "under 'cluster'"));
    CU_ASSERT(refused(PHOLD "sync: timewarp\n", NULL, "scenario:2:", "map"));
    CU_ASSERT(refused(PHOLD "end: 1s\nEnd: 2s\n", NULL, "scenario:3:", "first on line 2"));
    CU_ASSERT(refused(PHOLD "end: 5\n", NULL, "scenario:2:", "unit"));
    CU_ASSERT(refused(PHOLD "tick: 0ns\n", NULL, "scenario:2:", "at least 1fs"));
    CU_ASSERT(refused(PHOLD "sync:\n\tbatch: 1\n", NULL, "scenario:3:", "tabs"));
    CU_ASSERT(refused(PHOLD "---\nend: 1s\n", NULL, "scenario:2:", "one YAML document"));
    CU_ASSERT(refused(PHOLD "end: *e\n", NULL, "scenario:2:", "no anchor"));
    CU_ASSERT(refused(PHOLD "cluster: {port: af_packet}", NULL, "scenario:2:", "af_packet:IFACE"));
    CU_ASSERT(refused(PHOLD "cluster: {nodes: 99, workers: 99}", NULL, "scenario:2:", "4096"));
    CU_ASSERT(refused(rack, SETTINGS("cluster.workers=3"), "scenario:9:", "cores lists 2"));
    CU_ASSERT(refused(rack, SETTINGS("cluster.port=memif"), "scenario:10:", "nodes 0 and 1"));
    CU_ASSERT(refused(rack, SETTINGS("cluster.nodes.7.cores=1"), "--set cluster.", "0 to 3"));
    CU_ASSERT(refused(PHOLD, SETTINGS("synk.batch=1"), "--set synk.batch=1:", "'sync'"));
    CU_ASSERT(refused(PHOLD, SETTINGS("faults.loss=2"), "--set faults.loss=2:", "0 to 1"));
    CU_ASSERT(refused(PHOLD, SETTINGS("end="), "--set end=:", "no value"));
    CU_ASSERT(refused(PHOLD, SETTINGS("end"), "--set end:", "KEY=VALUE"));
    CU_ASSERT(refused(PHOLD, SETTINGS("faults={loss"), "--set faults={loss:", "bad YAML"));
}

static void nesting_and_aliases_are_bounded(void)
{
    char yaml[20000] = "model: ";
    memset(yaml + strlen(yaml), '[', 10000);
    CU_ASSERT(refused(yaml, NULL, "scenario:1:", "128 levels"));

    for (int copies = 1; copies <= 2; copies++) {
        int used = sprintf(yaml, "a0: &a0 [x]\n");
        for (int i = 1; i < 200; i++)
            used += sprintf(yaml + used, "a%d: &a%d [*a%d, *a%d]\n", i, i, i - 1,
                            copies == 2 ? i - 1 : 0);
        CU_ASSERT(refused(yaml, NULL, "scenario:", copies == 2 ? "aliases" : "128 levels"));
    }
}

static void the_fingerprint_follows_meaning(void)
{
    const char *yaml = "model: {name: m, mean: 1ms, lps: 1000, file: config/keys.c}\nend: 1s\n";
    uint64_t same = fingerprint(yaml, NULL);
    CU_ASSERT_EQUAL(same, fingerprint("END: 1000ms # why\nseed: 1\n"
                                      "model: {file: keys.c, LPs: 1e3, mean: 1000us, name: m}",
                                      SETTINGS("cluster.cores=3", "cluster.memory=2GiB")));
    const char *const changes[] = {"seed=2",          "end=2s",          "model.mean=1us",
                                   "model.lps=100",   "model.name=n",    "model.extra=0",
                                   "cluster.nodes=2", "faults.loss=0.1", "sync.batch=1"};
    for (size_t i = 0; i < COUNT_OF(changes); i++)
        CU_ASSERT_NOT_EQUAL(same, fingerprint(yaml, SETTINGS(changes[i])));
}

static void only_files_lose_their_folders(void)
{
    CU_ASSERT_NOT_EQUAL(fingerprint("model: {name: office, route: [sales/lan]}", NULL),
                        fingerprint("model: {name: office, route: [stores/lan]}", NULL));
}

static void changes_hide_nothing_from_the_fingerprint(void)
{
    const char *yaml = "model: {name: m, lps: 8}\nchanges: [{at: 1s, end: west}]\n";
    struct scenario *base = parse(yaml, NULL);
    const char *const changes[] = {"model.lps=9", "changes.0.at=2s", "changes.0.end=east"};
    for (size_t i = 0; i < COUNT_OF(changes); i++) {
        struct scenario *other = parse(yaml, SETTINGS(changes[i]));
        CU_ASSERT_NOT_EQUAL(base->model_fingerprint, other->model_fingerprint);
        CU_ASSERT_NOT_EQUAL(base->fingerprint, other->fingerprint);
        scenario_destroy(other);
    }
    struct scenario *respelled = parse(yaml, SETTINGS("changes.0.at=1000ms"));
    CU_ASSERT_EQUAL(base->model_fingerprint, respelled->model_fingerprint);
    scenario_destroy(respelled);
    scenario_destroy(base);
}

static void the_json_reads_back(void)
{
    const char *const sources[] = {rack, PHOLD "seed: 18446744073709551615"};
    for (size_t i = 0; i < COUNT_OF(sources); i++) {
        struct scenario *first = parse(sources[i], NULL);
        json_t *json = scenario_to_json(first);
        char *text = json_dumps(json, 0);
        struct scenario *second = parse(text, NULL);
        json_t *again = scenario_to_json(second);
        CU_ASSERT(json_equal(json, again) && first->fingerprint == second->fingerprint);
        CU_ASSERT(first->seed == second->seed && first->end == second->end);
        json_decref(json);
        json_decref(again);
        free(text);
        scenario_destroy(first);
        scenario_destroy(second);
    }
}

static bool is_documented(const struct scenario_key *key, const char *page)
{
    char start[200];
    snprintf(start, sizeof start, "\n| `%s` | `%s` |", key->name, key->fallback);
    const char *row = strstr(page, start);
    for (const char *const *choice = key->choices; row && choice && *choice; choice++) {
        snprintf(start, sizeof start, "`%s`", *choice);
        if (!memmem(row, strcspn(row + 1, "\n"), start, strlen(start)))
            row = NULL;
    }
    if (!row)
        fprintf(stderr, "docs/scenario.md lacks %s, its default or a choice\n", key->name);
    return row;
}

static void the_reference_matches_the_table(void)
{
    struct text page;
    struct error error = {0};
    CHECK(text_read("docs/scenario.md", &page, &error));
    char *keys = strstr(page.bytes, "\n## Keys"), *end = strstr(page.bytes, "\n## Values");
    CHECK(keys && end);
    *end = '\0';
    int surplus = 0;
    for (const char *row = keys; (row = strstr(row + 1, "\n| `"));)
        surplus++;
    for (const struct scenario_key *key = scenario_keys; key->name; key++, surplus--)
        CU_ASSERT(is_documented(key, keys));
    CU_ASSERT_EQUAL(surplus, 0);
    free(page.bytes);
}

TEST_MAIN(TEST(a_model_alone_gets_the_defaults), TEST(nodes_inherit_and_override),
          TEST(settings_add_replace_and_remove), TEST(mistakes_name_their_place_and_cause),
          TEST(nesting_and_aliases_are_bounded), TEST(the_fingerprint_follows_meaning),
          TEST(only_files_lose_their_folders), TEST(changes_hide_nothing_from_the_fingerprint),
          TEST(the_json_reads_back), TEST(the_reference_matches_the_table))
