/* From a seed and a trial's number to its settings. Each fault and each setting is left out of most
 * trials, since one hides the bugs of another (Groce and others, "Swarm Testing"). */
#include "tools/linewarp/stress/stress.h"

#include "base/units.h"
#include "config/keys.h"

#include <inttypes.h>
#include <string.h>
#include <xxhash.h>

#define LEAST_MEMORY ((uint64_t)8 << 10)

#define ONE_OF(draw, ...) \
    ((const char *const[]){__VA_ARGS__}[below(draw, COUNT_OF(((const char *[]){__VA_ARGS__})))])

struct draw {
    const struct stress *stress;
    const json_t *reference; /* its summary */
    json_t *settings;
    uint64_t number, count;
    uint32_t workers; /* in all */
};

static uint64_t below(struct draw *draw, uint64_t limit)
{
    uint64_t place[] = {draw->number, draw->count++};
    return XXH3_64bits_withSeed(place, sizeof place, draw->stress->seed) % limit;
}

static bool one_in(struct draw *draw, uint64_t trials)
{
    return below(draw, trials) == 0;
}

/* From 1 to 2^bits, each order of magnitude about as likely as another. */
static uint64_t magnitude(struct draw *draw, unsigned bits)
{
    return 1 + below(draw, UINT64_C(1) << below(draw, bits + 1));
}

static void put(struct draw *draw, const char *key, const char *value)
{
    if (!settings_touch(draw->stress->given, key))
        settings_put(draw->settings, key, "%s", value);
}

static void put_number(struct draw *draw, const char *key, uint64_t number, const char *unit)
{
    struct label label;
    snprintf(label.text, sizeof label.text, "%" PRIu64 "%s", number, unit);
    put(draw, key, label.text);
}

/* Between the whole of the run and one tick, in the model's own scale of time. */
static void put_span(struct draw *draw, const char *key)
{
    uint64_t whole = count_at(draw->reference, "simulated_ticks");
    put_number(draw, key, max_u64(whole >> below(draw, 11), 1), "ticks");
}

/* Well below the time after which silence is rightly taken for death. */
static void put_wall_time(struct draw *draw, const char *key, unsigned bits)
{
    uint64_t most = draw->stress->scenario->cluster.timeout_ns / MICROSECOND / 200 + 1;
    put_number(draw, key, min_u64(magnitude(draw, bits), most), "us");
}

/* The fitted keys name workers or cores, so they hold for the scenario's own layout alone. */
static const char *const fitted_keys[][2] = {
    {"sync", "tree"}, {"sync", "clusters"}, {"sync", "links"}, {"cluster", "cores"}};

static const struct value *fitted_value(const struct draw *draw, size_t index, struct label *key)
{
    const char *section = fitted_keys[index][0], *name = fitted_keys[index][1];
    snprintf(key->text, sizeof key->text, "%s.%s", section, name);
    return value_find(value_find(draw->stress->scenario->document, section), name);
}

static bool must_keep_layout(const struct draw *draw)
{
    struct label key;
    for (size_t i = 0; i < COUNT_OF(fitted_keys); i++) {
        const struct value *value = fitted_value(draw, i, &key);
        if (value && value->kind != VALUE_TEXT && settings_touch(draw->stress->given, key.text))
            return true;
    }
    return draw->stress->uses_real_ports;
}

/* Returns whether the scenario's own tree and clusters are still in force. */
static bool draw_layout(struct draw *draw)
{
    json_t *given = draw->stress->given;
    const struct cluster_settings *own = &draw->stress->scenario->cluster;
    uint32_t nodes = own->node_count, workers = own->workers;
    bool is_kept = must_keep_layout(draw) || (nodes * workers > 1 && one_in(draw, 5));
    if (!is_kept && !settings_touch(given, "cluster.nodes"))
        nodes = one_in(draw, 50) ? 6 + (uint32_t)below(draw, 11) : 1 + (uint32_t)below(draw, 5);
    if (!is_kept && !settings_touch(given, "cluster.workers"))
        workers = (nodes == 1) + (uint32_t)magnitude(draw, 2);
    draw->workers = nodes * workers;
    if (!draw->stress->uses_real_ports) {
        put(draw, "cluster.port", "virtual");
        put_number(draw, "cluster.nodes", nodes, "");
        put_number(draw, "cluster.workers", workers, "");
    }
    bool is_fitted = false;
    struct label key;
    for (size_t i = 0; i < COUNT_OF(fitted_keys); i++) {
        is_fitted |= fitted_value(draw, i, &key) != NULL;
        if (!is_kept && fitted_value(draw, i, &key))
            put(draw, key.text, "null");
    }
    if (!(is_kept && is_fitted) && one_in(draw, 3))
        put(draw, "cluster.placement", ONE_OF(draw, "blocks", "scatter"));
    if (one_in(draw, 3))
        put_number(draw, "sync.fan_out", 1 + below(draw, 3), "");
    return is_kept && is_fitted;
}

