#include "runtime/remote/hosts.h"

#include "base/text.h"
#include "config/config.h"
#include "runtime/child.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#define SPACES " \t"

static bool lists_nodes(const struct scenario *scenario)
{
    const struct value *nodes = value_find_path(scenario->document, "cluster.nodes");
    return nodes && nodes->kind == VALUE_LIST;
}

static bool add_host(json_t *hosts, char *name, const char *file, uint32_t line,
                     struct error *error)
{
    if (json_array_size(hosts) == MAX_WORKERS)
        return fail_at(error, file, line, "a run has at most %d nodes", MAX_WORKERS);
    return host_check_name(
               &(struct value){.key = "a host", .text = name, .file = file, .line = line}, error) &&
           json_array_append_new(hosts, json_pack("{ss}", "host", name)) == 0;
}

/* Takes over `hosts`. A list of nodes keeps what its entries say. */
static bool place(const struct scenario *scenario, json_t *hosts, const char *source,
                  char ***settings, struct error *error)
{
    size_t count = json_array_size(hosts);
    if (count == 0)
        fail_at(error, source, 0, "it names no host");
    else if (lists_nodes(scenario) && count != scenario->cluster.node_count)
        fail_at(error, source, 0, "it names %zu host%s, but cluster.nodes lists %u nodes", count,
                count == 1 ? "" : "s", scenario->cluster.node_count);
    for (size_t i = 0; !has_failed(error) && lists_nodes(scenario) && i < count; i++)
        words_add(settings, "cluster.nodes.%zu.host=%s", i,
                  json_string_value(json_object_get(json_array_get(hosts, i), "host")));
    if (!has_failed(error) && !lists_nodes(scenario)) {
        char *list = json_dumps(hosts, JSON_COMPACT);
        words_add(settings, "cluster.nodes=%s", list);
        free(list);
    }
    json_decref(hosts);
    return !has_failed(error);
}

bool hosts_from_list(const struct scenario *scenario, const char *list, char ***settings,
                     struct error *error)
{
    json_t *hosts = json_array();
    char *copy = must_format("%s", list), *rest;
    for (char *name = strtok_r(copy, "," SPACES "\r\n", &rest);
         name && add_host(hosts, name, "--hosts", 0, error);)
        name = strtok_r(NULL, "," SPACES "\r\n", &rest);
    free(copy);
    return place(scenario, hosts, "--hosts", settings, error);
}

/* What MPI's files say of slots, as in "alpha slots=8" or "alpha:8", is for cluster.workers to say.
 */
static bool read_line(json_t *hosts, char *line, const char *path, uint32_t number,
                      struct error *error)
{
    line[strcspn(line, "#")] = '\0';
    char *rest, *name = strtok_r(line, SPACES, &rest), *slots = name ? strchr(name, ':') : NULL;
    if (!name)
        return true;
    if (slots && isdigit((unsigned char)slots[1]) &&
        slots[1 + strspn(slots + 1, "0123456789")] == '\0')
        *slots = '\0';
    if (rest[strspn(rest, SPACES)] && !strchr(rest, '='))
        return fail_at(error, path, number,
                       "expected one host on a line, but '%.80s' follows %.80s",
                       rest + strspn(rest, SPACES), name);
    return add_host(hosts, name, path, number, error);
}

bool hosts_from_file(const struct scenario *scenario, const char *path, char ***settings,
                     struct error *error)
{
    struct text text;
    if (!text_read_at_most(path, HOSTFILE_SIZE_LIMIT, &text, error))
        return false;
    json_t *hosts = json_array();
    char *rest = text.bytes;
    for (uint32_t number = 1; rest && read_line(hosts, strsep(&rest, "\n"), path, number, error);)
        number++;
    free(text.bytes);
    return place(scenario, hosts, path, settings, error);
}

/* Slurm abbreviates its lists, as in "rack[1-2]-n[01-16]", and has a command that spells them out.
 */
