/* A worker's way from one plan to the next: it ends the old protocol and sends its parcels, and
 * later starts the new protocol and takes in the parcels that came. */
#include "sim/worker/worker.h"

#include <stdlib.h>

#define POOL_CAPACITY ((size_t)16 << 30)
/* Of an LP or an event in a parcel, roughly. */
#define ITEM_SIZE 64

static bool do_nothing(UNUSED void *self, UNUSED uint64_t now)
{
    return false;
}

static bool ignore_record(UNUSED void *self, UNUSED uint32_t from, UNUSED struct record record)
{
    return true;
}

static bool ignore_time(UNUSED void *self, UNUSED uint32_t from, UNUSED unsigned topic,
                        UNUSED const void *value, UNUSED size_t size)
{
    return true;
}

/* Between two plans. Others still run the old protocol, but it carries no more events. */
static const struct protocol no_protocol = {
    .step = do_nothing, .record = ignore_record, .time = ignore_time};

static struct parcel *parcel_from(struct replanner *replanner, uint32_t worker)
{
    if (!replanner->parcels)
        replanner->parcels = must_allocate(replanner->worker->sync.plan->layout.worker_count,
                                           sizeof *replanner->parcels);
    return &replanner->parcels[worker];
}

void handover_send(struct replanner *replanner, struct parcel *parcels)
{
    struct worker *worker = replanner->worker;
    uint32_t self = worker->sync.self, count = worker->sync.plan->layout.worker_count;
    worker->protocol = &no_protocol;
    *parcel_from(replanner, self) = parcels[self];
    parcels[self] = (struct parcel){0};
    /* Each begins with its own neighbour, so that not all send to one worker at once. */
    for (uint32_t to = (self + 1) % count; to != self; to = (to + 1) % count) {
        for (uint32_t section = 0; section < PARCEL_SECTIONS; section++) {
            const struct bytes *bytes = &parcels[to].sections[section];
            struct replan_word word = {REPLAN_WORD_PARCEL, section, parcels[to].reached};
            if (bytes->size)
                replanner_tell(replanner, to, word, bytes->data, bytes->size);
            replanner->items_moved += bytes->size / ITEM_SIZE;
        }
    }
    parcels_destroy(parcels, count);
}

/* A parcel may come before the word that begins the hand-over. */
bool handover_receive(struct replanner *replanner, uint32_t from, struct replan_word word,
                      const void *data, size_t size)
{
    if (word.subject >= PARCEL_SECTIONS ||
        (replanner->stage != REPLAN_DRAINING && replanner->stage != REPLAN_HANDING_OVER))
        return false;
    struct parcel *parcel = parcel_from(replanner, from);
    parcel->reached = word.value;
    bytes_put(&parcel->sections[word.subject], data, size);
    replanner->items_moved += size / ITEM_SIZE;
    return true;
}

static bool read_placement(struct replanner *replanner, struct error *error)
{
    const struct layout *layout = &replanner->worker->sync.plan->layout;
    const uint16_t *workers = (const uint16_t *)replanner->placement.data;
    uint32_t count = layout->model->lp_count;
    bool is_sound = replanner->placement.size == count * sizeof *workers;
    replanner->revision.worker_of = must_allocate(count, sizeof(uint32_t));
    for (uint32_t lp = 0; is_sound && lp < count; lp++) {
        replanner->revision.worker_of[lp] = workers[lp];
        is_sound = workers[lp] < layout->worker_count;
    }
    replanner->placement.size = 0;
    return is_sound || fail(error, "the new placement does not fit the model");
}

void handover_leave_plan(struct replanner *replanner)
{
    struct worker *worker = replanner->worker;
    struct error error = {0};
    if (!replanner->next && (!replanner->placement.size || read_placement(replanner, &error)))
        replanner->next = plan_revise(worker->sync.plan, &replanner->revision, &error);
    free(replanner->revision.worker_of);
    replanner->revision.worker_of = NULL;
    if (!replanner->next) {
        worker_fail(worker, error.message);
        return;
    }
    summary_add_protocol(worker, replanner->figures);
    struct parcel *parcels = engine_hand_out(worker->sync.engine, &replanner->next->layout);
    plan_destroy_revised(replanner->plan);
    worker->sync.plan = replanner->plan = replanner->next;
    replanner->next = NULL;
    handover_send(replanner, parcels);
}

/* A worker that had nothing to do for a long time has said so, but may now have. */
static void take_back_progress(struct worker *worker)
{
    const struct key *cut = engine_safe(worker->sync.engine);
    key_lower(&worker->progress.committed, cut);
    for (uint32_t i = 0; i < worker->family.child_count; i++)
        key_lower(&worker->child_progress[i].committed, cut);
}

void handover_enter_plan(struct replanner *replanner)
{
    struct worker *worker = replanner->worker;
    struct sync_context *sync = &worker->sync;
    take_back_progress(worker);
    if (replanner->pool.start)
        pool_destroy(&replanner->pool);
    pool_init(&replanner->pool, POOL_CAPACITY);
    sync->pool = &replanner->pool;
    worker->protocol = sync->plan->protocol;
    worker->protocol_state = worker->protocol->create(sync);
    if (!engine_take_in(sync->engine, replanner->parcels, replanner->revision.cancellation))
        worker_fail(worker, "the LPs that were handed to a worker do not fit the model");
    parcels_destroy(replanner->parcels, sync->plan->layout.worker_count);
    replanner->parcels = NULL;
    if (worker->snapshotter)
        snapshotter_follow_plan(worker->snapshotter);
}
