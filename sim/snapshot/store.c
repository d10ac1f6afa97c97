#include "sim/snapshot/store.h"

#include "base/units.h"

#include <inttypes.h>
#include <stdatomic.h>
#include <stdlib.h>

/* Each atomic publishes the plain field before it. */
struct tray {
    struct bytes part;
    _Atomic enum writing writing;
};

struct store {
    struct store_options options;
    struct snapshot_catalog catalog;
    struct tray *trays;
    struct copier copier;
    bool is_spreading; /* worker 0's part is written, and waits for the copies of all */
    struct snapshot_offer agreement;
    atomic_bool has_agreement;
    _Atomic uint64_t settled; /* twice the number, plus one if it is complete; or 0 */
    atomic_bool has_lost_peer;

    struct store_status status;
    bool is_failing;
};

struct store *store_open(const struct store_options *options, struct error *error)
{
    struct store *store = must_allocate(1, sizeof *store);
    store->options = *options;
    struct part_head own = part_head_for(options->plan);
    store->catalog = (struct snapshot_catalog){
        .disk = &store->options.disk,
        .own = own,
        .node = options->node,
        .first_worker = options->node * own.workers_per_node,
        .worker_count = options->is_alone ? own.worker_count : own.workers_per_node,
        .end = options->plan->scenario->end,
        .is_traced = options->plan->scenario->trace.enabled,
    };
    memcpy(store->catalog.output_sizes, options->output_sizes, sizeof options->output_sizes);
    store->trays = must_allocate(store->catalog.worker_count, sizeof *store->trays);
    if (!catalog_read(&store->catalog, error)) {
        store_close(store, false);
        return NULL;
    }
    uint32_t copies = options->plan->scenario->snapshots.copies;
    if (copies > 1 && store->catalog.worker_count < own.worker_count) {
        store->catalog.offer.has_copies = true;
        copier_init(&store->copier, &store->catalog, copies,
                    membership_node(options->membership, options->node));
    }
    return store;
}

struct copier *store_copier(struct store *store)
{
    return store->copier.catalog ? &store->copier : NULL;
}

static void say(const struct store *store, char *message)
{
    store->options.say(store->options.context, message);
    free(message);
}

static void tell_choice(const struct store *store, uint64_t chosen)
{
    const struct snapshot_catalog *catalog = &store->catalog;
    for (size_t i = 0; i < catalog->count && catalog->snapshots[i].label.number > chosen; i++) {
        const struct stored_snapshot *stored = &catalog->snapshots[i];
        struct error problem = {0};
        if (!stored->is_cut_off && !catalog_check(catalog, stored->label.number, &problem))
            say(store, must_format("%s", problem.message));
    }
    if (catalog->node != 0 || !store->options.is_resuming)
        return;
    if (!chosen) {
        say(store, must_format("there is no snapshot yet; starting from the beginning"));
        return;
    }
    double ticks = (double)catalog_find(catalog, chosen)->parts[0].head.totals.reached;
    double seconds = ticks * (double)catalog->own.origin.tick_fs * 1e-15;
    say(store, must_format("resuming from snapshot %" PRIu64 ", at %s of simulated time", chosen,
                           format_seconds(seconds).text));
}

/* What is newer than the choice lacks a part somewhere, and is about to be overtaken. */
static void begin(struct store *store)
{
    const struct disk *disk = &store->options.disk;
    uint64_t chosen = snapshot_agreement_choice(&store->agreement);
    tell_choice(store, chosen);
    files_set_finished(disk, false);
    files_remove(disk, chosen + 1, store->agreement.highest);
    if (chosen)
        files_complete(disk, chosen, store->options.plan->scenario->snapshots.keep);
    store->status.has_begun = true;
}

static void settle(struct store *store, uint64_t number, bool is_complete)
{
    const struct disk *disk = &store->options.disk;
    if (is_complete)
        files_complete(disk, number, store->options.plan->scenario->snapshots.keep);
    else
        files_remove(disk, number, number);
    store->status.completed += is_complete;
    store->is_failing &= !is_complete;
    catalog_release(&store->catalog);
}

