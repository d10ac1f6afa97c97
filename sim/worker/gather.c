/* Progress and results on their way to worker 0, and its word that the run is over. */
#include "sim/stats/stats.h"
#include "sim/worker/worker.h"

#include <stdlib.h>

#define PROGRESS_EVERY_NS MILLISECOND
/* A report of progress sweeps the whole history, so each this many steps in it put the next one
 * off. */
#define STEPS_PER_DELAY 512
#define FINISH_BATCH 64

static bool is_root(const struct worker *worker)
{
    return worker->family.parent == NO_WORKER;
}

static void send_up(struct worker *worker, enum worker_record kind, const void *body, size_t size)
{
    link_write(endpoint_link(worker->sync.endpoint, worker->family.parent), kind, body, size, "",
               0);
}

static void hand_over_interim(struct worker *root)
{
    json_t *summary = summary_create(root, STOP_INTERRUPTED);
    json_object_set_new(summary, "stop_reason", json_string("running"));
    for (size_t i = 0; i < json_array_size(root->figures); i++)
        json_array_set_new(root->figures, i, json_null());
    root->host->take_interim(root->host->context, summary);
}

static bool gather_figures(struct worker *worker, const char *text, size_t size)
{
    if (!is_root(worker)) {
        send_up(worker, RECORD_FIGURES, text, size);
        return true;
    }
    json_t *figures = json_loadb(text, size, 0, NULL);
    size_t index = (size_t)json_integer_value(json_object_get(figures, "worker"));
    if (json_array_set_new(worker->figures, index, figures) != 0)
        return false;
    if (worker->phase == PHASE_RUNNING && worker->interim_awaited > 0 &&
        --worker->interim_awaited == 0)
        hand_over_interim(worker);
    return true;
}

static void send_figures(struct worker *worker)
{
    const struct host *host = worker->host;
    json_t *figures = summary_figures(worker);
    if (host->describe_worker)
        json_object_set_new(figures, "driver",
                            host->describe_worker(host->context, worker->sync.self));
    char *text = json_dumps(figures, JSON_COMPACT);
    gather_figures(worker, text, strlen(text));
    free(text);
    json_decref(figures);
}

static void send_down(struct worker *worker, enum worker_record kind)
{
    for (uint32_t i = 0; i < worker->family.child_count; i++)
        link_reserve(endpoint_link(worker->sync.endpoint, worker->family.children[i]), kind, 0);
}

static void send_interim(struct worker *worker)
{
    send_down(worker, RECORD_INTERIM);
    send_figures(worker);
}

static void add_result(struct subtree_result *sum, const struct subtree_result *part)
{
    sum->digest += part->digest;
    sum->last_time = max_u64(sum->last_time, part->last_time);
    sum->has_pending |= part->has_pending;
    if (key_less(&part->halted, &sum->halted) ||
        (key_equal(&part->halted, &sum->halted) && part->halt_cause == HALT_FAILED)) {
        sum->halted = part->halted;
        sum->halt_cause = part->halt_cause;
        sum->error = part->error;
        sum->error.message[sizeof sum->error.message - 1] = '\0';
    }
}

static struct key halted_at(const struct halt *halt)
{
    return halt->cause == HALT_NONE ? KEY_NEVER : halt->key;
}

static void finish(struct worker *worker)
{
    const struct sync_context *sync = &worker->sync;
    worker->phase = PHASE_FINISHING;
    profile_stop(&worker->profile);
    if (worker->snapshotter) {
        snapshotter_abandon(worker->snapshotter);
        worker->result.last_time = worker->snapshotter->loaded.last_time;
    }
    send_down(worker, RECORD_FINISH);
    struct engine_result result = engine_finish(sync->engine);
    recorder_close(worker->recorder);
    const struct halt *halt = engine_halt(sync->engine);
    add_result(&worker->result,
               &(struct subtree_result){halted_at(halt), result.digest, result.last_time,
                                        halt->cause, result.has_pending, halt->error});
    send_figures(worker);
}

static bool read_body(void *body, size_t size, struct record record)
{
    if (record.size == size)
        memcpy(body, record.body, size);
    return record.size == size;
}