static json_t *slurm_hosts(const char *list, struct error *error)
{
    json_t *hosts = json_array();
    struct child child;
    if (!child_start_shell(&child, (char *[]){"scontrol", "show", "hostnames", (char *)list, NULL}))
        return hosts;
    for (bool is_gone = false; !is_gone;) {
        struct pollfd polls[CHILD_POLLS];
        poll(polls, CHILD_POLLS, child_poll(&child, polls));
        is_gone = child_reap(&child);
        for (char *line; (line = line_read(&child.reports));)
            add_host(hosts, line, "SLURM_JOB_NODELIST", 0, error);
    }
    if (child.status != 0)
        fail(error, "`scontrol show hostnames` failed, so the hosts of this allocation are "
                    "unknown; name them with --hosts");
    child_close(&child);
    return hosts;
}

bool hosts_from_slurm(const struct scenario *scenario, char ***settings, struct error *error)
{
    const char *list = getenv("SLURM_JOB_NODELIST"), *size = getenv("SLURM_JOB_NUM_NODES");
    unsigned long count = list && size ? strtoul(size, NULL, 10) : 0;
    const struct node_settings *first = scenario->cluster.nodes;
    bool names_port =
        value_find_path(scenario->document, "cluster.port") || first->port != PORT_MEMIF;
    if (count < 2 || !scenario->model || scenario_has_hosts(scenario) ||
        (names_port && first->port <= PORT_VIRTUAL) ||
        (lists_nodes(scenario) && count != scenario->cluster.node_count))
        return true;
    if (!value_find_path(scenario->document, "cluster.remote_shell"))
        words_add(settings, "cluster.remote_shell=srun");
    return place(scenario, slurm_hosts(list, error), "SLURM_JOB_NODELIST", settings, error);
}

bool hosts_from_scenario(const struct scenario *scenario, const struct scenario *rack,
                         char ***settings, struct error *error)
{
    const struct value *entries = value_find_path(rack->document, "cluster.nodes");
    uint32_t count = scenario->cluster.node_count;
    if (!scenario_has_hosts(rack) || lists_nodes(scenario))
        return true;
    if (count > rack->cluster.node_count)
        return fail(error, "%u nodes need as many hosts, and there are %u", count,
                    rack->cluster.node_count);
    json_t *hosts = json_array();
    for (uint32_t i = 0; i < count; i++)
        json_array_append_new(hosts, value_to_json(&entries->items[i]));
    return place(scenario, hosts, "cluster.nodes", settings, error);
}

struct scenario *hosts_settle(const struct scenario *scenario, const struct ip_text *addresses,
                              uint32_t count, const json_t *ports_in_use, struct error *error)
{
    const struct cluster_settings *cluster = &scenario->cluster;
    char **settings = NULL;
    /* A sweep changes this field alone, and not the text that is sent to hosts. */
    words_add(&settings, "cluster.seed=%" PRIu64, cluster->seed);
    for (uint32_t i = 0; i < count; i++)
        if (cluster->nodes[i].port == PORT_UDP && !cluster->nodes[i].address)
            words_add(&settings, "cluster.nodes.%u.address=%s", i, addresses[i].text);
    if (ports_in_use && cluster->nodes->port == PORT_UDP &&
        !value_find_path(scenario->document, "cluster.udp_port"))
        words_add(&settings, "cluster.udp_port=%u",
                  udp_ports_choose(ports_in_use, cluster->node_count * cluster->workers));
    struct scenario *settled = scenario_vary(scenario, NULL, 0, error);
    if (settled && !scenario_amend(settled, (const char *const *)settings, error)) {
        scenario_destroy(settled);
        settled = NULL;
    }
    words_free(settings);
    return settled;
}

struct scenario *hosts_settle_here(const struct scenario *scenario, bool starts_all,
                                   struct error *error)
{
    const struct cluster_settings *cluster = &scenario->cluster;
    uint32_t count = scenario_has_hosts(scenario) ? cluster->node_count : 0;
    struct ip_text *addresses = must_allocate(count, sizeof *addresses);
    for (uint32_t i = 0; i < count && !has_failed(error); i++) {
        const struct node_settings *node = &cluster->nodes[i];
        if (node->port == PORT_UDP && !node->address &&
            !*(addresses[i] = address_resolve(node->host)).text)
            fail(error,
                 "the host %s of node %u has no IPv4 address here; give the node an `address`",
                 node->host, i);
    }
    json_t *ports_in_use = starts_all ? udp_ports_in_use() : NULL;
    struct scenario *settled =
        has_failed(error) ? NULL : hosts_settle(scenario, addresses, count, ports_in_use, error);
    json_decref(ports_in_use);
    free(addresses);
    return settled;
}