static const char *const *protocol_names(size_t *count)
{
    const struct scenario_key *key = scenario_keys;
    while (strcmp(key->name, "sync.protocol") != 0)
        key++;
    for (*count = 0; key->choices[*count];)
        ++*count;
    return key->choices;
}

static enum protocol_kind draw_protocol(struct draw *draw)
{
    if (settings_touch(draw->stress->given, "sync.protocol"))
        return draw->stress->scenario->sync.protocol;
    size_t count;
    const char *const *names = protocol_names(&count);
    enum protocol_kind protocol = PROTOCOL_SEQUENTIAL + 1 + draw->number % (count - 1);
    put(draw, "sync.protocol", names[protocol]);
    return protocol;
}

static void draw_engine(struct draw *draw, bool is_optimistic)
{
    if (one_in(draw, 3))
        put(draw, "sync.scheduler", "two_level");
    if (one_in(draw, 2))
        put_number(draw, "sync.batch", magnitude(draw, 10), "");
    if (!one_in(draw, 8)) /* writing it out would take much of a short trial */
        put(draw, "profile.enabled", "false");
    /* Enough for all of the model's own events, should they gather on one worker. */
    const json_t *alone = json_array_get(json_object_get(draw->reference, "workers"), 0);
    if (one_in(draw, 5))
        put_number(draw, "cluster.memory",
                   (LEAST_MEMORY + 2 * count_at(alone, "peak_memory")) >> 10, "KiB");
    if (!is_optimistic)
        return;
    if (one_in(draw, 2))
        put(draw, "sync.cancellation", "lazy");
    if (one_in(draw, 2))
        put(draw, "sync.saving", ONE_OF(draw, "copy", "periodic"));
    if (one_in(draw, 2))
        put_span(draw, "sync.optimism");
    if (one_in(draw, 4)) {
        put_number(draw, "sync.checkpoint_events", magnitude(draw, 6), "");
    } else if (one_in(draw, 3)) {
        put_span(draw, "sync.checkpoint_interval");
        if (one_in(draw, 2))
            put_number(draw, "sync.max_checkpoints", magnitude(draw, 3), "");
    }
}

static void draw_clusters(struct draw *draw)
{
    struct label shape;
    uint64_t outer = 1 + below(draw, min_u64(draw->workers, 4));
    uint64_t inner = 1 + below(draw, min_u64(draw->workers / outer, 3));
    snprintf(shape.text, sizeof shape.text, "%" PRIu64 "x%" PRIu64, outer, inner);
    put(draw, "sync.clusters", shape.text);
}

static void draw_policy(struct draw *draw, enum protocol_kind protocol, bool is_fitted)
{
    if (protocol == PROTOCOL_TIMEWARP && one_in(draw, 3))
        put_number(draw, "sync.direct_peers", 1 + below(draw, 2), "");
    if (protocol == PROTOCOL_HIERARCHICAL && !is_fitted && one_in(draw, 2))
        put(draw, "sync.tree", ONE_OF(draw, "balanced", "chain", "star"));
    if (protocol == PROTOCOL_HCTW && !is_fitted && one_in(draw, 2))
        draw_clusters(draw);
    if (protocol == PROTOCOL_HCTW && one_in(draw, 3))
        put(draw, "sync.release", "timestamp");
    if (protocol == PROTOCOL_HCTW && one_in(draw, 3))
        put_span(draw, "sync.ceiling");
    if (protocol == PROTOCOL_PHASED && one_in(draw, 2))
        put_number(draw, "sync.period", magnitude(draw, 8), "");
    if (protocol == PROTOCOL_PHASED && one_in(draw, 2))
        put_number(draw, "sync.global_every", magnitude(draw, 3), "");
}

static void draw_links(struct draw *draw)
{
    if (one_in(draw, 4))
        put_number(draw, "cluster.window", magnitude(draw, 8), "");
    if (draw->stress->uses_real_ports)
        return;
    if (one_in(draw, 4))
        put(draw, "cluster.mtu", ONE_OF(draw, "576", "9000"));
    if (one_in(draw, 4))
        put(draw, "virtual.event_cost", ONE_OF(draw, "1ns", "500ns", "3us"));
    if (one_in(draw, 4))
        put(draw, "virtual.latency", ONE_OF(draw, "100ns", "20us", "200us"));
}

