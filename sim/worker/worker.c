#include "sim/worker/worker.h"

#include <xxhash.h>

#define POOL_CAPACITY ((size_t)16 << 30)

void worker_fail(void *self, const char *reason)
{
    struct worker *worker = self;
    if (worker->phase != PHASE_LEAVING)
        endpoint_leave(worker->sync.endpoint, STOP_FAILED, reason);
    worker->phase = PHASE_LEAVING;
}

/* The frame was sound, so it is a worker of this run that is at fault. */
static NOINLINE void refuse(struct worker *worker, uint32_t from)
{
    struct error error = {0};
    fail(&error, "worker %u got a message from worker %u that the protocol does not allow",
         worker->sync.self, from);
    worker_fail(worker, error.message);
}

static bool receive_own_record(struct worker *worker, uint32_t from, struct record record)
{
    if (record.kind == RECORD_COPY)
        return copies_receive(worker, from, record);
    if (record.kind != RECORD_REPLAN)
        return gather_record(worker, from, record);
    return worker->phase != PHASE_RUNNING ||
           (worker->replanner && replanner_receive(worker->replanner, from, record));
}

static void receive_records(void *self, uint32_t from, const uint8_t *records, size_t size)
{
    struct worker *worker = self;
    worker->profile.has_records = true;
    for (const uint8_t *end = records + size; records < end;) {
        struct record record = record_next(&records);
        bool is_sound = true;
        if (UNLIKELY(record.kind < FIRST_PROTOCOL_RECORD))
            is_sound = receive_own_record(worker, from, record);
        else if (LIKELY(worker->phase == PHASE_RUNNING))
            is_sound = worker->protocol->record(worker->protocol_state, from, record);
        if (UNLIKELY(!is_sound))
            refuse(worker, from);
    }
}

static void receive_time(void *self, uint32_t from, unsigned topic, const void *value, size_t size)
{
    struct worker *worker = self;
    sync_switch(&worker->sync, ACTIVITY_SYNC);
    if (worker->phase == PHASE_RUNNING &&
        !worker->protocol->time(worker->protocol_state, from, topic, value, size))
        refuse(worker, from);
    sync_switch(&worker->sync, ACTIVITY_LINK);
}

static void receive_next_epoch(void *self)
{
    struct worker *worker = self;
    if (worker->phase == PHASE_RUNNING && worker->replanner)
        replanner_resume(worker->replanner);
}

static void receive(void *self, const void *frame, size_t size, uint64_t now)
{
    struct worker *worker = self;
    profile_tell_time(&worker->profile, now);
    endpoint_receive(worker->sync.endpoint, frame, size, now);
}

static bool run(struct worker *worker, uint64_t now)
{
    struct sync_context *sync = &worker->sync;
    if (UNLIKELY(!worker->has_started)) {
        worker->has_started = engine_has_started(sync->engine);
        worker->started_at = now;
        if (worker->has_started)
            profile_start(&worker->profile, now);
    }
    worker->ended_at = now;
    if (replanner_is_handing_over(worker->replanner))
        return replanner_step(worker->replanner, now);
    if (now >= worker->next_progress_at) {
        gather_progress(worker, now, false);
        if (worker->phase != PHASE_RUNNING)
            return true;
    }
    bool has_room = (worker->output.count == 0 || output_merge_write(&worker->output)) &&
                    endpoint_backlog(sync->endpoint) < BACKLOG_LIMIT;
    backpressure_apply(&worker->backpressure, sync->engine);
    worker->profile.is_paced = pacing_holds_back(&worker->pacing, sync, now);
    bool is_busy = has_room && !worker->profile.is_paced &&
                   worker->protocol->step(worker->protocol_state, now);
    if (worker->snapshotter)
        is_busy |= snapshotter_step(worker->snapshotter, now);
    if (worker->replanner)
        is_busy |= replanner_step(worker->replanner, now);
    if (!is_busy)
        gather_progress(worker, now, true);
    return is_busy;
}

