/* The snapshots that a node finds on its disk as it starts, and the nodes' choice among them. A
 * crash can leave nodes with different snapshots, or with damaged ones. So each checks and offers
 * its own, and all resume from the newest that is in every offer. */
#pragma once

#include "sim/snapshot/files.h"
#include "sim/snapshot/part.h"

#define OFFERED_LABELS 14

/* What a worker says while joining. Folded over all workers, it is their agreement. */
struct snapshot_offer {
    uint64_t highest, highest_complete; /* the numbers that any holds a file of */
    uint32_t count;
    uint16_t has_member, has_copies;
    uint64_t members_complete; /* the highest of a process that has taken part in the run */
    struct snapshot_label labels[OFFERED_LABELS]; /* that all can resume from, newest first */
};
static_assert(sizeof(struct snapshot_offer) <= OFFER_LIMIT, "an offer fits a greeting");

void snapshot_offers_combine(void *unused, void *offer, const void *other);
/* The snapshot to resume from, or 0. With copies it must be complete, or they may not exist. */
uint64_t snapshot_agreement_choice(const struct snapshot_offer *agreement);
/* False if a snapshot has been complete, and none is left that all can use. */
bool snapshot_agreement_is_viable(const void *agreement);

/* One snapshot, with the parts that this node needs: its own workers' if as many workers wrote
 * them, or else all. */
struct stored_snapshot {
    struct snapshot_label label;
    bool is_complete, is_same_layout;
    bool is_cut_off;      /* it is only a crash that kept a part from being written */
    struct error problem; /* why it cannot be used */
    uint32_t first_worker, part_count;
    struct part *parts;
    struct byte_reader *files;
};

struct snapshot_catalog {
    const struct disk *disk;
    struct part_head own;
    uint32_t node, first_worker, worker_count;
    uint64_t end, output_sizes[RUN_FILE_COUNT];
    bool is_traced;

    struct stored_snapshot *snapshots; /* newest first */
    size_t count;
    struct snapshot_offer offer;
};

/* Fills in the last three fields. Fails only on a snapshot of another run or a later format. */
bool catalog_read(struct snapshot_catalog *catalog, struct error *error);
void catalog_release(struct snapshot_catalog *catalog);

/* NULL if the node has no file of that number. */
const struct stored_snapshot *catalog_find(const struct snapshot_catalog *catalog, uint64_t number);
/* Fails with the reason why this node cannot resume from that snapshot, if there is one. */
bool catalog_check(const struct snapshot_catalog *catalog, uint64_t number, struct error *error);
