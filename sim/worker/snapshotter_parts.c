/* What a worker puts into its part of a snapshot, and what it takes from the parts to resume. */
#include "sim/stats/stats.h"
#include "sim/worker/snapshotter.h"
#include "sim/worker/worker.h"

#include <inttypes.h>

/* For the node that lacks a part to say so itself. */
#define PATIENCE_NS SECOND

static void close_section(struct bytes *part, enum section section)
{
    struct part_head *head = (struct part_head *)part->data;
    head->section_sizes[section] = part->size - sizeof *head;
    for (enum section before = 0; before < section; before++)
        head->section_sizes[section] -= head->section_sizes[before];
}

static void put_statistics(void *part, const void *piece, size_t size)
{
    piece_put(part, &(struct piece){.data = piece, .size = size});
}

struct bytes snapshotter_record_state(const struct snapshotter *snapshotter, uint64_t time)
{
    const struct sync_context *sync = &snapshotter->worker->sync;
    recorder_flush(snapshotter->worker->recorder, NEVER);
    struct part_head head = store_catalog(snapshotter->store)->own;
    head.worker = sync->self;
    head.label = snapshotter->label;
    head.placement = snapshotter->placement;
    head.totals = engine_save_totals(sync->engine);
    head.totals.last_time = max_u64(head.totals.last_time, snapshotter->loaded.last_time);
    head.totals.committed += snapshotter->loaded.committed;
    head.totals.discarded += snapshotter->loaded.discarded;

    struct bytes part = {0};
    bytes_put(&part, &head, sizeof head);
    engine_save_lps(sync->engine, &part);
    close_section(&part, SECTION_LPS);
    engine_save_changes(sync->engine, time == NEVER, &part);
    close_section(&part, SECTION_CHANGES);
    if (time == NEVER)
        engine_save_received(sync->engine, &part);
    else
        engine_save_sent(sync->engine, &snapshotter->send_log, time, &part);
    close_section(&part, SECTION_EVENTS);
    tally_encode(engine_tally(sync->engine), put_statistics, &part);
    close_section(&part, SECTION_STATISTICS);
    return part;
}

void snapshotter_record_output(const struct snapshotter *snapshotter, struct bytes *part)
{
    output_merge_save(&snapshotter->worker->output, (struct piece_sink){part, piece_put});
    close_section(part, SECTION_TEXT);
    ((struct part_head *)part->data)->output_size =
        snapshotter->worker->output.marks.written[FILE_OUTPUT];
}

/* What belongs to no LP goes to one heir. Worker 0 inherits its own part, and so the output. */
static bool inherit(struct snapshotter *snapshotter, const struct part *part)
{
    struct worker *worker = snapshotter->worker;
    const struct saved_totals *totals = &part->head.totals;
    engine_load_digest(worker->sync.engine, totals->digest);
    snapshotter->loaded.last_time = max_u64(snapshotter->loaded.last_time, totals->last_time);
    snapshotter->loaded.committed += totals->committed;
    snapshotter->loaded.discarded += totals->discarded;
    worker->output.marks.written[FILE_OUTPUT] += part->head.output_size;

    struct piece piece;
    struct byte_reader statistics = part->sections[SECTION_STATISTICS],
                       text = part->sections[SECTION_TEXT];
    while (piece_get(&statistics, &piece))
        if (!tally_merge(engine_tally(worker->sync.engine), piece.data, piece.size))
            return false;
    while (piece_get(&text, &piece))
        if (!pieces_pass(worker, worker->sync.self, &piece))
            return false;
    return reader_left(&statistics) == 0 && reader_left(&text) == 0;
}

void snapshotter_follow_plan(struct snapshotter *snapshotter)
{
    const struct sync_context *sync = &snapshotter->worker->sync;
    snapshotter->placement = part_head_for(sync->plan).placement;
    send_log_destroy(&snapshotter->send_log);
    snapshotter->send_log = (struct send_log){0};
    if (sync->plan->scenario->snapshots.every_ns == NEVER || sync->plan->protocol->takes_cuts)
        return;
    send_log_attach(&snapshotter->send_log, sync->engine);
    engine_log_received(sync->engine, &snapshotter->send_log);
}

/* The same workers wrote it, but under another placement: each hands out its own part. */
static bool load_and_hand_over(struct snapshotter *snapshotter, const struct part *part)
{
    struct worker *worker = snapshotter->worker;
    if (!worker->replanner)
        worker->replanner = replanner_create(worker);
    worker->pacing.resumed_at = part->head.totals.reached;
    return engine_load_changes(worker->sync.engine, part->sections[SECTION_CHANGES]) &&
           inherit(snapshotter, part) && replanner_load(worker->replanner, part);
}

