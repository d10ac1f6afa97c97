/* The stored form of one worker's part of a snapshot, which docs/snapshots.md describes. Each part
 * has its own checksum and says which run it is from, so a node can judge it without the others. */
#pragma once

#include "sim/output/stream.h"
#include "sim/snapshot/engine_state.h"
#include "sim/sync/protocol.h"

#define PART_FORMAT 1

/* Numbers rise from snapshot to snapshot, through all recoveries. The epoch tells apart two that
 * got the same number because a disk was lost or replaced. */
struct snapshot_label {
    uint64_t number, epoch;
};

static inline bool label_is_older(struct snapshot_label label, struct snapshot_label other)
{
    return label.number != other.number ? label.number < other.number : label.epoch < other.epoch;
}

/* All that decides a run's result, but its end. */
struct origin {
    uint64_t code, parameters, inputs, seed, tick_fs;
    char model[32];
};

enum section {
    SECTION_LPS,
    SECTION_CHANGES,
    SECTION_EVENTS,
    SECTION_STATISTICS,
    SECTION_TEXT, /* the pieces of output that are not in their files yet */
    SECTION_COUNT,
};

struct part_head {
    char magic[8];
    uint64_t checksum; /* of all that follows it in the file */
    uint32_t format, worker, worker_count, workers_per_node;
    struct snapshot_label label;
    struct origin origin;
    uint64_t placement; /* a hash of each LP's worker */
    struct saved_totals totals;
    uint64_t output_size;
    uint64_t section_sizes[SECTION_COUNT];
};
static_assert(sizeof(struct part_head) == 216, "a stored format");
static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "the stored format is little-endian");

struct part {
    struct part_head head;
    struct byte_reader sections[SECTION_COUNT];
};

/* All that is the same in every part of the plan's run. */
struct part_head part_head_for(const struct plan *plan);
/* Fills in the checksum of a head and its sections. */
void part_add_checksum(struct bytes *file);

enum part_verdict {
    PART_INTACT,
    PART_DAMAGED,
    PART_OF_LATER_FORMAT,
};

enum part_verdict part_open(struct part *part, struct byte_reader file);
/* Fails with the first thing that differs: "seed 1, not 2". */
bool origin_check(const struct origin *found, const struct origin *own, struct error *error);

/* How far the files had got when a part was written. */
struct output_marks part_marks(const struct part *part);

/* An item of the last two sections, appended to a `struct bytes`. Statistics have no key or stream.
 */
void piece_put(void *bytes, const struct piece *piece);
/* False at the end, or with bytes left in `reader` if they are malformed. */
bool piece_get(struct byte_reader *reader, struct piece *piece);
