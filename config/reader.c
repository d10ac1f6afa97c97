/* From a document to a scenario, by the table of keys. */
#include "config/config.h"

#include "config/keys.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define NAME_LIMIT 64
#define HOST_NAME_LIMIT 256
#define SECTION_LIMIT 64

struct loaded_scenario {
    struct scenario scenario; /* first */
    struct document document;
};

/* The names that may stand in one map. */
struct section {
    char storage[SECTION_LIMIT][NAME_LIMIT];
    const char *names[SECTION_LIMIT];
    bool is_section[SECTION_LIMIT];
    size_t count;
};

static size_t section_find(const struct section *section, const char *name)
{
    size_t i = 0;
    while (i < section->count && strcasecmp(section->names[i], name) != 0)
        i++;
    return i;
}

static void section_add(struct section *section, const char *path)
{
    size_t i = section->count, length = strcspn(path, ".");
    CHECK(i < SECTION_LIMIT && length < NAME_LIMIT);
    snprintf(section->storage[i], NAME_LIMIT, "%.*s", (int)length, path);
    section->names[i] = section->storage[i];
    section->is_section[i] = path[length] == '.';
    section->count += section_find(section, section->names[i]) == i;
}

static bool is_blank(const struct value *value)
{
    return value->kind == VALUE_TEXT && value->text[0] == '\0';
}

/* A right key in the wrong place is a slip of indentation, so say where it goes. */
static bool check_not_misplaced(const struct value *item, struct error *error)
{
    for (const struct scenario_key *key = scenario_keys; key->name; key++) {
        const char *leaf = key_leaf(key);
        if (strcasecmp(item->key, leaf) != 0 && strcasecmp(item->key, key->name) != 0)
            continue;
        if (strncmp(key->name, "trace.", strlen("trace.")) == 0 && !strchr(item->key, '.'))
            continue; /* `lps`, `from` and `to` are more likely a model's */
        if (key->scope == SCOPE_ONE_NODE)
            return value_fail(item, error,
                              "unknown key '%s' here; '%s' belongs in an entry of "
                              "the list cluster.nodes",
                              item->key, leaf);
        if (leaf == key->name)
            return value_fail(item, error, "unknown key '%s' here; '%s' belongs at the top level",
                              item->key, leaf);
        return value_fail(item, error, "unknown key '%s' here; '%s' belongs under '%.*s'",
                          item->key, leaf, (int)(leaf - key->name - 1), key->name);
    }
    return true;
}

static bool check_section(const struct value *map, const char *prefix, bool is_node,
                          struct error *error)
{
    if (is_blank(map))
        return true;
    struct section section = {0};
    size_t length = strlen(prefix);
    if (length == 0)
        section_add(&section, "model");
    for (const struct scenario_key *key = scenario_keys; key->name; key++)
        if (strncmp(key->name, prefix, length) == 0 &&
            key->scope != (is_node ? SCOPE_SCENARIO : SCOPE_ONE_NODE))
            section_add(&section, key->name + length);

    for (uint32_t i = 0; map->kind == VALUE_MAP && i < map->count; i++) {
        const struct value *item = &map->items[i];
        size_t found = section_find(&section, item->key);
        if (found == section.count) {
            if (!check_not_misplaced(item, error))
                return false;
            break;
        }
        char inner[2 * NAME_LIMIT];
        snprintf(inner, sizeof inner, "%s%s.", prefix, section.names[found]);
        if (section.is_section[found] && !check_section(item, inner, is_node, error))
            return false;
    }
    return value_check_keys(map, section.names, section.count, error);
}

static bool read_key(struct key_field slot, const struct value *value, struct document *document,
                     struct error *error)
{
    const struct scenario_key *key = slot.key;
    struct value fallback = {
        .key = (char *)key->name, .text = (char *)key->fallback, .file = slot.scenario->path};
    if (!value)
        value = &fallback;
    uint64_t number;
    if (key_has_placeholder(key, &number) && value->kind == VALUE_TEXT &&
        strcasecmp(value->text, key->fallback) == 0) {
        memset(slot.field, number == NEVER ? 0xFF : 0, key->size);
        return true;
    }
    return key->type->read(slot, value, document, error);
}

/* It becomes an argument of a remote shell, which may put it into a command of its own. */
bool host_check_name(const struct value *host, struct error *error)
{
    const char *c = host->text;
    while (isalnum((unsigned char)*c) || (*c && strchr("._-@+", *c)))
        c++;
    return (!*c && *host->text != '-' && c - host->text < HOST_NAME_LIMIT) ||
           value_expected(host, error, "a name or an IPv4 address, perhaps after USER@");
}

static bool read_host(struct scenario *scenario, uint32_t number, const struct value *entry,
                      struct error *error)
{
    struct node_settings *node = &scenario->cluster.nodes[number];
    const struct value *port =
        value_find(entry, "port") ?: value_find_path(scenario->document, "cluster.port");
    if (!node->host != !scenario->cluster.nodes->host)
        return value_fail(
            entry, error,
            "only one of nodes 0 and %u has a host; give one to every node or to none", number);
    if (!node->host)
        return true;
    if (!port)
        node->port = PORT_UDP;
    if (node->port == PORT_MEMIF && number > 0)
        return value_fail(port, error,
                          "memif joins only the nodes of one machine; with hosts, leave the port "
                          "out or make it udp");
    return host_check_name(value_find(entry, "host"), error);
}