static bool write_part(struct store *store, struct bytes *part)
{
    const struct store_options *options = &store->options;
    struct part_head head;
    memcpy(&head, part->data, sizeof head);
    part_add_checksum(part);
    int problem = head.worker == 0 ? options->sync_output(options->context) : 0;
    if (!problem)
        problem = files_write_part(&options->disk, head.label.number, head.worker, part);
    if (problem && !store->is_failing)
        say(store,
            must_format("node %u cannot write snapshot %" PRIu64 " in %s: %s; earlier "
                        "snapshots are kept",
                        options->node, head.label.number, options->disk.path, strerror(problem)));
    store->is_failing |= problem != 0;
    return !problem;
}

static void tidy(struct store *store)
{
    if (!store->status.has_begun && store->has_agreement)
        begin(store);
    uint64_t settled = store->status.has_begun ? atomic_exchange(&store->settled, 0) : 0;
    if (settled)
        settle(store, settled / 2, settled % 2);
}

static void spread(struct store *store, const struct bytes *own)
{
    struct part part;
    CHECK(part_open(&part, (struct byte_reader){own->data, own->data + own->size}) == PART_INTACT);
    copier_spread(&store->copier, &part);
    store->is_spreading = true;
}

static void serve_copier(struct store *store)
{
    struct copier *copier = &store->copier;
    copier_serve(copier);
    if (has_failed(&copier->problem) && !store->is_failing)
        say(store, must_format("%s", copier->problem.message));
    store->is_failing |= has_failed(&copier->problem);
    copier->problem.message[0] = '\0';
    if (store->is_spreading && !copier_is_busy(copier)) {
        store->is_spreading = false;
        store->trays->writing = copier->has_failed ? WRITING_FAILED : WRITING_DONE;
    }
}

void store_serve(struct store *store)
{
    tidy(store);
    for (uint32_t i = 0; i < store->catalog.worker_count && store->status.has_begun; i++) {
        struct tray *tray = &store->trays[i];
        if (tray->writing != WRITING_UNDER_WAY || store->is_spreading)
            continue;
        bool is_written = write_part(store, &tray->part);
        if (is_written && store_copier(store) && store->catalog.first_worker + i == 0)
            spread(store, &tray->part);
        free(tray->part.data);
        tray->part = (struct bytes){0};
        if (!store->is_spreading)
            tray->writing = is_written ? WRITING_DONE : WRITING_FAILED;
    }
    if (store_copier(store))
        serve_copier(store);
}

void store_close(struct store *store, bool run_is_finished)
{
    tidy(store);
    if (run_is_finished)
        files_set_finished(&store->options.disk, true);
    for (uint32_t i = 0; i < store->catalog.worker_count; i++)
        free(store->trays[i].part.data);
    catalog_release(&store->catalog);
    copier_destroy(&store->copier);
    free(store->trays);
    free(store);
}

struct store_status store_status(const struct store *store)
{
    return store->status;
}

const struct snapshot_catalog *store_catalog(const struct store *store)
{
    return &store->catalog;
}

static void serve_if_alone(struct store *store)
{
    if (store->options.is_alone)
        store_serve(store);
}

void store_begin(struct store *store, uint32_t worker, const struct snapshot_offer *agreement)
{
    if (worker != store->catalog.first_worker)
        return;
    store->agreement = *agreement;
    store->has_agreement = true;
    serve_if_alone(store);
}

void store_write(struct store *store, uint32_t worker, struct bytes part)
{
    struct tray *tray = &store->trays[worker - store->catalog.first_worker];
    tray->part = part;
    tray->writing = WRITING_UNDER_WAY;
    serve_if_alone(store);
}

enum writing store_writing(struct store *store, uint32_t worker)
{
    return store->trays[worker - store->catalog.first_worker].writing;
}

void store_settle(struct store *store, uint32_t worker, uint64_t number, bool is_complete)
{
    if (worker != store->catalog.first_worker)
        return;
    store->settled = 2 * number + is_complete;
    serve_if_alone(store);
}

void store_note_loss(struct store *store)
{
    store->has_lost_peer = true;
}

bool store_knows_of_loss(const struct store *store)
{
    return store->has_lost_peer;
}
