/* The inter-cluster network: which clusters send to which, and with what least delay. It follows
 * from the model's declarations, unless the scenario gives `sync.links`. */
#include "sim/sync/hctw/clusters.h"

#include <inttypes.h>
#include <strings.h>

static void link_all(struct clusters *clusters, uint32_t from, uint32_t to, uint64_t delay)
{
    for (uint32_t source = from; source < clusters->all[from].end; source++) {
        for (uint32_t sink = to; sink < clusters->all[to].end; sink++) {
            struct directory *delays = &clusters->all[source].delays;
            uint64_t least = min_u64(leaf_delay(clusters, source, sink), delay);
            uint64_t *known = directory_find(delays, sink);
            if (!known)
                known = directory_add(delays, sink, pool_allocate(&clusters->pool, sizeof *known));
            *known = least;
        }
    }
}

static bool find_cluster(const struct clusters *clusters, const struct value *link, const char *key,
                         uint32_t *cluster, struct error *error)
{
    const struct value *name = value_find(link, key);
    if (!name || name->kind != VALUE_TEXT)
        return value_fail(link, error, "a link needs '%s', the name of a cluster", key);
    for (*cluster = 1; *cluster < clusters->count; ++*cluster)
        if (strcasecmp(clusters->all[*cluster].name, name->text) == 0)
            return true;
    return value_fail(name, error, "there is no cluster named '%s'", name->text);
}

static bool read_link(struct clusters *clusters, const struct plan *plan, const struct value *link,
                      struct error *error)
{
    static const char *const keys[] = {"from", "to", "delay"};
    const struct value *given = value_find(link, "delay");
    uint32_t from = 0, to = 0;
    uint64_t delay = 0;
    if (link->kind != VALUE_MAP)
        return value_fail(link, error, "a link must be a map, as in {from: a, to: b, delay: 1ms}");
    if (!value_check_keys(link, keys, COUNT_OF(keys), error) ||
        !find_cluster(clusters, link, "from", &from, error) ||
        !find_cluster(clusters, link, "to", &to, error) ||
        (given && !value_duration(given, plan->scenario->tick_fs, &delay, error)))
        return false;
    if (cluster_holds(clusters, from, to) || cluster_holds(clusters, to, from))
        return value_fail(link, error, "a link joins separate clusters, but '%s' and '%s' overlap",
                          clusters->all[from].name, clusters->all[to].name);
    link_all(clusters, from, to, max_u64(delay, plan->model->lookahead));
    return true;
}

/* A connection's delay is only a lower bound, so a given link may promise more. */
static bool follow_connections(struct clusters *clusters, const struct plan *plan,
                               struct error *error)
{
    const struct model *model = plan->model;
    const struct value *given = plan->scenario->sync.links;
    for (uint32_t lp = 0; lp < model->lp_count; lp++) {
        uint32_t from = clusters->leaf_of[plan->layout.locations[lp].worker];
        for (size_t i = model->first_edge[lp]; i < model->first_edge[lp + 1]; i++) {
            const struct edge *edge = &model->edges[i];
            uint32_t to = clusters->leaf_of[plan->layout.locations[edge->to].worker];
            struct error cause;
            cause.message[0] = '\0';
            if (!given || from == to)
                link_all(clusters, from, to, edge->delay);
            else if (!clusters_allow(clusters, from, to, lp, edge->to, NEVER - 1, &cause))
                return value_fail(given, error, "%s", cause.message);
        }
    }
    return true;
}

bool clusters_link(struct clusters *clusters, const struct plan *plan, struct error *error)
{
    const struct value *given = plan->scenario->sync.links;
    clusters->other_delay = given || plan->model->edges ? NEVER : plan->model->lookahead;
    for (uint32_t i = 0; i < clusters->count; i++)
        directory_init(&clusters->all[i].delays, &clusters->pool);
    if (given && given->kind != VALUE_LIST)
        return value_fail(given, error, "links must be a list of {from, to, delay}");
    for (uint32_t i = 0; given && i < given->count; i++)
        if (!read_link(clusters, plan, &given->items[i], error))
            return false;
    if (plan->model->edges)
        return follow_connections(clusters, plan, error);
    for (uint32_t i = 0; i < clusters->count; i++)
        if (cluster_is_leaf(clusters, i))
            link_all(clusters, i, i, plan->model->lookahead);
    return true;
}

uint64_t clusters_delay(const struct clusters *clusters, uint32_t from, uint32_t to)
{
    uint64_t least = NEVER;
    for (uint32_t source = from; source < clusters->all[from].end; source++)
        for (uint32_t sink = to; sink < clusters->all[to].end; sink++)
            least = min_u64(least, leaf_delay(clusters, source, sink));
    return least;
}

bool clusters_allow(const struct clusters *clusters, uint32_t from, uint32_t to, uint64_t sender,
                    uint64_t receiver, uint64_t delay, struct error *error)
{
    uint64_t least = leaf_delay(clusters, from, to);
    const char *source = clusters->all[from].name, *sink = clusters->all[to].name;
    if (least == NEVER)
        return fail(error,
                    "LP %" PRIu64 " sends to LP %" PRIu64
                    ", but sync.links has no link from cluster '%s' to cluster '%s'",
                    sender, receiver, source, sink);
    if (delay < least)
        return fail(error,
                    "LP %" PRIu64 " sends to LP %" PRIu64 " with a delay of %" PRIu64
                    " ticks, below the %" PRIu64 " of the link from cluster '%s' to cluster '%s'",
                    sender, receiver, delay, least, source, sink);
    return true;
}
