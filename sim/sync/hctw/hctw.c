/* A worker's step: Time Warp inside its cluster, the cluster's clocks, and its gateway's rounds. */
#include "sim/sync/hctw/hctw.h"

#define WINDOWS_IN_MEAN 16
#define WINDOWS_AHEAD 4

static const struct cluster *own_cluster(const struct hctw *hctw)
{
    return &hctw->clusters->all[hctw->leaf];
}

/* A star, so that a report reaches the gateway behind the output that its sender has released. */
static struct family family_in(const struct cluster *cluster, uint32_t worker)
{
    if (worker != cluster->gateway)
        return (struct family){.parent = cluster->gateway};
    return (struct family){NO_WORKER, cluster->worker_count - 1, cluster->workers + 1};
}

static void *create(const struct sync_context *sync)
{
    const struct plan *plan = sync->plan;
    const struct clusters *clusters = plan->protocol_plan;
    struct hctw *hctw = pool_allocate(sync->pool, sizeof *hctw);
    uint32_t leaf = clusters->leaf_of[sync->self];
    uint64_t lookahead = min_u64(leaf_delay(clusters, leaf, leaf), plan->model->stop_delay);
    *hctw = (struct hctw){
        .output = {.pool = sync->pool},
        .lookahead = clusters->all[leaf].worker_count == 1
                         ? NEVER
                         : max_u64(lookahead, plan->layout.lookahead),
        .waits_for_timestamp = plan->scenario->sync.release == RELEASE_AT_TIMESTAMP,
        .sync = &hctw->exchange.sync,
        .clusters = clusters,
        .leaf = leaf,
    };
    exchange_init(&hctw->exchange, sync, family_in(own_cluster(hctw), sync->self), TOPIC_CVT);
    throttle_init(&hctw->throttle, sync);
    gateway_init(hctw);
    size_t size = hctw->exchange.gvt.family.child_count * sizeof *hctw->held_by;
    hctw->held_by = memset(pool_allocate(sync->pool, size), 0, size);
    engine_set_outlet(sync->engine, gateway_outlet(hctw));
    return hctw;
}

static void advance_ivt(struct hctw *hctw, const struct key *ivt)
{
    const struct family *family = &hctw->exchange.gvt.family;
    if (!key_less(&hctw->ivt, ivt))
        return;
    uint64_t width = ivt->time - hctw->ivt.time;
    if (width > 0)
        hctw->mean_window += ((double)width - hctw->mean_window) / WINDOWS_IN_MEAN;
    hctw->ivt = *ivt;
    for (uint32_t i = 0; i < family->child_count; i++)
        link_set_time(endpoint_link(hctw->sync->endpoint, family->children[i]), TOPIC_IVT, ivt,
                      sizeof *ivt);
}

/* The paper's definition 1, with what is in flight. Fossils go up to the lookahead beyond it. */
static void advance_cvt(struct hctw *hctw)
{
    const struct gvt *gvt = &hctw->exchange.gvt;
    struct key cvt = hctw->ivt, safe = gvt_safe(gvt, hctw->lookahead);
    key_lower(&cvt, &gvt->value.next);
    key_lower(&cvt, &gvt->value.in_flight);
    key_raise(&hctw->cvt, &cvt);
    key_raise(&safe, &cvt);
    key_lower(&safe, &hctw->ivt);
    engine_set_safe(hctw->sync->engine, &safe);
}

static struct key first_held(const struct hctw *hctw)
{
    struct key least = output_queue_least(&hctw->output);
    return key_within(&least, hctw->sync->plan->scenario->end);
}

static void report_to_gateway(struct hctw *hctw)
{
    deliver_output_window(hctw);
    struct key next = engine_next_key(hctw->sync->engine), held = first_held(hctw);
    if (!key_equal(&held, &hctw->held_as_told)) {
        struct link *link = endpoint_link(hctw->sync->endpoint, own_cluster(hctw)->gateway);
        memcpy(link_reserve(link, RECORD_HELD, sizeof held), &held, sizeof held);
        hctw->held_as_told = held;
    }
    gvt_report(&hctw->exchange.gvt, &next);
}

