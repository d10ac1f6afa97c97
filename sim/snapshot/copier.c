#include "sim/snapshot/copier.h"

#include <errno.h>
#include <stdio.h>

#define PIECE_SIZE ((uint64_t)2 << 20)

static bool is_of_part(const struct copy_order *order)
{
    return order->kind <= COPY_NEW_PART;
}

static struct file_name mirror_name(const struct copier *copier, uint64_t file)
{
    struct file_name name;
    snprintf(name.text, sizeof name.text, "node-%u-copy-of-%s", copier->name,
             run_file_name((enum run_file)file));
    return name;
}

static struct file_name output_name(uint64_t file)
{
    struct file_name name;
    snprintf(name.text, sizeof name.text, DISK_OUTPUT_PREFIX "%s",
             run_file_name((enum run_file)file));
    return name;
}

static struct file_name part_name(const struct copy_order *order)
{
    return file_name((struct file_id){order->number, FILE_PART, (uint32_t)order->index});
}

static struct file_name source_name(const struct copier *copier, const struct copy_order *order)
{
    if (is_of_part(order))
        return part_name(order);
    return order->kind == COPY_OUTPUT_TO_MIRROR ? output_name(order->index)
                                                : mirror_name(copier, order->index);
}

/* Nodes that share a folder must not share a draft. */
static struct file_name target_name(const struct copier *copier, const struct copy_order *order)
{
    uint32_t draft = (copier->name + 1) * MAX_WORKERS + (uint32_t)order->index;
    if (is_of_part(order))
        return file_name((struct file_id){order->number, FILE_DRAFT, draft});
    return order->kind == COPY_MIRROR_TO_OUTPUT ? output_name(order->index)
                                                : mirror_name(copier, order->index);
}

static uint64_t size_of(const struct disk *disk, struct file_name name)
{
    struct byte_reader file = {0};
    disk->map(disk->context, name.text, &file);
    uint64_t size = reader_left(&file);
    disk->unmap(disk->context, file);
    return size;
}

uint64_t copier_mirror_size(const struct copier *copier, enum run_file file)
{
    return size_of(copier->catalog->disk, mirror_name(copier, file));
}

struct output_marks copier_marks(const struct copier *copier, const struct part *part)
{
    struct output_marks marks = part_marks(part);
    if (!copier->catalog->is_traced)
        marks.written[FILE_TRACE] = 0;
    return marks;
}

/* By the newest intact part of worker 0 that this node holds. */
static struct output_marks durable_marks(const struct copier *copier)
{
    const struct disk *disk = copier->catalog->disk;
    struct listing listing = files_list(disk);
    struct output_marks marks = {0};
    bool is_found = false;
    for (size_t i = 0; i < listing.count && !is_found; i++) {
        struct byte_reader file;
        struct part part;
        if (listing.files[i].kind != FILE_PART || listing.files[i].worker != 0 ||
            disk->map(disk->context, file_name(listing.files[i]).text, &file) != 0)
            continue;
        is_found = part_open(&part, file) == PART_INTACT;
        if (is_found)
            marks = copier_marks(copier, &part);
        disk->unmap(disk->context, file);
    }
    free(listing.files);
    return marks;
}

void copier_init(struct copier *copier, const struct snapshot_catalog *catalog, uint32_t copies,
                 uint32_t name)
{
    const struct disk *disk = catalog->disk;
    uint32_t node_count = catalog->own.worker_count / catalog->own.workers_per_node;
    *copier = (struct copier){.catalog = catalog,
                              .node_count = node_count,
                              .copies = copies,
                              .name = name,
                              .inventories = must_allocate(node_count, sizeof(struct bytes))};
    struct output_marks marks = durable_marks(copier);
    for (enum run_file file = 0; file < RUN_FILE_COUNT; file++) {
        copier->output_sizes[file] = min_u64(catalog->output_sizes[file], marks.written[file]);
        if (copier_mirror_size(copier, file) > marks.written[file])
            disk->write(disk->context, mirror_name(copier, file).text, marks.written[file], "", 0);
    }
}

void copier_destroy(struct copier *copier)
{
    message_queue_clear(&copier->inbox);
    message_queue_clear(&copier->outbox);
    for (uint32_t node = 0; node < copier->node_count; node++)
        free(copier->inventories[node].data);
    free(copier->inventories);
    free(copier->part_orders.data);
}

void copier_send(struct copier *copier, uint32_t node, const struct copy_order *order,
                 const void *data, size_t size)
{
    message_queue_put(node == copier->catalog->node ? &copier->inbox : &copier->outbox, node, order,
                      sizeof *order, data, size);
}

static void issue(struct copier *copier, const struct copy_order *order)
{
    copier->under_way++;
    copier_send(copier, order->target, order, NULL, 0);
}

void copier_order(struct copier *copier, struct copy_order order)
{
    if (is_of_part(&order))
        bytes_put(&copier->part_orders, &order, sizeof order);
    else
        issue(copier, &order);
}

