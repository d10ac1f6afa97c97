#include "sim/snapshot/catalog.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>

void snapshot_offers_combine(UNUSED void *unused, void *own_offer, const void *other_offer)
{
    struct snapshot_offer *offer = own_offer;
    const struct snapshot_offer *other = other_offer;
    offer->highest = max_u64(offer->highest, other->highest);
    offer->highest_complete = max_u64(offer->highest_complete, other->highest_complete);
    offer->members_complete = max_u64(offer->members_complete, other->members_complete);
    offer->has_member |= other->has_member;
    uint32_t kept = 0;
    for (size_t i = 0; i < offer->count; i++) {
        bool is_shared = false;
        for (size_t j = 0; j < min_u64(other->count, OFFERED_LABELS); j++)
            is_shared |= memcmp(&offer->labels[i], &other->labels[j], sizeof *offer->labels) == 0;
        if (is_shared)
            offer->labels[kept++] = offer->labels[i];
    }
    offer->count = kept;
}

uint64_t snapshot_agreement_choice(const struct snapshot_offer *agreement)
{
    for (size_t i = 0; i < min_u64(agreement->count, OFFERED_LABELS); i++)
        if (!agreement->has_copies || agreement->labels[i].number <= agreement->highest_complete)
            return agreement->labels[i].number;
    return 0;
}

bool snapshot_agreement_is_viable(const void *agreement)
{
    const struct snapshot_offer *offer = agreement;
    return snapshot_agreement_choice(offer) || offer->highest_complete == 0;
}

struct opened {
    struct part part;
    struct byte_reader file;
    bool is_missing;
    struct error problem;
};

/* The caller unmaps the file. */
static struct opened open_part(const struct snapshot_catalog *catalog, uint64_t number,
                               uint32_t worker, struct error *refusal)
{
    const struct disk *disk = catalog->disk;
    struct file_name name = file_name((struct file_id){number, FILE_PART, worker});
    struct opened opened = {0};
    int problem = disk->map(disk->context, name.text, &opened.file);
    opened.is_missing = problem == ENOENT;
    if (problem) {
        fail(&opened.problem, "%s/%s %s%s", disk->path, name.text,
             opened.is_missing ? "is missing" : "cannot be read: ",
             opened.is_missing ? "" : strerror(problem));
        return opened;
    }
    const struct part_head *head = &opened.part.head;
    enum part_verdict verdict = part_open(&opened.part, opened.file);
    struct error difference = {0};
    if (verdict == PART_OF_LATER_FORMAT)
        fail(refusal, "%s/%s has format %u, which needs a later version of Linewarp", disk->path,
             name.text, head->format);
    else if (verdict == PART_INTACT &&
             !origin_check(&head->origin, &catalog->own.origin, &difference))
        fail(refusal, "cannot resume from %s: its snapshots were taken with %s", disk->path,
             difference.message);
    if (verdict != PART_INTACT || head->label.number != number || head->worker != worker)
        fail(&opened.problem, "%s/%s is damaged", disk->path, name.text);
    return opened;
}

/* Any intact part tells which layout wrote the snapshot. This node's own is the likeliest. */
static bool find_head(const struct snapshot_catalog *catalog, const struct file_id *files,
                      size_t count, struct part_head *head, struct error *refusal)
{
    for (int wants_own = 1; wants_own >= 0; wants_own--) {
        for (size_t i = 0; i < count; i++) {
            if (files[i].kind != FILE_PART ||
                (files[i].worker == catalog->first_worker) != wants_own)
                continue;
            struct opened opened = open_part(catalog, files[i].number, files[i].worker, refusal);
            catalog->disk->unmap(catalog->disk->context, opened.file);
            *head = opened.part.head;
            if (!has_failed(&opened.problem))
                return true;
        }
    }
    return false;
}

static void check_files(const struct snapshot_catalog *catalog, const struct part *part,
                        struct error *problem)
{
    struct output_marks marks = part_marks(part);
    for (enum run_file file = 0; file < RUN_FILE_COUNT; file++)
        if (marks.written[file] > catalog->output_sizes[file] &&
            (file != FILE_TRACE || catalog->is_traced))
            fail(problem, "it follows %" PRIu64 " bytes of output, but %s has only %" PRIu64,
                 marks.written[file], run_file_name(file), catalog->output_sizes[file]);
}