/* Only worker 0 can tell whether and when the run ended well, so this takes a round of its own. */
static void finish_lps(struct worker *worker, uint64_t time)
{
    worker->phase = PHASE_FINISHING;
    worker->results_awaited = worker->family.child_count;
    worker->finisher = finisher_create(worker->sync.engine, time);
    for (uint32_t i = 0; i < worker->family.child_count; i++)
        link_write(endpoint_link(worker->sync.endpoint, worker->family.children[i]),
                   RECORD_FINISH_LPS, &time, sizeof time, "", 0);
}

static bool hear_parent(struct worker *worker, struct record record)
{
    uint64_t time;
    if (record.kind == RECORD_FINISH && worker->phase == PHASE_RUNNING)
        finish(worker);
    else if (record.kind == RECORD_INTERIM && worker->phase == PHASE_RUNNING)
        send_interim(worker);
    else if (record.kind == RECORD_FINISH_LPS && worker->phase == PHASE_FINISHED &&
             read_body(&time, sizeof time, record))
        finish_lps(worker, time);
    else if (record.kind == RECORD_WRITTEN && read_body(&time, sizeof time, record))
        pieces_note_written(worker, time);
    else
        return false;
    return true;
}

bool gather_record(struct worker *worker, uint32_t from, struct record record)
{
    if (worker->phase == PHASE_LEAVING)
        return true;
    if (record.kind == RECORD_SNAPSHOT)
        return worker->phase != PHASE_RUNNING ||
               (worker->snapshotter && snapshotter_receive(worker->snapshotter, from, record));
    uint32_t child = family_rank(&worker->family, from);
    if (child == worker->family.child_count)
        return from == worker->family.parent && hear_parent(worker, record);
    struct subtree_result result;
    switch (record.kind) {
    case RECORD_TEXT:
    case RECORD_TRACE:
    case RECORD_SUMS:
        return pieces_receive(worker, from, record);
    case RECORD_PROGRESS:
        return read_body(&worker->child_progress[child], sizeof(struct subtree_progress), record);
    case RECORD_FIGURES:
        return gather_figures(worker, (const char *)record.body, record.size);
    case RECORD_TALLY:
        return tally_merge(engine_tally(worker->sync.engine), record.body, record.size);
    case RECORD_RESULT:
        if (worker->results_awaited == 0 || !read_body(&result, sizeof result, record))
            return false;
        add_result(&worker->result, &result);
        worker->results_awaited--;
        return true;
    default:
        return false;
    }
}

static void add_progress(struct subtree_progress *sum, const struct subtree_progress *part)
{
    key_lower(&sum->committed, &part->committed);
    key_lower(&sum->halted, &part->halted);
    sum->awaited = min_u64(sum->awaited, part->awaited);
    sum->committed_events += part->committed_events;
    sum->processed_events += part->processed_events;
    sum->is_interrupted |= part->is_interrupted;
    if (part->slowest_time < sum->slowest_time) {
        sum->slowest_time = part->slowest_time;
        sum->slowest_worker = part->slowest_worker;
    }
}

static struct subtree_progress subtree_progress(const struct worker *worker)
{
    struct engine *engine = worker->sync.engine;
    const struct host *host = worker->host;
    struct key committed = engine_committed(engine);
    recorder_flush(worker->recorder, committed.time);
    struct subtree_progress progress = {
        .committed = committed,
        .halted = halted_at(engine_halt(engine)),
        .slowest_time = engine_next_key(engine).time,
        .awaited = backpressure_awaited(&worker->backpressure),
        .committed_events = engine_counters(engine)->committed,
        .processed_events = engine_counters(engine)->processed,
        .slowest_worker = worker->sync.self,
        .is_interrupted = host->is_interrupted && host->is_interrupted(host->context),
    };
    for (uint32_t i = 0; i < worker->family.child_count; i++)
        add_progress(&progress, &worker->child_progress[i]);
    if (worker->snapshotter) {
        key_lower(&progress.committed, &worker->snapshotter->least_late);
        progress.committed_events += worker->snapshotter->loaded.committed;
    }
    return progress;
}

/* The run is over when all have committed up to its end, or up to the earliest halt. Waiting for
 * that makes a failure the very one that the sequential run meets. */
static bool is_over(const struct worker *worker, const struct subtree_progress *progress)
{
    return progress->committed.time >= worker->sync.plan->scenario->end ||
           !key_less(&progress->committed, &progress->halted);
}