static bool read_node(struct scenario *scenario, uint32_t node, struct document *document,
                      struct error *error)
{
    const struct value *list = value_find_path(&document->root, "cluster.nodes");
    const struct value *entry = list && list->kind == VALUE_LIST ? &list->items[node] : NULL;
    if (entry && !check_section(entry, "cluster.", true, error))
        return false;
    for (const struct scenario_key *key = scenario_keys; key->name; key++) {
        if (key->scope == SCOPE_SCENARIO)
            continue;
        /* The value for all nodes must be good, even if every node has its own. */
        struct key_field slot = key_slot(key, scenario, node);
        const struct value *own = value_find_path(entry, key->name + strlen("cluster."));
        if (!read_key(slot, value_find_path(&document->root, key->name), document, error) ||
            (own && !read_key(slot, own, document, error)))
            return false;
    }
    if (!read_host(scenario, node, entry, error))
        return false;
    enum port_kind port = scenario->cluster.nodes[node].port, first = scenario->cluster.nodes->port;
    if (entry && port != first && (port <= PORT_VIRTUAL || first <= PORT_VIRTUAL))
        return value_fail(entry, error,
                          "the ports of nodes 0 and %u cannot reach each other: memif and virtual "
                          "must be the port of every node or of none",
                          node);
    return true;
}

static bool check_model(const struct scenario *scenario, struct error *error)
{
    const struct value *root = scenario->document;
    if (scenario->federation.federates)
        return !scenario->model ||
               value_fail(scenario->model, error, "a scenario has a model or federates, not both");
    if (!scenario->model && scenario->federation.fed)
        return value_fail(value_find(root, "federation"), error, "federation.federates is missing");
    const struct value *name = value_find(scenario->model, "name");
    if (!name)
        return value_fail(scenario->model ? scenario->model : root, error,
                          "model.name is missing; `linewarp models` lists the bundled models");
    if (name->kind != VALUE_TEXT || is_blank(name))
        return value_expected(name, error, "a bundled model or the path of a plug-in");
    return true;
}

static bool read_recording(struct scenario *scenario, struct error *error)
{
    const struct value *root = scenario->document, *trace = value_find(root, "trace");
    if (trace && trace->count > 0 && !value_find(trace, "enabled"))
        scenario->trace.enabled = true;
    if (scenario->trace.from >= scenario->trace.to)
        return value_fail(trace, error, "trace.from must come before trace.to");
    if (scenario->warmup && scenario->warmup >= scenario->end)
        return value_fail(value_find(root, "warmup"), error,
                          "warmup must be shorter than `end`, or nothing is left to measure");
    if (scenario->series.figures && !scenario->series.every &&
        !value_find_path(root, "series.every"))
        return value_fail(scenario->series.figures, error, "series.every is missing");
    return !scenario->federation.federates ||
           !(scenario->warmup || scenario->series.every || scenario->trace.enabled) ||
           value_fail(scenario->federation.federates, error,
                      "warmup, series and trace are for a model, and this is a federation");
}

/* Going on without a node takes a second copy of its parts, and is wanted soon. */
static bool settle_loss_policy(struct scenario *scenario, struct error *error)
{
    const struct value *root = scenario->document;
    const struct value *policy = value_find_path(root, "snapshots.on_loss");
    struct snapshot_settings *snapshots = &scenario->snapshots;
    if (!scenario_outlives_nodes(scenario))
        return true;
    if (!value_find_path(root, "snapshots.copies"))
        snapshots->copies = 2;
    if (!value_find_path(root, "snapshots.wait"))
        snapshots->wait_ns = scenario->cluster.timeout_ns;
    if (snapshots->every_ns == NEVER)
        return value_fail(policy, error, "`on_loss: continue` needs snapshots.every");
    if (snapshots->copies < 2)
        return value_fail(policy, error,
                          "`on_loss: continue` needs snapshots.copies of 2 or more, or a lost node "
                          "takes its parts with it");
    return scenario->cluster.node_count <= MAX_VIEW_NODES ||
           value_fail(policy, error, "`on_loss: continue` is limited to %d nodes", MAX_VIEW_NODES);
}