static void check_part(const struct snapshot_catalog *catalog, const struct part *part,
                       const struct part_head *fellow, struct error *problem)
{
    const struct part_head *head = &part->head;
    if (head->label.epoch != fellow->label.epoch || head->worker_count != fellow->worker_count)
        fail(problem, "the parts of workers %u and %u in %s are from different runs",
             fellow->worker, head->worker, catalog->disk->path);
    else if (head->totals.reached > catalog->end)
        fail(problem, "it has run past this scenario's `end`");
    else if (catalog->node == 0)
        check_files(catalog, part, problem);
}

static struct stored_snapshot read_stored(const struct snapshot_catalog *catalog,
                                          const struct file_id *files, size_t count,
                                          struct error *refusal)
{
    struct part_head head;
    if (!find_head(catalog, files, count, &head, refusal))
        head = catalog->own;
    struct stored_snapshot stored = {
        .label = {files->number, head.label.epoch},
        .is_complete = files->kind == FILE_COMPLETE,
        .is_same_layout = head.worker_count == catalog->own.worker_count,
    };
    stored.first_worker = stored.is_same_layout ? catalog->first_worker : 0;
    stored.part_count = stored.is_same_layout ? catalog->worker_count : head.worker_count;
    stored.parts = must_allocate(stored.part_count, sizeof *stored.parts);
    stored.files = must_allocate(stored.part_count, sizeof *stored.files);
    for (uint32_t i = 0; i < stored.part_count && !has_failed(&stored.problem); i++) {
        uint32_t worker = stored.first_worker + i;
        struct opened opened = open_part(catalog, files->number, worker, refusal);
        stored.parts[i] = opened.part;
        stored.files[i] = opened.file;
        stored.is_cut_off = opened.is_missing && !stored.is_complete;
        if (opened.is_missing && !stored.is_same_layout)
            fail(&stored.problem, "%s; node %u wrote it, and a new layout needs all parts",
                 opened.problem.message, worker / head.workers_per_node);
        else if (has_failed(&opened.problem))
            stored.problem = opened.problem;
        else
            check_part(catalog, &opened.part, &head, &stored.problem);
    }
    return stored;
}

static void add_to_offer(struct snapshot_offer *offer, const struct stored_snapshot *stored)
{
    offer->highest = max_u64(offer->highest, stored->label.number);
    if (stored->is_complete)
        offer->highest_complete = max_u64(offer->highest_complete, stored->label.number);
    if (!has_failed(&stored->problem) && offer->count < OFFERED_LABELS)
        offer->labels[offer->count++] = stored->label;
}

bool catalog_read(struct snapshot_catalog *catalog, struct error *error)
{
    struct listing listing = files_list(catalog->disk);
    const struct file_id *files = listing.files;
    for (size_t first = 0, end = 0; first < listing.count && !has_failed(error); first = end) {
        while (end < listing.count && files[end].number == files[first].number)
            end++;
        catalog->snapshots =
            grow_by_one(catalog->snapshots, catalog->count, sizeof *catalog->snapshots);
        catalog->snapshots[catalog->count] =
            read_stored(catalog, files + first, end - first, error);
        add_to_offer(&catalog->offer, &catalog->snapshots[catalog->count++]);
    }
    free(listing.files);
    return !has_failed(error);
}

void catalog_release(struct snapshot_catalog *catalog)
{
    for (size_t i = 0; i < catalog->count; i++) {
        struct stored_snapshot *stored = &catalog->snapshots[i];
        for (uint32_t part = 0; part < stored->part_count; part++)
            catalog->disk->unmap(catalog->disk->context, stored->files[part]);
        free(stored->parts);
        free(stored->files);
    }
    free(catalog->snapshots);
    catalog->snapshots = NULL;
    catalog->count = 0;
}

const struct stored_snapshot *catalog_find(const struct snapshot_catalog *catalog, uint64_t number)
{
    for (size_t i = 0; i < catalog->count; i++)
        if (catalog->snapshots[i].label.number == number)
            return &catalog->snapshots[i];
    return NULL;
}

bool catalog_check(const struct snapshot_catalog *catalog, uint64_t number, struct error *error)
{
    const struct stored_snapshot *stored = catalog_find(catalog, number);
    if (!stored)
        return fail(error, "node %u cannot use snapshot %" PRIu64 ": %s/%s is missing",
                    catalog->node, number, catalog->disk->path,
                    file_name((struct file_id){number, FILE_PART, catalog->first_worker}).text);
    return !has_failed(&stored->problem) ||
           fail(error, "node %u cannot use snapshot %" PRIu64 ": %s", catalog->node, number,
                stored->problem.message);
}
