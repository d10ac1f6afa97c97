#include "sim/virtual/virtual_disk.h"

#include "sim/snapshot/files.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

/* Where the two flags differ, a crash decides which holds. */
struct virtual_disk_entry {
    struct file_name name;
    struct virtual_disk_file file;
    bool is_listed, is_durable;
};

static bool has_power(struct virtual_disk *drive)
{
    drive->is_dead |= drive->fuse && --drive->fuse == 0;
    return !drive->is_dead;
}

static struct virtual_disk_entry *find(const struct virtual_disk *drive, const char *name)
{
    for (size_t i = 0; i < drive->count; i++)
        if (drive->entries[i].is_listed && strcmp(drive->entries[i].name.text, name) == 0)
            return &drive->entries[i];
    return NULL;
}

static struct virtual_disk_file *find_file(struct virtual_disk *drive, const char *name)
{
    size_t prefix = strlen(DISK_OUTPUT_PREFIX);
    for (enum run_file file = 0; file < RUN_FILE_COUNT; file++)
        if (!strncmp(name, DISK_OUTPUT_PREFIX, prefix) &&
            !strcmp(name + prefix, run_file_name(file)))
            return &drive->outputs[file];
    struct virtual_disk_entry *entry = find(drive, name);
    return entry ? &entry->file : NULL;
}

static void unlist(struct virtual_disk *drive, const char *name)
{
    struct virtual_disk_entry *entry = find(drive, name);
    if (entry)
        entry->is_listed = false;
}

static void create(struct virtual_disk *drive, const char *name, const void *data, size_t size,
                   size_t synced)
{
    unlist(drive, name);
    struct virtual_disk_entry entry = {.file.synced = synced, .is_listed = true};
    snprintf(entry.name.text, sizeof entry.name.text, "%s", name);
    bytes_put(&entry.file.bytes, data, size);
    drive->entries = must_resize(drive->entries, drive->count + 1, sizeof entry);
    drive->entries[drive->count++] = entry;
}

static void list_files(void *context, void (*each)(void *, const char *), void *user)
{
    const struct virtual_disk *drive = context;
    for (size_t i = 0; i < drive->count; i++)
        if (drive->entries[i].is_listed)
            each(user, drive->entries[i].name.text);
}

/* A copy, since a mapping outlives its file. */
static int map_file(void *drive, const char *name, struct byte_reader *reader)
{
    const struct virtual_disk_file *file = find_file(drive, name);
    if (!file)
        return ENOENT;
    struct bytes copy = {0};
    bytes_put(&copy, file->bytes.data, file->bytes.size);
    *reader = (struct byte_reader){copy.data, copy.size ? copy.data + copy.size : NULL};
    return 0;
}

static void unmap_file(UNUSED void *drive, struct byte_reader file)
{
    free((void *)file.cursor);
}

static int write_file(void *drive, const char *name, uint64_t offset, const void *data, size_t size)
{
    if (!has_power(drive))
        return 0;
    if (!find_file(drive, name))
        create(drive, name, "", 0, 0);
    struct virtual_disk_file *file = find_file(drive, name);
    CHECK(offset <= file->bytes.size);
    file->bytes.size = offset;
    file->synced = min_u64(file->synced, offset);
    bytes_put(&file->bytes, data, size);
    return 0;
}

static int rename_file(void *drive, const char *from, const char *to)
{
    if (!has_power(drive))
        return 0;
    struct virtual_disk_file file = find(drive, from)->file;
    create(drive, to, file.bytes.data, file.bytes.size, file.synced);
    unlist(drive, from);
    return 0;
}

static void remove_file(void *drive, const char *name)
{
    if (has_power(drive))
        unlist(drive, name);
}

static int sync_file(void *drive, const char *name)
{
    if (has_power(drive)) {
        struct virtual_disk_file *file = find_file(drive, name);
        file->synced = file->bytes.size;
    }
    return 0;
}