/* Milder where the waits that they cause are real, or keep many workers busy waiting. */
static void put_share(struct draw *draw, const char *key)
{
    put(draw, key,
        draw->stress->uses_real_ports || draw->workers > 8
            ? ONE_OF(draw, "0.002", "0.01", "0.05")
            : ONE_OF(draw, "0.01", "0.02", "0.03", "0.05", "0.1", "0.25"));
}

static void draw_faults(struct draw *draw)
{
    static const char *const per_frame[] = {"faults.duplicate", "faults.reorder", "faults.corrupt"};
    if (one_in(draw, 2)) {
        put_share(draw, "faults.loss");
        if (one_in(draw, 2))
            put_number(draw, "faults.burst", 1 + magnitude(draw, 4), "");
    }
    for (size_t i = 0; i < COUNT_OF(per_frame); i++)
        if (one_in(draw, 3))
            put_share(draw, per_frame[i]);
    if (one_in(draw, 4))
        put_wall_time(draw, "faults.delay", 9);
    if (one_in(draw, 4)) {
        put_share(draw, "faults.partition");
        put_wall_time(draw, "faults.partition_time", 14);
    }
    if (one_in(draw, 4)) {
        put_share(draw, "faults.stall");
        put_wall_time(draw, "faults.stall_time", 14);
    }
}

static void draw_losses(struct draw *draw)
{
    put_number(draw, "faults.losses", 1 + below(draw, 3), "");
    if (one_in(draw, 4))
        return;
    put(draw, "snapshots.on_loss", "continue");
    put(draw, "cluster.join_timeout", "2s");
}

/* Spread over roughly the time that the run takes when nothing is lost. */
static void draw_crashes(struct draw *draw)
{
    const struct fault_settings *given = &draw->stress->scenario->faults;
    bool crashes = one_in(draw, 5), losses = given->losses || (!given->strays && one_in(draw, 8));
    bool strays = !losses && one_in(draw, 5);
    if (draw->stress->uses_real_ports || !(crashes || strays || given->strays || losses))
        return;
    uint64_t span_ns = count_at(draw->reference, "events.committed") * 100 << below(draw, 8);
    if (crashes)
        put_number(draw, "faults.crashes", 1 + below(draw, 3), "");
    if (strays)
        put_number(draw, "faults.strays", 1 + below(draw, 6), "");
    if (losses || one_in(draw, 4))
        put_number(draw, "snapshots.copies", 2 + below(draw, 2), "");
    if (losses)
        draw_losses(draw);
    /* A server that hangs or is lost takes this long to find. */
    if (losses || (crashes && (strays || given->strays)))
        put(draw, "cluster.timeout", "200ms");
    put_number(draw, "faults.crash_interval", 1 + span_ns / 3 / MICROSECOND, "us");
    put_number(draw, "snapshots.every", 1 + span_ns / 20 / MICROSECOND, "us");
    if (one_in(draw, 2))
        put(draw, "snapshots.keep", "1");
}

static void draw_replans(struct draw *draw)
{
    if (one_in(draw, 4))
        put(draw, "cluster.rebalance", "true");
    uint64_t span_ns = count_at(draw->reference, "events.committed") * 100 << below(draw, 6);
    put_number(draw, "faults.replan_interval", 1 + span_ns / 20 / MICROSECOND, "us");
}

json_t *draw_model(const struct stress *stress, uint64_t series)
{
    struct draw draw = {.stress = stress, .settings = json_copy(stress->given), .number = ~series};
    if (series > 0 && !stress->is_replay)
        put_number(&draw, "seed", below(&draw, 1000000), "");
    return draw.settings;
}

json_t *draw_trial(const struct stress *stress, uint64_t number, const struct trial *reference)
{
    struct draw draw = {.stress = stress,
                        .reference = reference->summary,
                        .settings = json_copy(stress->given),
                        .number = number};
    if (stress->is_replay)
        return draw.settings;
    if (settings_get(reference->settings, "seed"))
        put(&draw, "seed", settings_get(reference->settings, "seed"));
    enum protocol_kind protocol = draw_protocol(&draw);
    bool is_fitted = draw_layout(&draw);
    draw_engine(&draw, protocol != PROTOCOL_PHASED);
    draw_policy(&draw, protocol, is_fitted);
    draw_links(&draw);
    draw_faults(&draw);
    draw_crashes(&draw);
    if (protocol == PROTOCOL_AUTO || one_in(&draw, 3))
        draw_replans(&draw);
    put_number(&draw, "cluster.seed", below(&draw, 1000000), "");
    return draw.settings;
}