/* The gateway reports last. CVT counts IVT in; the nomination must not, or time would only creep.
 */
static void compute_cvt(struct hctw *hctw)
{
    struct gvt *gvt = &hctw->exchange.gvt;
    uint64_t epoch = gvt->epoch;
    struct key next = engine_next_key(hctw->sync->engine);
    struct nomination inside = {.next = gvt->subtree.value.next};
    key_lower(&inside.next, &next);
    key_lower(&next, &hctw->ivt);
    gvt_report(gvt, &next);
    advance_cvt(hctw);
    deliver_output_window(hctw);
    if (gvt->epoch == epoch)
        return;
    key_lower(&inside.next, &gvt->value.in_flight);
    inside.held = first_held(hctw);
    for (uint32_t i = 0; i < gvt->family.child_count; i++)
        key_lower(&inside.held, &hctw->held_by[i]);
    hctw->rounds->inside = inside;
}

static void advance_rounds(struct hctw *hctw, uint64_t now, bool may_nominate)
{
    for (struct round *round = hctw->rounds; round; round = round->outer) {
        if (may_nominate && round->phase == ROUND_NOMINATION)
            round_nominate(round, now);
        round_advance(round, now);
    }
    advance_ivt(hctw, &hctw->rounds->ivt);
    advance_cvt(hctw);
}

/* How far past IVT events may run. However long a worker waits, a round takes IVT only one window
 * further, so tuned optimism stops a few windows ahead. */
static uint64_t optimistic_region(const struct hctw *hctw)
{
    const struct sync_settings *settings = &hctw->sync->plan->scenario->sync;
    double useful = WINDOWS_AHEAD * hctw->mean_window;
    return settings->optimism || useful >= (double)settings->ceiling ? settings->ceiling
                                                                     : (uint64_t)useful;
}

/* A batch stays on one side of IVT, so that its speculation falls in one region. */
static uint32_t run_events(struct hctw *hctw, uint64_t now)
{
    struct engine *engine = hctw->sync->engine;
    const struct scenario *scenario = hctw->sync->plan->scenario;
    uint64_t ivt = hctw->ivt.time, before = engine_counters(engine)->speculative;
    bool is_moderate = engine_safe(engine)->time < ivt && engine_next_key(engine).time < ivt;
    uint64_t ceiling = is_moderate ? ivt : add_saturating(ivt, optimistic_region(hctw));
    uint32_t count = throttle_run(&hctw->throttle, now, min_u64(ceiling, scenario->end));
    if (is_moderate)
        hctw->moderate_events += engine_counters(engine)->speculative - before;
    return count;
}

static bool is_cvt_due(struct hctw *hctw, uint64_t now)
{
    const struct gvt *gvt = &hctw->exchange.gvt;
    if (gvt->family.child_count == 0)
        return hctw->rounds->phase == ROUND_NOMINATION;
    if (!gvt_wants_report(gvt))
        return false;
    struct key next = engine_next_key(hctw->sync->engine);
    key_lower(&next, &gvt->subtree.value.next);
    struct key known[BACKOFF_KEYS] = {hctw->ivt, next, hctw->rounds->inside.next, hctw->cvt};
    return backoff_allows(&hctw->backoff, known, now);
}

/* A window opens before the batch, and the next is nominated after it, when there is more to say.
 */
static bool step_gateway(struct hctw *hctw, uint64_t now)
{
    struct engine *engine = hctw->sync->engine;
    if (UNLIKELY(hctw->rounds->pass == 0))
        gateway_resume(hctw);
    advance_rounds(hctw, now, false);
    uint32_t count = run_events(hctw, now);
    struct key safe = *engine_safe(engine);
    if (is_cvt_due(hctw, now))
        compute_cvt(hctw);
    advance_rounds(hctw, now, true);
    return count > 0 || key_less(&safe, engine_safe(engine));
}

static bool step(void *self, uint64_t now)
{
    struct hctw *hctw = self;
    if (hctw->round_count)
        return step_gateway(hctw, now);
    uint32_t count = run_events(hctw, now);
    if (gvt_wants_report(&hctw->exchange.gvt))
        report_to_gateway(hctw);
    return count > 0;
}