void copier_spread(struct copier *copier, const struct part *own)
{
    const struct part_head *head = &own->head;
    struct output_marks marks = copier_marks(copier, own);
    uint32_t copies = (uint32_t)min_u64(copier->copies, copier->node_count);
    copier->has_failed = false;
    for (uint32_t node = 0; node < copies; node++)
        for (enum run_file file = 0; file < RUN_FILE_COUNT; file++)
            if (marks.written[file])
                copier_order(copier, (struct copy_order){.kind = COPY_OUTPUT_TO_MIRROR,
                                                         .target = node,
                                                         .index = file,
                                                         .size = marks.written[file]});
    for (uint32_t worker = 0; worker < head->worker_count; worker++) {
        uint32_t owner = worker / head->workers_per_node;
        for (uint32_t i = 1; i < copies; i++)
            copier_order(copier, (struct copy_order){.kind = COPY_NEW_PART,
                                                     .source = owner,
                                                     .target = (owner + i) % copier->node_count,
                                                     .number = head->label.number,
                                                     .index = worker});
    }
}

static void pass_on(struct copier *copier, struct copy_order order, enum copy_step step)
{
    order.step = step;
    copier_send(copier, step == COPY_READ ? order.source : 0, &order, NULL, 0);
}

static void give_up(struct copier *copier, struct copy_order order, struct file_name name,
                    int problem)
{
    fail(&copier->problem, "node %u cannot copy %s/%s: %s", copier->name,
         copier->catalog->disk->path, name.text, strerror(problem));
    pass_on(copier, order, COPY_FAILED);
}

static void begin(struct copier *copier, struct copy_order order)
{
    const struct disk *disk = copier->catalog->disk;
    bool is_there = order.kind == COPY_NEW_PART && size_of(disk, part_name(&order)) > 0;
    if (!is_of_part(&order)) {
        order.offset = order.kind == COPY_MIRROR_TO_OUTPUT
                           ? copier->output_sizes[order.index]
                           : copier_mirror_size(copier, (enum run_file)order.index);
        is_there = order.offset >= order.size;
    }
    pass_on(copier, order, is_there ? COPY_DONE : COPY_READ);
}

static void read_piece(struct copier *copier, struct copy_order order)
{
    const struct disk *disk = copier->catalog->disk;
    struct file_name name = source_name(copier, &order);
    struct byte_reader file = {0};
    int problem = disk->map(disk->context, name.text, &file);
    if (is_of_part(&order))
        order.size = reader_left(&file);
    if (problem || order.size > reader_left(&file) || order.offset >= order.size) {
        give_up(copier, order, name, problem ? problem : ENODATA);
    } else {
        order.step = COPY_WRITE;
        copier_send(copier, order.target, &order, file.cursor + order.offset,
                    min_u64(order.size - order.offset, PIECE_SIZE));
    }
    disk->unmap(disk->context, file);
}

static int make_durable(const struct disk *disk, const struct copy_order *order,
                        struct file_name name)
{
    int problem = disk->sync_file(disk->context, name.text);
    if (!problem && is_of_part(order))
        problem = disk->rename(disk->context, name.text, part_name(order).text);
    return problem ? problem : disk->sync_names(disk->context);
}

static void write_piece(struct copier *copier, struct copy_order order, struct byte_reader piece)
{
    const struct disk *disk = copier->catalog->disk;
    struct file_name name = target_name(copier, &order);
    int problem =
        disk->write(disk->context, name.text, order.offset, piece.cursor, reader_left(&piece));
    order.offset += reader_left(&piece);
    if (!problem && order.offset >= order.size)
        problem = make_durable(disk, &order, name);
    if (problem)
        give_up(copier, order, name, problem);
    else
        pass_on(copier, order, order.offset >= order.size ? COPY_DONE : COPY_READ);
}

static void take(struct copier *copier, const struct node_message *message)
{
    struct byte_reader rest = {message->bytes, message->bytes + message->size};
    struct copy_order order;
    if (!reader_get(&rest, &order, sizeof order) || order.kind > COPY_MIRROR_TO_OUTPUT ||
        max_u64(order.source, order.target) >= copier->node_count ||
        order.index >= (is_of_part(&order) ? MAX_WORKERS : RUN_FILE_COUNT))
        return;
    if (order.step == COPY_BEGIN) {
        begin(copier, order);
    } else if (order.step == COPY_READ) {
        read_piece(copier, order);
    } else if (order.step == COPY_WRITE) {
        write_piece(copier, order, rest);
    } else if (order.step == COPY_INVENTORY) {
        restore_take_inventory(copier, message->node, rest);
    } else if (order.step == COPY_NOTHING_TO_RESTORE) {
        copier->restoring = RESTORING_FAILED;
    } else if (copier->under_way > 0) {
        copier->under_way--;
        copier->has_failed |= order.step != COPY_DONE;
    }
}

static void issue_part_orders(struct copier *copier)
{
    const struct copy_order *orders = (const struct copy_order *)copier->part_orders.data;
    for (size_t i = 0; i < copier->part_orders.size / sizeof *orders && !copier->has_failed; i++)
        issue(copier, &orders[i]);
    copier->part_orders.size = 0;
}

void copier_serve(struct copier *copier)
{
    do {
        for (struct node_message *message; (message = message_queue_take(&copier->inbox));
             free(message))
            take(copier, message);
        restore_serve(copier);
        if (copier->under_way == 0)
            issue_part_orders(copier);
    } while (copier->inbox.first);
}
