#include "sim/worker/replanner.h"

#include "sim/worker/worker.h"

#include <stdlib.h>

#define PIECE_SIZE ((size_t)32 << 10)

static bool is_root(const struct replanner *replanner)
{
    return replanner->worker->family.parent == NO_WORKER;
}

void replanner_tell(const struct replanner *replanner, uint32_t to, struct replan_word word,
                    const void *data, size_t size)
{
    struct link *link = endpoint_link(replanner->worker->sync.endpoint, to);
    for (const char *piece = size ? data : "";; piece += PIECE_SIZE, size -= PIECE_SIZE) {
        link_write(link, RECORD_REPLAN, &word, sizeof word, piece, min_u64(size, PIECE_SIZE));
        if (size <= PIECE_SIZE)
            break;
    }
    link_flush(link);
}

static void tell_children(const struct replanner *replanner, struct replan_word word,
                          const void *data, size_t size)
{
    const struct family *family = &replanner->worker->family;
    for (uint32_t i = 0; i < family->child_count; i++)
        replanner_tell(replanner, family->children[i], word, data, size);
}

static void enter(struct replanner *replanner, enum replan_stage stage)
{
    replanner->stage = stage;
    replanner->is_done = false;
    replanner->awaited = replanner->worker->family.child_count;
}

static void begin(struct replanner *replanner, enum replan_stage stage, uint64_t value)
{
    struct engine *engine = replanner->worker->sync.engine;
    enter(replanner, stage);
    if (stage == REPLAN_RESUMING)
        endpoint_next_epoch(replanner->worker->sync.endpoint);
    tell_children(replanner, (struct replan_word){REPLAN_WORD_BEGIN, stage, value}, NULL, 0);
    switch (stage) {
    case REPLAN_PROPOSING:
        replanner->time = engine_reached(engine);
        engine_hold(engine, replanner->time);
        break;
    case REPLAN_CALLED_OFF:
        engine_hold(engine, NEVER);
        replanner->placement.size = 0;
        break;
    case REPLAN_DRAINING:
        engine_cut_at(engine, value);
        break;
    case REPLAN_HANDING_OVER:
        handover_leave_plan(replanner);
        break;
    case REPLAN_RESUMING:
        handover_enter_plan(replanner);
        break;
    default:
        break;
    }
}

void replanner_survey(struct replanner *replanner)
{
    begin(replanner, REPLAN_SURVEYING, 0);
}

void replanner_call(struct replanner *replanner)
{
    const struct revision *revision = &replanner->revision;
    if (revision->worker_of) {
        uint32_t count = replanner->next->model->lp_count;
        uint16_t *workers = must_allocate(count, sizeof *workers);
        for (uint32_t lp = 0; lp < count; lp++)
            workers[lp] = (uint16_t)revision->worker_of[lp];
        tell_children(replanner, (struct replan_word){.kind = REPLAN_WORD_PLACEMENT}, workers,
                      count * sizeof *workers);
        free(workers);
    }
    begin(replanner, REPLAN_PROPOSING, 2 * revision_protocol(revision) + revision->cancellation);
}

static bool read_revision(struct replanner *replanner, uint64_t value)
{
    replanner->revision = (struct revision){.protocol = (enum protocol_kind)(value / 2),
                                            .cancellation = (enum cancellation)(value % 2)};
    return value / 2 < PROTOCOL_AUTO;
}

void replanner_resume(struct replanner *replanner)
{
    if (replanner->stage == REPLAN_HANDING_OVER && replanner->is_done)
        begin(replanner, REPLAN_RESUMING, 0);
}

bool replanner_load(struct replanner *replanner, const struct part *part)
{
    struct parcel *parcels = part_hand_out(part, &replanner->worker->sync.plan->layout);
    if (!parcels)
        return false;
    enter(replanner, REPLAN_HANDING_OVER);
    replanner->revision.cancellation = replanner->worker->sync.plan->scenario->sync.cancellation;
    handover_send(replanner, parcels);
    return true;
}

static bool has_done_its_share(const struct replanner *replanner)
{
    const struct sync_context *sync = &replanner->worker->sync;
    if (replanner->stage == REPLAN_DRAINING)
        return engine_is_drained(sync->engine);
    return replanner->stage != REPLAN_HANDING_OVER || endpoint_is_acknowledged(sync->endpoint);
}

static bool pass_load(struct replanner *replanner, const void *bytes, size_t size)
{
    const struct worker *worker = replanner->worker;
    struct load load;
    if (size != sizeof load)
        return false;
    memcpy(&load, bytes, size);
    if (load.worker >= worker->sync.plan->layout.worker_count || load.traffic_shift >= 32)
        return false;
    if (is_root(replanner))
        replanner->leader.loads[load.worker] = load;
    else
        replanner_tell(replanner, worker->family.parent,
                       (struct replan_word){.kind = REPLAN_WORD_LOAD}, bytes, size);
    return true;
}

