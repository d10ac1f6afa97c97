/* A node's disk in memory, which keeps through a power failure only what a real one must: bytes
 * that were synced, under names that were synced. The rest may be kept, torn or lost. */
#pragma once

#include "base/run_files.h"
#include "sim/snapshot/disk.h"
#include "sim/virtual/fault_rng.h"

struct virtual_disk_file {
    struct bytes bytes;
    size_t synced;
};

struct virtual_disk {
    struct virtual_disk_entry *entries;
    size_t count;
    struct virtual_disk_file outputs[RUN_FILE_COUNT]; /* whose names are never at risk */
    uint32_t fuse; /* if not 0, the power fails in place of that many-th change */
    bool is_dead;  /* it has, and nothing changes any more */
    uint64_t torn_writes, lost_writes;
};

struct disk virtual_disk_disk(struct virtual_disk *drive);
/* What a copy of its folder would hold. */
struct virtual_disk virtual_disk_copy(const struct virtual_disk *drive);
void virtual_disk_output_sizes(const struct virtual_disk *drive, uint64_t sizes[RUN_FILE_COUNT]);
void virtual_disk_cut_output(struct virtual_disk *drive, const uint64_t sizes[RUN_FILE_COUNT]);
void virtual_disk_sync_output(struct virtual_disk *drive);
/* Leaves what is found once the power is back. */
void virtual_disk_crash(struct virtual_disk *drive, struct fault_rng *rng);
void virtual_disk_destroy(struct virtual_disk *drive);
