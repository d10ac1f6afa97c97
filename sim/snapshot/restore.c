/* Putting a snapshot together from its copies. Each node tells node 0 what it holds. Node 0 picks
 * the newest snapshot of which all is somewhere, and orders the copies that give each node what it
 * needs. The nodes then join again, and find that snapshot on their disks like any other. */
#include "sim/snapshot/copier.h"

/* An inventory is the size of each of the node's mirrors, and one of these for each intact part. */
struct held_part {
    struct snapshot_label label;
    uint32_t worker, worker_count;
    uint64_t output_sizes[RUN_FILE_COUNT];
};

struct inventory {
    uint64_t mirror_sizes[RUN_FILE_COUNT];
    struct held_part parts[];
};

static void list_part(const struct copier *copier, struct file_id id, struct bytes *inventory)
{
    const struct disk *disk = copier->catalog->disk;
    struct byte_reader file;
    struct part part;
    const struct part_head *head = &part.head;
    if (id.kind != FILE_PART || disk->map(disk->context, file_name(id).text, &file) != 0)
        return;
    if (part_open(&part, file) == PART_INTACT && head->label.number == id.number &&
        head->worker == id.worker && head->totals.reached <= copier->catalog->end &&
        origin_check(&head->origin, &copier->catalog->own.origin, &(struct error){0})) {
        struct held_part held = {head->label, head->worker, head->worker_count, {0}};
        memcpy(held.output_sizes, copier_marks(copier, &part).written, sizeof held.output_sizes);
        bytes_put(inventory, &held, sizeof held);
    }
    disk->unmap(disk->context, file);
}

static void send_inventory(struct copier *copier)
{
    struct bytes inventory = {0};
    for (enum run_file file = 0; file < RUN_FILE_COUNT; file++)
        bytes_put(&inventory, &(uint64_t){copier_mirror_size(copier, file)}, sizeof(uint64_t));
    struct listing listing = files_list(copier->catalog->disk);
    for (size_t i = 0; i < listing.count; i++)
        list_part(copier, listing.files[i], &inventory);
    free(listing.files);
    copier_send(copier, 0, &(struct copy_order){.step = COPY_INVENTORY}, inventory.data,
                inventory.size);
    free(inventory.data);
}

static const struct inventory *inventory_of(const struct copier *copier, uint32_t node,
                                            size_t *part_count)
{
    const struct bytes *bytes = &copier->inventories[node];
    *part_count = (bytes->size - sizeof(struct inventory)) / sizeof(struct held_part);
    return (const struct inventory *)bytes->data;
}

/* Who holds what of one snapshot. */
struct holdings {
    const struct held_part *first; /* worker 0's */
    bool *has_part;                /* by node, then worker */
    uint32_t *sources;             /* a holder of each part */
    uint32_t mirror_sources[RUN_FILE_COUNT];
};

static bool find_parts(const struct copier *copier, struct holdings *holdings)
{
    const struct held_part *first = holdings->first;
    uint32_t found = 0;
    for (uint32_t node = 0; node < copier->node_count; node++) {
        size_t count;
        const struct held_part *part = inventory_of(copier, node, &count)->parts;
        for (const struct held_part *end = part + count; part < end; part++) {
            if (memcmp(&part->label, &first->label, sizeof first->label) != 0 ||
                part->worker >= first->worker_count)
                continue;
            holdings->has_part[(size_t)node * first->worker_count + part->worker] = true;
            found += holdings->sources[part->worker] == NO_NODE;
            holdings->sources[part->worker] = node;
        }
    }
    return found == first->worker_count;
}

static uint64_t mirror_size(const struct copier *copier, uint32_t node, enum run_file file)
{
    return inventory_of(copier, node, &(size_t){0})->mirror_sizes[file];
}

/* Where no mirror is long enough, node 0's own file may be. */
static bool find_output(const struct copier *copier, struct holdings *holdings)
{
    for (enum run_file file = 0; file < RUN_FILE_COUNT; file++) {
        uint64_t size = holdings->first->output_sizes[file];
        uint32_t node = 0;
        while (node < copier->node_count && mirror_size(copier, node, file) < size)
            node++;
        holdings->mirror_sources[file] = node < copier->node_count ? node : NO_NODE;
        if (node == copier->node_count && copier->output_sizes[file] < size)
            return false;
    }
    return true;
}