static void end_stage(struct replanner *replanner, uint64_t now)
{
    const struct worker *worker = replanner->worker;
    enum replan_stage stage = replanner->stage;
    replanner->is_done = true;
    if (stage == REPLAN_SURVEYING || stage == REPLAN_RESUMING) {
        struct load load = load_meter_take(&replanner->meter, &worker->sync, now);
        if (stage == REPLAN_SURVEYING)
            pass_load(replanner, &load, sizeof load);
    }
    if (stage == REPLAN_DRAINING)
        replanner->leader.drained_at = now;
    if (!is_root(replanner))
        replanner_tell(replanner, worker->family.parent,
                       (struct replan_word){REPLAN_WORD_DONE, stage, replanner->time}, NULL, 0);
    else if (stage == REPLAN_PROPOSING && replanner->time >= worker->sync.plan->scenario->end)
        begin(replanner, REPLAN_CALLED_OFF, 0);
    else if (stage == REPLAN_PROPOSING)
        begin(replanner, REPLAN_DRAINING, replanner->time);
    else if (stage == REPLAN_DRAINING || stage == REPLAN_HANDING_OVER)
        begin(replanner, stage + 1, 0);
    else
        leader_conclude(replanner, now);
}

bool replanner_step(struct replanner *replanner, uint64_t now)
{
    const struct sync_context *sync = &replanner->worker->sync;
    uint64_t events = replanner->worker->profile.events->processed;
    load_meter_step(&replanner->meter, sync, now, events != replanner->events_before);
    replanner->events_before = events;
    if (LIKELY(replanner->is_done)) {
        if (is_root(replanner))
            leader_decide(replanner, now);
        return !replanner->is_done;
    }
    if (replanner->awaited > 0 || !has_done_its_share(replanner))
        return false;
    end_stage(replanner, now);
    return true;
}

static bool may_follow(enum replan_stage stage, enum replan_stage last)
{
    if (last == REPLAN_PROPOSING)
        return stage == REPLAN_DRAINING || stage == REPLAN_CALLED_OFF;
    if (last == REPLAN_DRAINING)
        return stage == REPLAN_HANDING_OVER;
    return last != REPLAN_HANDING_OVER && (stage == REPLAN_SURVEYING || stage == REPLAN_PROPOSING);
}

static bool hear_parent(struct replanner *replanner, struct replan_word word, const void *data,
                        size_t size)
{
    if (word.kind == REPLAN_WORD_PLACEMENT) {
        bytes_put(&replanner->placement, data, size);
        tell_children(replanner, word, data, size);
        return true;
    }
    if (word.kind != REPLAN_WORD_BEGIN)
        return false;
    if (word.subject == REPLAN_RESUMING) /* the frame that it came in has said so */
        return replanner->stage == REPLAN_RESUMING;
    if (!replanner->is_done || !may_follow(word.subject, replanner->stage) ||
        (word.subject == REPLAN_PROPOSING && !read_revision(replanner, word.value)) ||
        (word.subject == REPLAN_DRAINING && (word.value < replanner->time || word.value == NEVER)))
        return false;
    begin(replanner, word.subject, word.value);
    return true;
}

bool replanner_receive(struct replanner *replanner, uint32_t from, struct record record)
{
    const struct family *family = &replanner->worker->family;
    struct replan_word word;
    if (record.size < sizeof word)
        return false;
    memcpy(&word, record.body, sizeof word);
    const uint8_t *data = record.body + sizeof word;
    size_t size = record.size - sizeof word;
    if (word.kind == REPLAN_WORD_PARCEL)
        return handover_receive(replanner, from, word, data, size);
    if (from == family->parent)
        return hear_parent(replanner, word, data, size);
    if (family_rank(family, from) == family->child_count || replanner->awaited == 0)
        return false;
    if (word.kind == REPLAN_WORD_LOAD)
        return pass_load(replanner, data, size);
    replanner->awaited--;
    if (replanner->stage == REPLAN_PROPOSING)
        replanner->time = max_u64(replanner->time, word.value);
    return word.kind == REPLAN_WORD_DONE && word.subject == replanner->stage;
}

struct replanner *replanner_create(struct worker *worker)
{
    struct replanner *replanner = must_allocate(1, sizeof *replanner);
    *replanner = (struct replanner){.worker = worker, .is_done = true, .figures = json_object()};
    worker->sync.learned = &replanner->learned;
    if (is_root(replanner)) {
        replanner->leader.loads =
            must_allocate(worker->sync.plan->layout.worker_count, sizeof(struct load));
        replanner->leader.replans = json_array();
    }
    return replanner;
}

void replanner_destroy(struct replanner *replanner)
{
    if (!replanner)
        return;
    parcels_destroy(replanner->parcels, replanner->worker->sync.plan->layout.worker_count);
    plan_destroy_revised(replanner->plan);
    plan_destroy_revised(replanner->next);
    if (replanner->pool.start)
        pool_destroy(&replanner->pool);
    tuner_destroy(&replanner->leader.tuner);
    json_decref(replanner->leader.replans);
    json_decref(replanner->figures);
    free(replanner->leader.loads);
    free(replanner->revision.worker_of);
    free(replanner->placement.data);
    free(replanner);
}
