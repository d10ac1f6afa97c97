#include "sim/snapshot/files.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#define FINISHED "finished"

struct file_name file_name(struct file_id id)
{
    struct file_name name;
    if (id.kind == FILE_COMPLETE)
        snprintf(name.text, sizeof name.text, "%06" PRIu64 ".complete", id.number);
    else
        snprintf(name.text, sizeof name.text, "%06" PRIu64 "-worker-%u.%s", id.number, id.worker,
                 id.kind == FILE_PART ? "part" : "draft");
    return name;
}

static void add_file(void *user, const char *name)
{
    struct listing *listing = user;
    listing->is_finished |= strcmp(name, FINISHED) == 0;
    char *rest;
    struct file_id id = {.number = strtoull(name, &rest, 10)};
    const char *dash = strrchr(rest, '-');
    id.worker = dash ? (uint32_t)strtoul(dash + 1, NULL, 10) : 0;
    while (id.kind <= FILE_DRAFT && strcmp(name, file_name(id).text) != 0)
        id.kind++;
    if (id.kind > FILE_DRAFT || id.number == 0 || id.number > INT64_MAX)
        return;
    listing->files = grow_by_one(listing->files, listing->count, sizeof id);
    listing->files[listing->count++] = id;
}

static int newest_first(const void *a, const void *b)
{
    const struct file_id *first = a, *second = b;
    if (first->number != second->number)
        return first->number > second->number ? -1 : 1;
    if (first->kind != second->kind)
        return first->kind < second->kind ? -1 : 1;
    return (first->worker > second->worker) - (first->worker < second->worker);
}

struct listing files_list(const struct disk *disk)
{
    struct listing listing = {0};
    disk->list(disk->context, add_file, &listing);
    if (listing.count)
        qsort(listing.files, listing.count, sizeof *listing.files, newest_first);
    return listing;
}

int files_write_part(const struct disk *disk, uint64_t number, uint32_t worker,
                     const struct bytes *part)
{
    struct file_name draft = file_name((struct file_id){number, FILE_DRAFT, worker});
    struct file_name name = file_name((struct file_id){number, FILE_PART, worker});
    int problem = disk->write(disk->context, draft.text, 0, part->data, part->size);
    if (!problem)
        problem = disk->sync_file(disk->context, draft.text);
    if (!problem)
        problem = disk->rename(disk->context, draft.text, name.text);
    if (!problem)
        return disk->sync_names(disk->context);
    disk->remove(disk->context, draft.text);
    return problem;
}

void files_complete(const struct disk *disk, uint64_t number, uint32_t keep)
{
    disk->write(disk->context, file_name((struct file_id){.number = number}).text, 0, "", 0);
    struct listing listing = files_list(disk);
    uint64_t last_kept = number;
    for (size_t i = 0; i < listing.count; i++) {
        struct file_id file = listing.files[i];
        if (file.number < number && file.kind == FILE_COMPLETE && keep > 1) {
            last_kept = file.number;
            keep--;
        }
        if (file.number < last_kept)
            disk->remove(disk->context, file_name(file).text);
    }
    free(listing.files);
}

void files_remove(const struct disk *disk, uint64_t first_number, uint64_t last_number)
{
    struct listing listing = files_list(disk);
    for (size_t i = 0; i < listing.count; i++)
        if (listing.files[i].number >= first_number && listing.files[i].number <= last_number)
            disk->remove(disk->context, file_name(listing.files[i]).text);
    free(listing.files);
}

void files_set_finished(const struct disk *disk, bool is_finished)
{
    if (is_finished)
        disk->write(disk->context, FINISHED, 0, "", 0);
    else
        disk->remove(disk->context, FINISHED);
}

/* Other nodes may be clearing the same folder. They remove the mark last, so it is read first. */
bool files_clear(const struct disk *disk, struct error *error)
{
    struct listing before = files_list(disk), listing = files_list(disk);
    bool has_part = false;
    for (size_t i = 0; i < listing.count; i++)
        has_part |= listing.files[i].kind == FILE_PART;
    free(before.files);
    free(listing.files);
    if (has_part && !before.is_finished)
        return fail(error,
                    "%s holds the snapshots of an unfinished run; add --resume to go on with it, "
                    "or remove that folder to start afresh",
                    disk->path);
    files_remove(disk, 0, UINT64_MAX);
    files_set_finished(disk, false);
    return true;
}
