/* Names and lists the files in a folder of snapshots. A name tells a file's snapshot, its worker
 * and whether it is finished, so there is no index that a crash could leave out of date. Files with
 * any other name are left alone. */
#pragma once

#include "base/error.h"
#include "sim/snapshot/disk.h"

enum file_kind {
    FILE_COMPLETE, /* an empty mark: all parts have been durable */
    FILE_PART,
    FILE_DRAFT,
};

struct file_id {
    uint64_t number;
    enum file_kind kind;
    uint32_t worker;
};

struct file_name {
    char text[64];
};

struct file_name file_name(struct file_id id);

/* The newest snapshot first, and within one by kind and worker. The caller frees `files`. */
struct listing {
    struct file_id *files;
    size_t count;
    bool is_finished; /* the run that left them came to its end */
};

struct listing files_list(const struct disk *disk);

/* Synced, and then renamed into place. Returns 0 or an errno. */
int files_write_part(const struct disk *disk, uint64_t number, uint32_t worker,
                     const struct bytes *part);
/* Marks a snapshot complete, and removes all earlier ones but the `keep` - 1 newest complete. */
void files_complete(const struct disk *disk, uint64_t number, uint32_t keep);
void files_remove(const struct disk *disk, uint64_t first_number, uint64_t last_number);

void files_set_finished(const struct disk *disk, bool is_finished);
/* Before a run from the beginning: removes a finished run's snapshots, and refuses any others. */
bool files_clear(const struct disk *disk, struct error *error);