static enum step_result step(void *self, uint64_t now)
{
    struct worker *worker = self;
    struct endpoint *endpoint = worker->sync.endpoint;
    const struct host *host = worker->host;
    enum worker_phase phase = worker->phase;
    bool is_busy = false;
    profile_tell_time(&worker->profile, now);
    if (LIKELY(phase == PHASE_RUNNING)) {
        sync_switch(&worker->sync, ACTIVITY_SYNC);
        is_busy = run(worker, now);
        sync_switch(&worker->sync, ACTIVITY_LINK);
    } else if (phase == PHASE_FINISHING) {
        is_busy = gather_results(worker);
    } else if (phase == PHASE_JOINING && host->is_interrupted &&
               host->is_interrupted(host->context)) {
        endpoint_leave(endpoint, STOP_INTERRUPTED, "");
    } else if (phase == PHASE_JOINING && host->store && store_knows_of_loss(host->store)) {
        endpoint_abandon(endpoint, "another worker of this node has lost a peer");
    }
    if (UNLIKELY(worker->copier) && phase < PHASE_FINISHING)
        copies_send(worker);
    /* Polling first lets a TIME message share its frame with the events before it. */
    enum endpoint_state state = endpoint_poll(endpoint, now);
    if (!is_busy || !worker->protocol->flushes_itself || phase != PHASE_RUNNING)
        endpoint_flush(endpoint);
    profile_end_step(&worker->profile);
    if (UNLIKELY(state != ENDPOINT_RUNNING)) {
        if (state != ENDPOINT_JOINING)
            worker->phase = PHASE_LEAVING;
        if (state == ENDPOINT_LEFT && host->store &&
            endpoint_farewell(endpoint)->cause == FAREWELL_SILENCE)
            store_note_loss(host->store);
        if (state == ENDPOINT_LEFT && output_merge_write(&worker->output))
            return STEP_DONE;
    } else if (UNLIKELY(worker->phase == PHASE_JOINING)) {
        if (!worker->snapshotter || snapshotter_resume(worker->snapshotter, now))
            worker->phase = PHASE_RUNNING;
    }
    return is_busy || worker->phase != phase ? STEP_BUSY : STEP_IDLE;
}

static uint64_t events_run(const void *self)
{
    const struct worker *worker = self;
    const struct engine_counters *events = engine_counters(worker->sync.engine);
    return events->processed + events->rolled_back + events->coasted +
           (worker->replanner ? worker->replanner->items_moved : 0);
}

static size_t count_live(void *self, struct live_counter *counters)
{
    const struct worker *worker = self;
    const struct engine_counters *events = engine_counters(worker->sync.engine);
    const struct link_counters *link = endpoint_counters(worker->sync.endpoint);
#define LINK(name) {"link_" #name, link->name},
    const struct live_counter all[] = {{"committed_time", worker->progress.committed.time},
                                       {"events_committed", events->committed},
                                       {"events_processed", events->processed},
                                       {"events_rolled_back", events->rolled_back},
                                       LINK_COUNTERS(LINK)};
#undef LINK
    _Static_assert(COUNT_OF(all) <= LIVE_COUNTER_LIMIT, "telemetry has room for all");
    memcpy(counters, all, sizeof all);
    return COUNT_OF(all);
}

struct machine worker_machine(struct worker *worker)
{
    struct machine machine = {.self = worker,
                              .receive = receive,
                              .step = step,
                              .fail = worker_fail,
                              .count = count_live,
                              .work = events_run};
    return stalls_inject(worker, machine);
}

static struct endpoint *open_endpoint(struct worker *worker, struct wire wire)
{
    const struct plan *plan = worker->sync.plan;
    const struct store *store = worker->host->store;
    struct membership *membership = worker->host->membership;
    struct snapshot_offer offer = store ? store_catalog(store)->offer : (struct snapshot_offer){0};
    offer.has_member = membership && membership->is_member;
    offer.members_complete = offer.has_member ? offer.highest_complete : 0;
    return endpoint_create(&(struct endpoint_options){
        .scenario = plan->scenario,
        .self = worker->sync.self,
        .worker_count = plan->layout.worker_count,
        .parents = plan->parents,
        .identity = {.version = XXH3_64bits(LINEWARP_VERSION, sizeof LINEWARP_VERSION),
                     .scenario = plan->scenario->fingerprint,
                     .model = plan->model->code_fingerprint,
                     .inputs = plan->model->input_fingerprint ^ plan->layout.fingerprint},
        .nonce = worker->host->nonce,
        .join_timeout_ns = worker->host->join_timeout_ns,
        .offer = &offer,
        .offer_size = sizeof offer,
        .snapshot = offer.highest_complete,
        .membership = membership,
        .pool = &worker->pool,
        .stopwatch = worker->sync.stopwatch,
        .wire = wire,
        .listener = {.context = worker,
                     .records = receive_records,
                     .time = receive_time,
                     .next_epoch = receive_next_epoch,
                     .combine_offers = snapshot_offers_combine,
                     .is_viable = snapshot_agreement_is_viable},
    });
}