static bool receive_record(void *self, uint32_t from, struct record record)
{
    struct hctw *hctw = self;
    if (record.kind >= RECORD_CROSSING && record.kind < RECORD_HELD)
        return gateway_receive(hctw, from, record);
    if (hctw->clusters->leaf_of[from] != hctw->leaf)
        return false;
    if (record.kind < EXCHANGE_RECORDS_END)
        return exchange_receive(&hctw->exchange, from, record);
    const struct family *family = &hctw->exchange.gvt.family;
    uint32_t rank = family_rank(family, from);
    if (record.kind != RECORD_HELD || record.size != sizeof(struct key) ||
        rank == family->child_count)
        return false;
    memcpy(&hctw->held_by[rank], record.body, record.size);
    return true;
}

static bool receive_time(void *self, uint32_t from, unsigned topic, const void *value, size_t size)
{
    struct hctw *hctw = self;
    if (hctw->clusters->leaf_of[from] != hctw->leaf) {
        struct round *round = gateway_round_with(hctw, from);
        return round && round_receive(round, topic, value, size);
    }
    if (topic == TOPIC_IVT && size == sizeof(struct key) && from == own_cluster(hctw)->gateway)
        advance_ivt(hctw, value);
    else if (topic != TOPIC_CVT || !gvt_receive(&hctw->exchange.gvt, from, value, size))
        return false;
    advance_cvt(hctw);
    return true;
}

static void report_round(const struct round *round, json_t *figures)
{
    report_count(figures, "max_barrier_median_ns",
                 fine_histogram_percentile(&round->barrier_ns, 50));
    report_count(figures, "max_barrier_p99_ns", fine_histogram_percentile(&round->barrier_ns, 99));
    report_count(figures, "max_round_median_ns", fine_histogram_percentile(&round->round_ns, 50));
    report_count(figures, "max_window_median", fine_histogram_percentile(&round->window, 50));
    report_count(figures, "max_window_p99", fine_histogram_percentile(&round->window, 99));
}

/* Each round is counted once, by the root of its barrier. */
static void report_gateway(const struct hctw *hctw, json_t *figures)
{
    uint64_t rounds = 0, passes = 0;
    json_t *levels = json_array();
    for (const struct round *round = hctw->rounds; round; round = round->outer) {
        json_t *level = json_pack("{s:s}", "cluster", hctw->clusters->all[round->cluster].name);
        report_count(level, "rounds", round->rounds);
        report_count(level, "adjustment_passes", round->barrier_ns.count);
        report_round(round, level);
        json_array_append_new(levels, level);
        rounds += round->is_barrier_root ? round->rounds : 0;
        passes += round->is_barrier_root ? round->barrier_ns.count : 0;
    }
    report_count(figures, "rounds", rounds);
    report_count(figures, "adjustment_passes", passes);
    report_round(&hctw->rounds[hctw->round_count - 1], figures);
    json_object_set_new(figures, "gateway_of", levels);
}

static void report(const void *self, json_t *figures)
{
    const struct hctw *hctw = self;
    const struct engine_counters *events = engine_counters(hctw->sync->engine);
    json_object_set_new(figures, "cluster", json_string(own_cluster(hctw)->name));
    if (hctw->round_count)
        report_gateway(hctw, figures);
    report_count(figures, "conservative_events", events->processed - events->speculative);
    report_count(figures, "moderate_events", hctw->moderate_events);
    report_count(figures, "optimistic_events", events->speculative - hctw->moderate_events);
    report_count(figures, "released_messages", hctw->released);
    report_count(figures, "withdrawn_messages", hctw->withdrawn);
    report_count(figures, "max_cvt_rounds", hctw->exchange.gvt.epoch);
    throttle_report(&hctw->throttle, figures);
}

const struct protocol hctw_protocol = {
    .name = "hctw",
    .plan = clusters_plan,
    .destroy_plan = clusters_destroy,
    .create = create,
    .step = step,
    .record = receive_record,
    .time = receive_time,
    .report = report,
};