static void order_output(struct copier *copier, const struct holdings *holdings, uint32_t node)
{
    for (enum run_file file = 0; file < RUN_FILE_COUNT; file++) {
        uint32_t source = holdings->mirror_sources[file];
        struct copy_order order = {.kind = source == NO_NODE ? COPY_OUTPUT_TO_MIRROR : COPY_MIRROR,
                                   .source = source == NO_NODE ? 0 : source,
                                   .target = node,
                                   .index = file,
                                   .size = holdings->first->output_sizes[file]};
        if (mirror_size(copier, node, file) < order.size)
            copier_order(copier, order);
        order.kind = COPY_MIRROR_TO_OUTPUT;
        if (node == 0 && copier->output_sizes[file] < order.size)
            copier_order(copier, order);
    }
}

/* Under another number of workers, every node reads every part. */
static void order_what_is_missing(struct copier *copier, const struct holdings *holdings)
{
    const struct held_part *first = holdings->first;
    bool needs_all = first->worker_count != copier->catalog->own.worker_count;
    for (uint32_t node = 0; node < copier->node_count; node++) {
        if (needs_all || copier_is_holder(copier, node, 0))
            order_output(copier, holdings, node);
        for (uint32_t worker = 0; worker < first->worker_count; worker++)
            if ((needs_all || copier_is_holder(copier, node, worker)) &&
                !holdings->has_part[(size_t)node * first->worker_count + worker])
                copier_order(copier, (struct copy_order){.kind = COPY_PART,
                                                         .source = holdings->sources[worker],
                                                         .target = node,
                                                         .number = first->label.number,
                                                         .index = worker});
    }
}

static bool try_snapshot(struct copier *copier, const struct held_part *first)
{
    struct holdings holdings = {
        .first = first,
        .has_part = must_allocate(copier->node_count, first->worker_count * sizeof(bool)),
        .sources = must_allocate(first->worker_count, sizeof(uint32_t))};
    memset(holdings.sources, 0xff, first->worker_count * sizeof(uint32_t));
    bool is_whole = find_parts(copier, &holdings) && find_output(copier, &holdings);
    if (is_whole)
        order_what_is_missing(copier, &holdings);
    free(holdings.has_part);
    free(holdings.sources);
    return is_whole;
}

/* The newest part of worker 0 whose label is below `limit`, or NULL. */
static const struct held_part *next_candidate(const struct copier *copier,
                                              const struct held_part *limit)
{
    const struct held_part *best = NULL;
    for (uint32_t node = 0; node < copier->node_count; node++) {
        size_t count;
        const struct held_part *part = inventory_of(copier, node, &count)->parts;
        for (const struct held_part *end = part + count; part < end; part++)
            if (part->worker == 0 && part->worker_count - 1 < MAX_WORKERS &&
                (!limit || label_is_older(part->label, limit->label)) &&
                (!best || label_is_older(best->label, part->label)))
                best = part;
    }
    return best;
}

static void give_up(struct copier *copier)
{
    for (uint32_t node = 0; node < copier->node_count; node++)
        copier_send(copier, node, &(struct copy_order){.step = COPY_NOTHING_TO_RESTORE}, NULL, 0);
}

void restore_take_inventory(struct copier *copier, uint32_t node, struct byte_reader inventory)
{
    if (copier->inventories[node].size || reader_left(&inventory) < sizeof(struct inventory))
        return;
    bytes_put(&copier->inventories[node], inventory.cursor, reader_left(&inventory));
    if (++copier->inventory_count < copier->node_count)
        return;
    const struct held_part *first = next_candidate(copier, NULL);
    while (first && !try_snapshot(copier, first))
        first = next_candidate(copier, first);
    /* With nothing to change, joining again would only lead back here. */
    if (first &&
        (copier_is_busy(copier) || copier->catalog->offer.highest_complete < first->label.number))
        copier->restored = first->label.number;
    else
        give_up(copier);
}

void restore_serve(struct copier *copier)
{
    const struct disk *disk = copier->catalog->disk;
    if (copier->restoring == RESTORING_ASKED) {
        copier->restoring = RESTORING_UNDER_WAY;
        send_inventory(copier);
    }
    if (!copier->restored || copier->under_way > 0 ||
        (copier_is_busy(copier) && !copier->has_failed))
        return;
    struct file_name mark = file_name((struct file_id){copier->restored, FILE_COMPLETE, 0});
    copier->restored = 0;
    if (copier->has_failed || disk->write(disk->context, mark.text, 0, "", 0) != 0)
        give_up(copier);
    else
        copier->restoring = RESTORING_DONE;
}
