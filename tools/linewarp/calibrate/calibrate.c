/* An event's cost comes from the user's own model. All others come from PHOLD, set so that one cost
 * dominates. */
#include "tools/linewarp/calibrate/calibrate.h"

#include "config/config.h"
#include "config/document.h"
#include "runtime/json.h"
#include "runtime/run.h"
#include "tools/linewarp/console.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define FEWEST_EVENTS 10000
#define MOST_SETTINGS 24
/* Pinned cores of one kind differ little, and seldom stall. */
#define JITTER "0.05"

#define PROBE "changes=null", "tick=1ns", "faults=null", "sync=null", "cluster.placement=blocks"

enum layout {
    TWO_WORKERS,
    TWO_NODES,
};

struct session {
    const struct scenario *scenario;
    const struct calibration *costs;
    struct error *error;
    enum exit_status status;
    uint32_t repeat;
    double spread;
};

/* Totals over the workers of one run; times in nanoseconds. */
struct totals {
    double elapsed, working, linking;
    double committed, handled, frames, bytes; /* frames and bytes count at both ends */
    double mtu, megabits;
};

static double sum(const json_t *summary, const char *section, const char *const *names)
{
    double total = 0;
    for (; *names; names++)
        total += number_at(json_at(summary, section), *names);
    return total;
}

static struct totals totals_of(const json_t *summary)
{
    double scale = (double)json_array_size(json_object_get(summary, "workers")) * SECOND;
    const json_t *node = json_array_get(json_object_get(summary, "nodes"), 0);
    return (struct totals){
        .elapsed = number_at(summary, "run_seconds") * SECOND,
        .working = scale * sum(summary, "time",
                               SETTINGS("useful", "undone", "state_saving", "undoing",
                                        "coast_forward", "cancellation")),
        .linking = scale * number_at(summary, "time.link"),
        .committed = number_at(summary, "events.committed"),
        .handled = sum(summary, "events", SETTINGS("processed", "rolled_back", "coasted")),
        .frames = 2 * number_at(summary, "link.frames_sent"),
        .bytes = 2 * number_at(summary, "link.bytes_sent"),
        .mtu = number_at(node, "port.mtu"),
        .megabits = number_at(node, "port.bits_per_second") / 1e6,
    };
}

static int compare_elapsed(const void *a, const void *b)
{
    double first = ((const struct totals *)a)->elapsed,
           second = ((const struct totals *)b)->elapsed;
    return (first > second) - (first < second);
}

struct changes {
    struct document memory;
    struct value values[MOST_SETTINGS];
    size_t count;
};

static void add_changes(struct changes *changes, const char *const *settings)
{
    for (struct error error = {0}; settings && *settings; settings++) {
        CHECK(changes->count < MOST_SETTINGS);
        struct value *value = &changes->values[changes->count++];
        value->file = "calibration";
        CHECK(document_read_setting(&changes->memory, *settings, value, &error));
    }
}

static void add_layout(struct changes *changes, const struct scenario *scenario, enum layout layout)
{
    add_changes(changes, SETTINGS("cluster.workers=1", "profile=null", "snapshots=null"));
    if (layout == TWO_WORKERS)
        add_changes(changes,
                    SETTINGS("cluster.nodes=1", "cluster.workers=2", "cluster.port=memif"));
    else if (scenario->cluster.nodes[0].port == PORT_VIRTUAL)
        add_changes(changes, SETTINGS("cluster.nodes=2", "cluster.port=memif"));
    else if (scenario->cluster.node_count != 2) /* or else they may each have their own port */
        add_changes(changes, SETTINGS("cluster.nodes=2"));
    if (scenario->sync.protocol == PROTOCOL_SEQUENTIAL)
        add_changes(changes, SETTINGS("sync.protocol=timewarp"));
}

/* The median run of the scenario itself, or with `settings` the fastest run of a probe: one that
 * was disturbed would not fit the others. After a failure it runs nothing. */
static struct totals measure_with(struct session *session, enum layout layout,
                                  const char *const *settings, const char *const *more)
{
    struct totals runs[MOST_CALIBRATION_REPEATS] = {0};
    if (session->status != STATUS_DONE)
        return runs[0];
    struct changes changes = {0};
    add_layout(&changes, session->scenario, layout);
    add_changes(&changes, settings);
    add_changes(&changes, more);
    struct scenario *scenario =
        scenario_vary(session->scenario, changes.values, changes.count, session->error);
    if (!scenario)
        session->status = STATUS_BAD_INPUT;
    for (size_t i = 0; i < session->repeat && session->status == STATUS_DONE; i++) {
        struct run_result result = run_scenario(&(struct run_request){
            .scenario = scenario, .observer = console_observer, .quiet = true});
        runs[i] = totals_of(result.summary);
        session->status = result.status;
        *session->error = result.error;
        json_decref(result.summary);
    }
    scenario_destroy(scenario);
    document_destroy(&changes.memory);
    qsort(runs, session->repeat, sizeof *runs, compare_elapsed);
    session->spread =
        fmax(session->spread, runs[session->repeat - 1].elapsed / runs[0].elapsed - 1);
    return runs[settings ? 0 : session->repeat / 2];
}

