/* From `sync.clusters` to the tree of clusters and their workers. */
#include "sim/sync/hctw/clusters.h"

#include "base/ranges.h"
#include "sim/sync/common/grid.h"

#include <stdlib.h>
#include <strings.h>

#define LINK_MEMORY ((size_t)16 << 30) /* of address space */
/* Every gateway may hear from all its siblings, so more than this are nested. */
#define MOST_SIBLINGS 32
#define MOST_CLUSTERS (2 * MAX_WORKERS)

struct builder {
    struct clusters *clusters;
    const struct scenario *scenario;
    uint32_t worker_count;
    uint32_t leaf; /* that is taking workers */
    struct error *error;
};

static uint32_t open_cluster(struct clusters *clusters, uint32_t parent, char *name,
                             const struct value *entry)
{
    uint32_t index = clusters->count++;
    clusters->all[index] = (struct cluster){.parent = parent, .end = index + 1, .entry = entry};
    clusters->all[index].name = name;
    return index;
}

static char *numbered_name(const struct clusters *clusters, uint32_t parent, uint32_t rank)
{
    return parent == WHOLE_RUN ? must_format("%u", rank)
                               : must_format("%s.%u", clusters->all[parent].name, rank);
}

/* `counts` ends with 0. */
static void add_evenly(struct builder *builder, uint32_t parent, const uint32_t *counts)
{
    struct clusters *clusters = builder->clusters;
    for (uint32_t i = 0; i < *counts; i++) {
        add_evenly(builder,
                   open_cluster(clusters, parent, numbered_name(clusters, parent, i), NULL),
                   counts + 1);
        clusters->all[parent].end = clusters->count;
    }
}

static void add_nested(struct clusters *clusters, uint32_t parent, uint32_t leaves)
{
    uint32_t count = leaves <= MOST_SIBLINGS ? leaves : grid_of(leaves, 1).width;
    for (uint32_t i = 0; i < count; i++) {
        uint32_t child = open_cluster(clusters, parent, numbered_name(clusters, parent, i), NULL);
        if (count < leaves)
            add_nested(clusters, child, (leaves + i) / count);
        clusters->all[parent].end = clusters->count;
    }
}

static bool refuse_too_many(const struct builder *builder, const struct value *where)
{
    return value_fail(where, builder->error,
                      "every cluster needs a worker of its own, and the run has only %u",
                      builder->worker_count);
}

/* "4", or "2x4" for two clusters of four. */
static bool read_shape(struct builder *builder, const struct value *shape)
{
    uint32_t counts[DEEPEST_CLUSTER + 1] = {0}, depth = 0;
    uint64_t leaves = 1;
    for (char *cursor = shape->text;; cursor++) {
        unsigned long count = strtoul(cursor, &cursor, 10);
        cursor += strspn(cursor, " ");
        if (count == 0 || strchr(shape->text, '-') || depth == DEEPEST_CLUSTER ||
            (*cursor && !strchr("xX", *cursor)))
            return value_expected(shape, builder->error,
                                  "a count, up to %d counts as in 2x4, or a list", DEEPEST_CLUSTER);
        if (count > builder->worker_count / leaves)
            return refuse_too_many(builder, shape);
        leaves *= count;
        if (count > 1 || (!*cursor && depth == 0))
            counts[depth++] = (uint32_t)count;
        if (!*cursor)
            break;
    }
    add_evenly(builder, WHOLE_RUN, counts);
    return true;
}

static bool check_entry(const struct builder *builder, const struct value *entry)
{
    static const char *const keys[] = {"name", "clusters", "workers", "nodes", "lps", "groups"};
    const struct clusters *clusters = builder->clusters;
    struct error *error = builder->error;
    if (entry->kind != VALUE_MAP)
        return value_fail(entry, error, "a cluster must be a map, as in {name: east, nodes: 0-3}");
    if (!value_check_keys(entry, keys, COUNT_OF(keys), error))
        return false;
    if (clusters->count == MOST_CLUSTERS)
        return value_fail(entry, error, "a run has at most %d clusters", MOST_CLUSTERS - 1);
    const struct value *name = value_find(entry, "name");
    if (name && name->kind != VALUE_TEXT)
        return value_expected(name, error, "a word");
    for (uint32_t i = 1; name && i < clusters->count; i++)
        if (strcasecmp(clusters->all[i].name, name->text) == 0)
            return value_fail(name, error, "two clusters are named '%s'", name->text);
    if (value_find(entry, "clusters") && entry->count > (name ? 2U : 1U))
        return value_fail(entry, error, "a cluster of clusters has no workers or LPs of its own");
    return true;
}

static bool read_list(struct builder *builder, uint32_t parent, const struct value *list,
                      uint32_t depth)
{
    struct clusters *clusters = builder->clusters;
    if (list->kind != VALUE_LIST || list->count == 0)
        return value_fail(list, builder->error, "clusters must be a list of one or more clusters");
    if (depth == DEEPEST_CLUSTER)
        return value_fail(list, builder->error, "clusters nest at most %d deep", DEEPEST_CLUSTER);
    for (uint32_t i = 0; i < list->count; i++) {
        const struct value *entry = &list->items[i];
        if (!check_entry(builder, entry))
            return false;
        const struct value *name = value_find(entry, "name"),
                           *inner = value_find(entry, "clusters");
        uint32_t index = open_cluster(
            clusters, parent,
            name ? must_format("%s", name->text) : numbered_name(clusters, parent, i), entry);
        if (inner && !read_list(builder, index, inner, depth + 1))
            return false;
    }
    clusters->all[parent].end = clusters->count;
    return true;
}

