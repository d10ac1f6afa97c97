/* What a worker puts into its part of a snapshot, and what it takes from the parts to resume. */
#include "sim/stats/stats.h"
#include "sim/worker/keeper.h"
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
    piece_put(part, &KEY_FIRST, piece, size);
}

struct bytes keeper_record_state(const struct keeper *keeper, uint64_t time)
{
    const struct station *station = &keeper->worker->station;
    struct part_head head = store_shelf(keeper->store)->own;
    head.worker = station->self;
    head.label = keeper->label;
    head.totals = engine_save_totals(station->engine);
    head.totals.last_time = max_u64(head.totals.last_time, keeper->loaded.last_time);
    head.totals.committed += keeper->loaded.committed;
    head.totals.discarded += keeper->loaded.discarded;

    struct bytes part = {0};
    bytes_put(&part, &head, sizeof head);
    engine_save_lps(station->engine, &part);
    close_section(&part, SECTION_LPS);
    engine_save_changes(station->engine, time == NEVER, &part);
    close_section(&part, SECTION_CHANGES);
    if (time == NEVER)
        engine_save_received(station->engine, &part);
    else
        engine_save_sent(station->engine, time, &part);
    close_section(&part, SECTION_EVENTS);
    tally_encode(engine_tally(station->engine), put_statistics, &part);
    close_section(&part, SECTION_STATISTICS);
    return part;
}

static void put_text(void *part, const struct key *key, const char *text, size_t size)
{
    piece_put(part, key, text, size);
}

void keeper_record_output(const struct keeper *keeper, struct bytes *part)
{
    output_visit(&keeper->worker->output, put_text, part);
    close_section(part, SECTION_TEXT);
    ((struct part_head *)part->data)->output_size = keeper->worker->output.written;
}

/* What belongs to no LP goes to one heir. Worker 0 inherits its own part, and so the output. */
static bool inherit(struct keeper *keeper, const struct part *part)
{
    struct worker *worker = keeper->worker;
    const struct saved_totals *totals = &part->head.totals;
    engine_load_digest(worker->station.engine, totals->digest);
    keeper->loaded.last_time = max_u64(keeper->loaded.last_time, totals->last_time);
    keeper->loaded.committed += totals->committed;
    keeper->loaded.discarded += totals->discarded;
    worker->output.written += part->head.output_size;

    struct key key;
    struct reader statistics = part->sections[SECTION_STATISTICS],
                  text = part->sections[SECTION_TEXT], piece;
    while (piece_get(&statistics, &key, &piece))
        if (!tally_merge(engine_tally(worker->station.engine), piece.cursor, reader_left(&piece)))
            return false;
    while (piece_get(&text, &key, &piece))
        gather_print(worker, &key, piece.cursor, reader_left(&piece));
    return reader_left(&statistics) == 0 && reader_left(&text) == 0;
}

static bool load(struct keeper *keeper, const struct stock *stock)
{
    const struct station *station = &keeper->worker->station;
    engine_begin_loading(station->engine);
    for (uint32_t i = 0; i < stock->part_count; i++) {
        const struct part *part = &stock->parts[i];
        bool is_heir = part->head.worker % station->plan->layout.worker_count == station->self;
        if (stock->is_same_layout && !is_heir)
            continue;
        if (!engine_load_lps(station->engine, part->sections[SECTION_LPS],
                             part->head.totals.reached) ||
            !engine_load_changes(station->engine, part->sections[SECTION_CHANGES]) ||
            !engine_load_events(station->engine, part->sections[SECTION_EVENTS],
                                stock->is_same_layout) ||
            (is_heir && !inherit(keeper, part)))
            return false;
    }
    engine_end_loading(station->engine);
    keeper->worker->pacing.resumed_at = engine_reached(station->engine);
    return true;
}

static void refuse(const struct keeper *keeper, const char *reason)
{
    struct error error = {0};
    fail(&error, "%s; to start afresh, remove %s on every node", reason,
         store_shelf(keeper->store)->disk->path);
    endpoint_leave(keeper->worker->station.endpoint, LEAVE_REFUSED, error.message);
}

/* Starting afresh would destroy what is left of a snapshot that the user may yet put together. */
static void refuse_for_loss(struct keeper *keeper, uint64_t number, uint64_t now)
{
    struct error problem = {0};
    keeper->give_up_at = min_u64(keeper->give_up_at, now + PATIENCE_NS);
    if (shelf_check(store_shelf(keeper->store), number, &problem) && now >= keeper->give_up_at)
        fail(&problem,
             "the nodes do not all hold the same snapshot %" PRIu64
             ", or one was started without --resume",
             number);
    if (has_failed(&problem))
        refuse(keeper, problem.message);
}

bool keeper_resume(struct keeper *keeper, uint64_t now)
{
    struct worker *worker = keeper->worker;
    const struct station *station = &worker->station;
    const struct snapshot_offer *agreement = endpoint_agreement(station->endpoint);
    if (agreement->count == 0 && agreement->highest_complete) {
        refuse_for_loss(keeper, agreement->highest_complete, now);
        return false;
    }
    uint64_t every_ns = station->plan->scenario->snapshots.every_ns;
    if (every_ns != NEVER && !station->plan->protocol->takes_cuts)
        engine_keep_ledger(station->engine);
    keeper->label =
        (struct snapshot_label){agreement->highest + 1, endpoint_epoch(station->endpoint)};
    keeper->due_at = add_saturating(now, every_ns);
    if (agreement->count) {
        keeper->resumed_from = agreement->labels[0].number;
        const struct stock *stock = shelf_find(store_shelf(keeper->store), keeper->resumed_from);
        if (!stock || has_failed(&stock->problem) || !load(keeper, stock)) {
            refuse(keeper, "the newest snapshot is intact, but does not fit this model's LPs");
            return false;
        }
    }
    if (station->self == 0)
        worker->host->cut_output(worker->host->context, worker->output.written);
    store_begin(keeper->store, station->self, agreement);
    return true;
}