static void make_names_durable(struct virtual_disk *drive)
{
    size_t kept = 0;
    for (size_t i = 0; i < drive->count; i++) {
        struct virtual_disk_entry entry = drive->entries[i];
        entry.is_durable = true;
        if (entry.is_listed)
            drive->entries[kept++] = entry;
        else
            free(entry.file.bytes.data);
    }
    drive->count = kept;
}

static int sync_names(void *drive)
{
    if (has_power(drive))
        make_names_durable(drive);
    return 0;
}

struct disk virtual_disk_disk(struct virtual_disk *drive)
{
    return (struct disk){
        .context = drive,
        .path = "(virtual disk)",
        .list = list_files,
        .map = map_file,
        .unmap = unmap_file,
        .write = write_file,
        .rename = rename_file,
        .remove = remove_file,
        .sync_file = sync_file,
        .sync_names = sync_names,
    };
}

struct virtual_disk virtual_disk_copy(const struct virtual_disk *drive)
{
    struct virtual_disk copy = {0};
    for (enum run_file file = 0; file < RUN_FILE_COUNT; file++) {
        const struct bytes *bytes = &drive->outputs[file].bytes;
        bytes_put(&copy.outputs[file].bytes, bytes->data, bytes->size);
    }
    virtual_disk_sync_output(&copy);
    for (size_t i = 0; i < drive->count; i++) {
        const struct bytes *bytes = &drive->entries[i].file.bytes;
        if (drive->entries[i].is_listed)
            create(&copy, drive->entries[i].name.text, bytes->data, bytes->size, bytes->size);
    }
    make_names_durable(&copy);
    return copy;
}

void virtual_disk_output_sizes(const struct virtual_disk *drive, uint64_t sizes[RUN_FILE_COUNT])
{
    for (enum run_file file = 0; file < RUN_FILE_COUNT; file++)
        sizes[file] = drive->outputs[file].bytes.size;
}

void virtual_disk_cut_output(struct virtual_disk *drive, const uint64_t sizes[RUN_FILE_COUNT])
{
    for (enum run_file file = 0; file < RUN_FILE_COUNT; file++) {
        struct virtual_disk_file *output = &drive->outputs[file];
        output->bytes.size = sizes[file];
        output->synced = min_u64(output->synced, sizes[file]);
    }
}

void virtual_disk_sync_output(struct virtual_disk *drive)
{
    if (!has_power(drive))
        return;
    for (enum run_file file = 0; file < RUN_FILE_COUNT; file++)
        drive->outputs[file].synced = drive->outputs[file].bytes.size;
}

/* The file ends early, or has its length and lacks some of its blocks. */
static void tear(struct virtual_disk *drive, struct virtual_disk_file *file, struct fault_rng *rng)
{
    size_t at_risk = file->bytes.size - file->synced;
    if (at_risk > 0 && fault_rng_below(rng, 4) > 0) {
        size_t first = file->synced + fault_rng_below(rng, at_risk);
        if (fault_rng_below(rng, 2))
            file->bytes.size = first;
        else
            memset(file->bytes.data + first, 0, 1 + fault_rng_below(rng, file->bytes.size - first));
        drive->torn_writes++;
    }
    file->synced = file->bytes.size;
}

void virtual_disk_crash(struct virtual_disk *drive, struct fault_rng *rng)
{
    drive->fuse = 0;
    drive->is_dead = false;
    for (enum run_file file = 0; file < RUN_FILE_COUNT; file++)
        tear(drive, &drive->outputs[file], rng);
    for (size_t i = 0; i < drive->count; i++) {
        struct virtual_disk_entry *entry = &drive->entries[i];
        if (entry->is_listed != entry->is_durable && fault_rng_below(rng, 2)) {
            entry->is_listed = entry->is_durable && !find(drive, entry->name.text);
            drive->lost_writes++;
        }
        if (entry->is_listed)
            tear(drive, &entry->file, rng);
    }
    make_names_durable(drive);
}

void virtual_disk_destroy(struct virtual_disk *drive)
{
    for (size_t i = 0; i < drive->count; i++)
        free(drive->entries[i].file.bytes.data);
    free(drive->entries);
    for (enum run_file file = 0; file < RUN_FILE_COUNT; file++)
        free(drive->outputs[file].bytes.data);
}