static bool take_worker(void *context, uint32_t worker, const struct value *where)
{
    struct builder *builder = context;
    const struct cluster *all = builder->clusters->all;
    uint32_t *owner = &builder->clusters->leaf_of[worker];
    if (*owner != WHOLE_RUN && *owner != builder->leaf)
        return value_fail(where, builder->error, "worker %u is in two clusters, '%s' and '%s'",
                          worker, all[*owner].name, all[builder->leaf].name);
    *owner = builder->leaf;
    return true;
}

static bool take_node(void *context, uint32_t node, const struct value *where)
{
    uint32_t workers = ((struct builder *)context)->scenario->cluster.workers;
    for (uint32_t i = 0; i < workers; i++)
        if (!take_worker(context, node * workers + i, where))
            return false;
    return true;
}

/* Clusters that name no workers share those that are left, in order. */
static bool deal_workers(struct builder *builder, const struct value *where)
{
    struct clusters *clusters = builder->clusters;
    uint32_t takers[MOST_CLUSTERS], taker_count = 0, left = 0;
    for (builder->leaf = 1; builder->leaf < clusters->count; builder->leaf++) {
        const struct value *entry = clusters->all[builder->leaf].entry;
        const struct value *workers = value_find(entry, "workers"),
                           *nodes = value_find(entry, "nodes");
        if (!ranges_visit(workers, builder->worker_count, take_worker, builder, builder->error) ||
            !ranges_visit(nodes, builder->scenario->cluster.node_count, take_node, builder,
                          builder->error))
            return false;
        if (!workers && !nodes && cluster_is_leaf(clusters, builder->leaf))
            takers[taker_count++] = builder->leaf;
    }
    for (uint32_t worker = 0; worker < builder->worker_count; worker++)
        left += clusters->leaf_of[worker] == WHOLE_RUN;
    if (left < taker_count)
        return refuse_too_many(builder, where);
    for (uint32_t worker = 0, dealt = 0; dealt < left; worker++) {
        if (clusters->leaf_of[worker] != WHOLE_RUN)
            continue;
        if (taker_count == 0)
            return value_fail(where, builder->error, "worker %u is in no cluster", worker);
        clusters->leaf_of[worker] = takers[dealt++ * taker_count / left];
    }
    return true;
}

static bool choose_gateways(struct clusters *clusters, uint32_t worker_count, struct error *error)
{
    for (uint32_t worker = 0; worker < worker_count; worker++) {
        struct cluster *leaf = &clusters->all[clusters->leaf_of[worker]];
        leaf->workers = grow_by_one(leaf->workers, leaf->worker_count, sizeof *leaf->workers);
        leaf->workers[leaf->worker_count++] = worker;
    }
    for (uint32_t i = clusters->count; i-- > 0;) {
        struct cluster *cluster = &clusters->all[i];
        if (!cluster->workers && cluster_is_leaf(clusters, i))
            return value_fail(cluster->entry, error, "cluster '%s' has no workers", cluster->name);
        cluster->gateway = cluster->workers ? cluster->workers[0] : cluster[1].gateway;
    }
    return true;
}

bool clusters_plan(struct plan *plan, struct error *error)
{
    const struct scenario *scenario = plan->scenario;
    const struct value *given = scenario->sync.clusters;
    struct clusters *clusters = plan->protocol_plan = must_allocate(1, sizeof *clusters);
    struct builder builder = {clusters, scenario, plan->layout.worker_count, .error = error};
    clusters->all = must_allocate((size_t)MOST_CLUSTERS, sizeof *clusters->all);
    clusters->leaf_of = must_allocate(builder.worker_count, sizeof *clusters->leaf_of);
    pool_init(&clusters->pool, LINK_MEMORY);
    open_cluster(clusters, WHOLE_RUN, must_format("the run"), NULL);
    if (!given && !scenario->sync.links)
        add_nested(clusters, WHOLE_RUN, scenario->cluster.node_count);
    else if (!given)
        add_evenly(&builder, WHOLE_RUN, (uint32_t[]){scenario->cluster.node_count, 0});
    else if (!(given->kind == VALUE_TEXT ? read_shape(&builder, given)
                                         : read_list(&builder, WHOLE_RUN, given, 0)))
        return false;
    if (!deal_workers(&builder, given))
        return false;
    return choose_gateways(clusters, builder.worker_count, error) &&
           clusters_place(clusters, plan, error) && clusters_link(clusters, plan, error);
}

void clusters_destroy(void *self)
{
    struct clusters *clusters = self;
    for (uint32_t i = 0; i < clusters->count; i++) {
        free(clusters->all[i].name);
        free(clusters->all[i].workers);
    }
    free(clusters->all);
    free(clusters->leaf_of);
    pool_destroy(&clusters->pool);
    free(clusters);
}