static struct totals measure(struct session *session, enum layout layout,
                             const char *const *settings)
{
    return measure_with(session, layout, settings, NULL);
}

static double measure_step(struct session *session, enum layout layout)
{
#define ALONE \
    PROBE, "model={name: phold, lps: 128, random_share: 0}", "end=300s", "cluster.workers=1"
    struct totals single = measure(session, layout, SETTINGS(ALONE, "sync.batch=1"));
    struct totals batched = measure(session, layout, SETTINGS(ALONE, "sync.batch=1024"));
    return fmax((single.elapsed - batched.elapsed) / single.committed, 1);
}

/* Nearly empty frames and full ones give two equations for the two costs. */
static struct layout_costs measure_frames(struct session *session, enum layout layout)
{
#define CHATTY PROBE, "model={name: phold, random_share: 1, lookahead: 500ms}"
    struct totals empty = measure(session, layout, SETTINGS(CHATTY, "end=5s", "sync.batch=2"));
    struct totals full = measure(session, layout, SETTINGS(CHATTY, "end=100s", "sync.batch=256"));
    double byte = fmax((full.linking / full.frames - empty.linking / empty.frames) /
                           (full.bytes / full.frames - empty.bytes / empty.frames),
                       0);
    return (struct layout_costs){.frame =
                                     fmax((empty.linking - byte * empty.bytes) / empty.frames, 1),
                                 .byte = byte,
                                 .latency = 1};
}

char *calibration_to_yaml(const struct calibration *costs)
{
    char *bandwidth =
        costs->megabits ? must_format("%uMbps", costs->megabits) : must_format("none");
    char *yaml = must_format("{event_cost: %.1fns, step_cost: %.0fns, frame_cost: %.0fns, "
                             "local_frame_cost: %.0fns,\n  byte_cost: %.0fps, latency: %.0fns, "
                             "local_latency: %.0fns, bandwidth: %s, jitter: " JITTER "}",
                             costs->event, costs->step, costs->remote.frame, costs->local.frame,
                             (costs->remote.byte + costs->local.byte) / 2 * 1000,
                             costs->remote.latency, costs->local.latency, bandwidth);
    free(bandwidth);
    return yaml;
}

/* The same run on the virtual cluster, with the costs that are known so far. */
static struct totals forecast(struct session *session, enum layout layout,
                              const char *const *settings)
{
    char *yaml = calibration_to_yaml(session->costs), *costs = must_format("virtual=%s", yaml);
    const char *nodes = layout == TWO_NODES ? "cluster.nodes=2" : "cluster.nodes=1";
    char *mtu = must_format("cluster.mtu=%u", session->costs->mtu);
    struct totals totals = measure_with(session, layout, settings,
                                        SETTINGS(nodes, "cluster.port=virtual", mtu, costs));
    free(mtu);
    free(costs);
    free(yaml);
    return totals;
}

/* One event that waits for GVT at every step does little but wait for frames. The virtual cluster
 * gets the latency at which it takes as long over that. */
static void fit_latency(struct session *session, enum layout layout, double *latency)
{
    const char *const *rally = SETTINGS(
        PROBE, "model={name: phold, lps: 2, start_events: 1, random_share: 1, lookahead: 0s}",
        "end=1000s", "sync.optimism=1ns");
    const double near = 300, far = 3000;
    double real = measure(session, layout, rally).elapsed;
    *latency = near;
    double at_near = forecast(session, layout, rally).elapsed;
    *latency = far;
    double at_far = forecast(session, layout, rally).elapsed;
    *latency = fmax(near + (far - near) * (real - at_near) / (at_far - at_near), 1);
}

static double rate_of(struct totals totals)
{
    return totals.committed / totals.elapsed * SECOND;
}

enum exit_status calibrate(const struct scenario *scenario, uint32_t repeat,
                           struct calibration *costs, struct error *error)
{
    struct session session = {
        .scenario = scenario, .costs = costs, .repeat = repeat, .error = error};
    struct totals apart = measure(&session, TWO_NODES, NULL);
    struct totals together = measure(&session, TWO_WORKERS, NULL);
    if (session.status == STATUS_DONE && apart.handled < FEWEST_EVENTS) {
        fail_at(error, scenario->path, 0, "%.0f events are too few to time; let it run longer",
                apart.handled);
        return STATUS_BAD_INPUT;
    }
    *costs = (struct calibration){
        .event = fmax((apart.working + together.working) / (apart.handled + together.handled), 1),
        .step = measure_step(&session, TWO_WORKERS),
        .local = measure_frames(&session, TWO_WORKERS),
        .remote = measure_frames(&session, TWO_NODES),
        .mtu = (uint32_t)apart.mtu,
        .megabits = (uint32_t)apart.megabits,
    };
    fit_latency(&session, TWO_WORKERS, &costs->local.latency);
    fit_latency(&session, TWO_NODES, &costs->remote.latency);
    costs->local.real_rate = rate_of(together);
    costs->remote.real_rate = rate_of(apart);
    costs->local.forecast_rate = rate_of(forecast(&session, TWO_WORKERS, NULL));
    costs->remote.forecast_rate = rate_of(forecast(&session, TWO_NODES, NULL));
    costs->spread = session.spread;
    return session.status;
}