static void judge(struct worker *root)
{
    const struct subtree_progress *progress = &root->progress;
    const struct host *host = root->host;
    output_merge_release(&root->output, &progress->committed);
    if (host->show_progress) {
        uint64_t time = min_u64(progress->committed.time, root->sync.plan->scenario->end);
        host->show_progress(host->context, &(struct progress){time, progress->committed_events,
                                                              progress->processed_events,
                                                              progress->slowest_worker});
    }
    if (host->wants_interim && root->interim_awaited == 0 && host->wants_interim(host->context)) {
        root->interim_awaited = (uint32_t)json_array_size(root->figures);
        send_interim(root);
    }
    root->was_cut_short = !is_over(root, progress) && progress->is_interrupted &&
                          (!root->snapshotter || snapshotter_may_stop(root->snapshotter));
    if (is_over(root, progress) || root->was_cut_short)
        finish(root);
}

void gather_progress(struct worker *worker, uint64_t now, bool is_idle)
{
    bool is_due = now >= worker->next_progress_at;
    bool may_be_over =
        is_idle && engine_safe(worker->sync.engine)->time >= worker->sync.plan->scenario->end;
    if (!is_due && !may_be_over)
        return;
    pieces_note_written(worker, output_merge_written_time(&worker->output));
    struct subtree_progress progress = subtree_progress(worker);
    if (!is_due && !is_over(worker, &progress))
        return;
    bool is_news = memcmp(&progress, &worker->progress, sizeof progress) != 0;
    worker->progress = progress;
    uint64_t steps = uncommitted_events(engine_counters(worker->sync.engine));
    worker->next_progress_at = now + PROGRESS_EVERY_NS * (1 + steps / STEPS_PER_DELAY);
    if (is_root(worker))
        judge(worker);
    else if (is_news)
        send_up(worker, RECORD_PROGRESS, &progress, sizeof progress);
}

static void send_tally(void *worker, const void *piece, size_t size)
{
    send_up(worker, RECORD_TALLY, piece, size);
}

static bool lps_have_finish(const struct model *model)
{
    for (uint32_t i = 0; i < model->type_count; i++)
        if (model->types[i].is.finish)
            return true;
    return false;
}

bool gather_results(struct worker *worker)
{
    const struct sync_context *sync = &worker->sync;
    if (worker->finisher) {
        if (endpoint_backlog(sync->endpoint) >= BACKLOG_LIMIT)
            return false;
        if (!finisher_run(worker->finisher, FINISH_BATCH))
            return true;
    }
    if (worker->results_awaited > 0)
        return false;
    const struct halt *halt = engine_halt(sync->engine);
    if (worker->finisher && halt->cause == HALT_FAILED)
        add_result(&worker->result, &(struct subtree_result){halt->key, .halt_cause = HALT_FAILED,
                                                             .error = halt->error});
    bool is_last = worker->finisher || !lps_have_finish(sync->plan->model);
    if (!is_root(worker)) {
        worker->phase = is_last ? PHASE_LEAVING : PHASE_FINISHED;
        if (is_last)
            tally_encode(engine_tally(sync->engine), send_tally, worker);
        send_up(worker, RECORD_RESULT, &worker->result, sizeof worker->result);
        worker->result = (struct subtree_result){.halted = KEY_NEVER};
        return false;
    }
    enum stop_reason reason = summary_reason(worker);
    bool is_whole = reason != STOP_FAILED && reason != STOP_INTERRUPTED;
    if (is_whole && !worker->finisher)
        output_merge_end(&worker->output, summary_ticks(worker), reason == STOP_DRAINED);
    if (is_whole && !is_last) {
        worker->result.halted = KEY_NEVER; /* a failure in `finish` outranks a stop */
        finish_lps(worker, summary_ticks(worker));
        return true;
    }
    if (worker->finisher)
        worker->output.released = worker->result.halted;
    /* What the failing event printed helps to find the cause. */
    if (reason == STOP_FAILED)
        worker->output.released.index++;
    worker->phase = PHASE_LEAVING;
    endpoint_leave(sync->endpoint, reason,
                   reason == STOP_FAILED ? worker->result.error.message : "");
    return false;
}