static bool load(struct snapshotter *snapshotter, const struct stored_snapshot *stored)
{
    const struct sync_context *sync = &snapshotter->worker->sync;
    engine_begin_loading(sync->engine);
    for (uint32_t i = 0; i < stored->part_count; i++) {
        const struct part *part = &stored->parts[i];
        bool is_heir = part->head.worker % sync->plan->layout.worker_count == sync->self;
        if (stored->is_same_layout && !is_heir)
            continue;
        if (stored->is_same_layout && part->head.placement != snapshotter->placement)
            return load_and_hand_over(snapshotter, part);
        if (!engine_load_lps(sync->engine, part->sections[SECTION_LPS],
                             part->head.totals.reached) ||
            !engine_load_changes(sync->engine, part->sections[SECTION_CHANGES]) ||
            !engine_load_events(sync->engine, &snapshotter->send_log,
                                part->sections[SECTION_EVENTS], stored->is_same_layout) ||
            (is_heir && !inherit(snapshotter, part)))
            return false;
    }
    engine_end_loading(sync->engine);
    snapshotter->worker->pacing.resumed_at = engine_reached(sync->engine);
    return true;
}

static void refuse(const struct snapshotter *snapshotter, const char *reason)
{
    struct error error = {0};
    fail(&error, "%s; to start afresh, remove %s on every node", reason,
         store_catalog(snapshotter->store)->disk->path);
    endpoint_leave(snapshotter->worker->sync.endpoint, LEAVE_REFUSED, error.message);
}

/* Starting afresh would destroy what is left of a snapshot that the user may yet put together. */
static void refuse_for_loss(struct snapshotter *snapshotter, uint64_t number, uint64_t now)
{
    struct error problem = {0};
    snapshotter->give_up_at = min_u64(snapshotter->give_up_at, now + PATIENCE_NS);
    if (catalog_check(store_catalog(snapshotter->store), number, &problem) &&
        now >= snapshotter->give_up_at)
        fail(&problem,
             "the nodes do not all hold the same snapshot %" PRIu64
             ", or one was started without --resume",
             number);
    if (has_failed(&problem))
        refuse(snapshotter, problem.message);
}

/* While the run's members wait, a node that cannot go on from their snapshot leaves alone. */
static void withdraw_if_unfit(struct snapshotter *snapshotter,
                              const struct snapshot_offer *agreement, uint64_t now)
{
    const struct snapshot_catalog *catalog = store_catalog(snapshotter->store);
    const struct worker *worker = snapshotter->worker;
    bool is_member = worker->host->membership->is_member;
    struct error problem = {0}, reason = {0};
    snapshotter->give_up_at = min_u64(snapshotter->give_up_at, now + PATIENCE_NS);
    if (agreement->members_complete)
        catalog_check(catalog, agreement->members_complete, &problem);
    if (!is_member && catalog->offer.highest_complete &&
        (!agreement->members_complete || now >= snapshotter->give_up_at))
        fail(&problem, "the snapshots in %s are of another run", catalog->disk->path);
    if (has_failed(&problem)) {
        fail(&reason, "%s; the run waits for a node %u that has its folder, and --resume",
             problem.message, catalog->node);
        endpoint_withdraw(worker->sync.endpoint, reason.message);
    } else if (now >= snapshotter->give_up_at + PATIENCE_NS) {
        refuse_for_loss(snapshotter, agreement->members_complete, now);
    }
}

bool snapshotter_resume(struct snapshotter *snapshotter, uint64_t now)
{
    struct worker *worker = snapshotter->worker;
    const struct sync_context *sync = &worker->sync;
    const struct snapshot_offer *agreement = endpoint_agreement(sync->endpoint);
    if (!snapshot_agreement_is_viable(agreement)) {
        if (copies_restore(worker))
            return false;
        if (agreement->has_member)
            withdraw_if_unfit(snapshotter, agreement, now);
        else
            refuse_for_loss(snapshotter, agreement->highest_complete, now);
        return false;
    }
    uint64_t every_ns = sync->plan->scenario->snapshots.every_ns;
    snapshotter_follow_plan(snapshotter);
    snapshotter->label =
        (struct snapshot_label){agreement->highest + 1, endpoint_epoch(sync->endpoint)};
    snapshotter->due_at = add_saturating(now, every_ns);
    snapshotter->resumed_from = snapshot_agreement_choice(agreement);
    if (snapshotter->resumed_from) {
        const struct stored_snapshot *stored =
            catalog_find(store_catalog(snapshotter->store), snapshotter->resumed_from);
        if (!stored || has_failed(&stored->problem) || !load(snapshotter, stored)) {
            refuse(snapshotter, "the newest snapshot is intact, but does not fit this model's LPs");
            return false;
        }
    }
    if (sync->self == 0)
        worker->host->cut_output(worker->host->context, worker->output.marks.written);
    store_begin(snapshotter->store, sync->self, agreement);
    return true;
}