static bool read_scenario(struct scenario *scenario, struct document *document, struct error *error)
{
    const struct value *root = scenario->document = &document->root;
    if (!check_section(root, "", false, error))
        return false;
    scenario->warnings = &document->warnings;
    scenario->model = value_find(root, "model");
    for (const struct scenario_key *key = scenario_keys; key->name; key++)
        if (key->scope == SCOPE_SCENARIO &&
            !read_key(key_slot(key, scenario, 0), value_find_path(root, key->name), document,
                      error))
            return false;
    if (!check_model(scenario, error) || !read_recording(scenario, error))
        return false;

    struct cluster_settings *cluster = &scenario->cluster;
    if (scenario->federation.federates && !value_find_path(root, "cluster.nodes"))
        cluster->node_count =
            (uint32_t)max_u64(min_u64(scenario->federation.federates->count, MAX_WORKERS), 1);
    if (cluster->node_count * cluster->workers > MAX_WORKERS)
        return value_fail(value_find_path(root, "cluster.workers"), error,
                          "%u nodes of %u workers are over the limit of %d workers in all",
                          cluster->node_count, cluster->workers, MAX_WORKERS);
    cluster->nodes =
        document_keep(document, must_allocate(cluster->node_count, sizeof *cluster->nodes));
    for (uint32_t node = 0; node < cluster->node_count; node++)
        if (!read_node(scenario, node, document, error))
            return false;
    const char *fault = scenario->faults.crashes  ? "faults.crashes"
                        : scenario->faults.strays ? "faults.strays"
                                                  : "faults.losses";
    if (scenario_has_crashes(scenario) && cluster->nodes->port != PORT_VIRTUAL)
        return value_fail(value_find_path(root, fault), error, "%s needs `cluster.port: virtual`",
                          fault);
    if (!settle_loss_policy(scenario, error))
        return false;
    scenario_take_fingerprints(scenario);
    return true;
}

static void expand_shorthand(struct document *document, const char *section, char *key)
{
    struct value *map = (struct value *)value_find(&document->root, section);
    if (!map || map->kind != VALUE_TEXT || is_blank(map))
        return;
    struct value *item = document_keep(document, must_allocate(1, sizeof *item));
    *item = *map;
    item->key = key;
    map->kind = VALUE_MAP;
    map->items = item;
    map->count = 1;
}

/* `model: phold` is short for `model: {name: phold}`, and `trace: true` likewise. */
static void expand_shorthands(struct document *document)
{
    expand_shorthand(document, "model", "name");
    expand_shorthand(document, "trace", "enabled");
}

static bool apply_settings(struct document *document, const char *const *settings,
                           struct error *error)
{
    for (; settings && *settings; settings++) {
        if (!document_set(document, *settings, error))
            return false;
        expand_shorthands(document);
    }
    return true;
}

static bool read_document(struct document *document, const char *path, struct text yaml,
                          const char *const *settings, struct error *error)
{
    const char *slash = strrchr(path, '/');
    struct value *root = &document->root;
    *root = (struct value){.file = path, .line = 1};
    if (slash)
        root->folder = document_keep(
            document, must_format("%.*s", (int)(slash - path) + (slash == path), path));
    if (!document_parse(document, yaml, root, error))
        return false;
    if (root->kind != VALUE_MAP)
        return value_fail(root, error, "this is not a scenario: expected keys such as 'model:'");
    expand_shorthands(document);
    return apply_settings(document, settings, error);
}

static struct scenario *scenario_create(const char *path, struct text yaml,
                                        const char *const *settings, struct error *error)
{
    struct loaded_scenario *loaded = must_allocate(1, sizeof *loaded);
    struct scenario *scenario = &loaded->scenario;
    scenario->path = document_keep(&loaded->document, must_format("%s", path));
    bool ok = read_document(&loaded->document, scenario->path, yaml, settings, error) &&
              read_scenario(scenario, &loaded->document, error);
    free(yaml.bytes);
    if (ok)
        return scenario;
    scenario_destroy(scenario);
    return NULL;
}

struct scenario *scenario_load(const char *path, const char *const *settings, struct error *error)
{
    struct text yaml;
    if (!text_read_at_most(path, DOCUMENT_SIZE_LIMIT, &yaml, error))
        return NULL;
    return scenario_create(path, yaml, settings, error);
}

struct scenario *scenario_parse(const char *yaml, const char *const *settings, struct error *error)
{
    struct text text;
    if (!text_decode("scenario", yaml, strlen(yaml), &text, error))
        return NULL;
    return scenario_create("scenario", text, settings, error);
}

struct scenario *scenario_vary(const struct scenario *base, const struct value *changes,
                               size_t count, struct error *error)
{
    struct loaded_scenario *loaded = must_allocate(1, sizeof *loaded);
    loaded->scenario.path = base->path;
    loaded->document.root = *base->document;
    size_t done = 0;
    for (; done < count && document_change(&loaded->document, changes[done], error); done++)
        expand_shorthands(&loaded->document);
    if (done == count && read_scenario(&loaded->scenario, &loaded->document, error))
        return &loaded->scenario;
    scenario_destroy(&loaded->scenario);
    return NULL;
}

bool scenario_amend(struct scenario *scenario, const char *const *settings, struct error *error)
{
    struct document *document = &((struct loaded_scenario *)scenario)->document;
    *scenario = (struct scenario){.path = scenario->path};
    return apply_settings(document, settings, error) && read_scenario(scenario, document, error);
}

void scenario_destroy(struct scenario *scenario)
{
    if (!scenario)
        return;
    document_destroy(&((struct loaded_scenario *)scenario)->document);
    free(scenario);
}
