/* Copies files from one node's disk to another's, for `snapshots.copies`.
 *
 * It runs on the thread that serves the store, where it may block. The node's first worker only
 * carries its messages over the links. Node 0 orders each copy, and the order then passes between
 * target and source, with one piece of the file each time, until it comes back as done. It holds
 * all that there is to know, so no other node keeps any state.
 *
 * A node that holds a copy of worker 0's part also holds a *mirror* of each output file, at least
 * as long as that part says. That is why the mirrors are always copied first. */
#pragma once

#include "sim/snapshot/catalog.h"
#include "sim/snapshot/message_queue.h"

enum copy_step {
    COPY_BEGIN, /* to the target, which knows how much it has */
    COPY_READ,  /* to the source */
    COPY_WRITE, /* to the target, followed by a piece */
    COPY_DONE,  /* to node 0 */
    COPY_FAILED,
    COPY_INVENTORY,          /* to node 0: see restore.c */
    COPY_NOTHING_TO_RESTORE, /* from node 0 */
};

enum copy_kind {
    COPY_PART,
    COPY_NEW_PART, /* which the target has already, if the two share a folder */
    COPY_MIRROR,
    COPY_OUTPUT_TO_MIRROR,
    COPY_MIRROR_TO_OUTPUT,
};

struct copy_order {
    uint32_t step, kind;
    uint32_t source, target; /* nodes */
    uint64_t number;         /* of a part's snapshot */
    uint64_t index;          /* a part's worker, or an enum run_file */
    uint64_t offset, size;   /* the source says the size of a part */
};

enum restoring {
    RESTORING_UNASKED,
    RESTORING_ASKED, /* by the first worker */
    RESTORING_UNDER_WAY,
    RESTORING_DONE, /* on node 0 only */
    RESTORING_FAILED,
};

struct copier {
    const struct snapshot_catalog *catalog;
    uint32_t node_count, copies;
    uint32_t name; /* the node's number in the scenario, for files in a folder that is shared */
    struct message_queue inbox, outbox;
    uint64_t output_sizes[RUN_FILE_COUNT]; /* on node 0: how much of each can be trusted */
    struct error problem;                  /* of this disk; the store tells and clears it */
    _Atomic enum restoring restoring;

    /* On node 0. */
    struct bytes part_orders; /* wait for the mirrors */
    uint64_t under_way;
    bool has_failed; /* any copy since the last copier_spread() */
    struct bytes *inventories;
    uint32_t inventory_count;
    uint64_t restored; /* the snapshot that is being put together */
};

/* Cuts each mirror back to what a power failure cannot have torn. */
void copier_init(struct copier *copier, const struct snapshot_catalog *catalog, uint32_t copies,
                 uint32_t name);
void copier_destroy(struct copier *copier);
void copier_serve(struct copier *copier);

/* On node 0, once all parts of a snapshot are durable: orders their copies. */
void copier_spread(struct copier *copier, const struct part *own);

static inline bool copier_is_busy(const struct copier *copier)
{
    return copier->under_way > 0 || copier->part_orders.size > 0;
}

/* The rest is shared with restore.c. */
void copier_order(struct copier *copier, struct copy_order order);
void copier_send(struct copier *copier, uint32_t node, const struct copy_order *order,
                 const void *data, size_t size);
uint64_t copier_mirror_size(const struct copier *copier, enum run_file file);
/* How much of each output file the part follows. */
struct output_marks copier_marks(const struct copier *copier, const struct part *part);

/* A worker's part is held by its own node and the next few. */
static inline bool copier_is_holder(const struct copier *copier, uint32_t node, uint32_t worker)
{
    uint32_t owner = worker / copier->catalog->own.workers_per_node;
    return (node + copier->node_count - owner) % copier->node_count < copier->copies;
}

/* restore.c puts a snapshot together from its copies, when the nodes have none that all can use. */
void restore_take_inventory(struct copier *copier, uint32_t node, struct byte_reader inventory);
void restore_serve(struct copier *copier);