struct worker *worker_create(const struct plan *plan, const struct host *host, uint32_t self,
                             struct wire wire)
{
    struct worker *worker = reserve_memory(sizeof *worker);
    pool_init(&worker->pool, POOL_CAPACITY);
    worker->host = host;
    worker->pacing.ticks_per_second = plan->scenario->sync.pace;
    worker->family = plan_family(plan, self);
    worker->backpressure = backpressure_for(plan->scenario, plan->layout.worker_count);
    if (self == 0)
        output_merge_init(&worker->output, plan->model, plan->scenario, host, &worker->pool);
    worker->result.halted = KEY_NEVER;
    worker->results_awaited = worker->family.child_count;
    worker->child_progress =
        pool_allocate(&worker->pool, worker->family.child_count * sizeof(struct subtree_progress));
    for (uint32_t i = 0; i < worker->family.child_count; i++)
        worker->child_progress[i] = (struct subtree_progress){
            .halted = KEY_NEVER, .awaited = NEVER, .slowest_worker = worker->family.children[i]};
    worker->figures = json_array();
    for (uint32_t i = 0; self == 0 && i < plan->layout.worker_count; i++)
        json_array_append_new(worker->figures, json_null());

    struct sync_context *sync = &worker->sync;
    *sync = (struct sync_context){
        .plan = plan, .self = self, .pool = &worker->pool, .frame_cost_ns = wire.frame_cost_ns};
    sync->engine =
        engine_create(&plan->layout, plan->scenario, self, (struct printer){worker, pieces_print});
    worker->recorder = recorder_create(sync->engine, &plan->layout, plan->scenario, &worker->pool,
                                       (struct piece_sink){worker, pieces_add});
    sync->stopwatch = &engine_meter(sync->engine)->stopwatch;
    sync->endpoint = open_endpoint(worker, wire);
    profile_init(&worker->profile, sync, wire.clock);
    if (host->store) {
        worker->snapshotter = snapshotter_create(worker, host->store);
        sync->cuts = &worker->snapshotter->cuts;
        if (self == store_catalog(host->store)->first_worker)
            worker->copier = store_copier(host->store);
    }
    if (scenario_replans(plan->scenario))
        worker->replanner = replanner_create(worker);
    worker->protocol = plan->protocol;
    worker->protocol_state = plan->protocol->create(sync);
    return worker;
}

struct outcome worker_outcome(const struct worker *worker)
{
    const struct farewell *farewell = endpoint_farewell(worker->sync.endpoint);
    struct outcome outcome = {
        .reason = farewell->cause == FAREWELL_ENDED && farewell->code <= STOP_FAILED
                      ? farewell->code
                      : STOP_FAILED,
        .refused = farewell_is_refusal(farewell) || farewell->code == LEAVE_REFUSED,
        .lost_peer = farewell->cause == FAREWELL_SILENCE,
        .had_joined = endpoint_epoch(worker->sync.endpoint) != 0 &&
                      snapshot_agreement_is_viable(endpoint_agreement(worker->sync.endpoint)),
        .has_regrouped = farewell->code == LEAVE_RESTORED,
        .resumed_at = worker->pacing.resumed_at,
        .error = farewell->reason,
    };
    const struct membership *membership = worker->host->membership;
    if (membership && membership->is_turned_away)
        outcome = (struct outcome){.reason = STOP_FAILED,
                                   .refused = true,
                                   .had_joined = outcome.had_joined,
                                   .error = membership->why_turned_away};
    if (worker->sync.self == 0)
        outcome.summary = summary_create(worker, outcome.reason);
    return outcome;
}

void worker_destroy(struct worker *worker)
{
    engine_destroy(worker->sync.engine);
    recorder_destroy(worker->recorder);
    output_merge_destroy(&worker->output);
    endpoint_destroy(worker->sync.endpoint);
    snapshotter_destroy(worker->snapshotter);
    replanner_destroy(worker->replanner);
    json_decref(worker->figures);
    pool_destroy(&worker->pool);
    release_memory(worker, sizeof *worker);
}
