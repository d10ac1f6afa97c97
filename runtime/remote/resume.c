#include "runtime/remote/resume.h"

#include "base/text.h"
#include "sim/snapshot/files.h"

#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>
#include <xxhash.h>

#define NOTE ".on-hosts"
#define NAME_LENGTH 16

/* The same path gives the same name, so that a run clears away what a deleted one left. */
char *resume_folder_name(const struct run_request *request)
{
    if (!request->out)
        return must_format("%s", request->role.rendezvous);
    char *note = must_format("%s/" NOTE, request->out);
    struct text name;
    bool is_noted = text_read_at_most(note, NAME_LENGTH, &name, &(struct error){0});
    free(note);
    if (is_noted)
        return name.bytes;
    char machine[256] = "", *path = realpath(request->out, NULL);
    gethostname(machine, sizeof machine - 1);
    uint64_t hash =
        XXH3_64bits_withSeed(path, path ? strlen(path) : 0, XXH3_64bits(machine, strlen(machine)));
    free(path);
    return must_format("%0*" PRIx64, NAME_LENGTH, hash);
}

bool resume_is_on_hosts(const char *out)
{
    return out && folder_holds(out, NOTE);
}

bool resume_note_hosts(const struct folder *folder, const char *name, struct error *error)
{
    return folder_save(folder, NOTE, name, error);
}

void resume_note_finished(const struct run_request *request, const struct folder *folder)
{
    folder_remove(folder, NOTE);
    if (!run_is_remote(request) || !folder_holds(folder->path, "snapshots"))
        return;
    char *path = must_format("%s/snapshots", folder->path);
    struct disk disk = disk_at(path);
    files_set_finished(&disk, true);
    free(path);
}

bool resume_check(const struct run_request *request, struct error *error)
{
    if (!request->out)
        return true;
    if (!run_is_remote(request))
        return !resume_is_on_hosts(request->out) || request->start == START_DISCARDING ||
               fail(error,
                    "%s holds an unfinished run whose snapshots are on its hosts; name them and "
                    "add --resume, or remove that folder to start afresh",
                    request->out);
    if (resume_is_on_hosts(request->out) && request->start == START_GUARDED)
        return fail(error,
                    "%s holds an unfinished run; add --resume to go on with it, or remove that "
                    "folder to start afresh",
                    request->out);
    char *path = must_format("%s/snapshots", request->out);
    struct disk disk = disk_at(path);
    bool is_clear = request->start != START_GUARDED || files_clear(&disk, error);
    free(path);
    return is_clear;
}

void resume_send_folder(const char *out, uint32_t node, struct transfer *transfer)
{
    char *snapshots = must_format("%s/snapshots", out);
    transfer_add_folder(transfer, snapshots, "out/snapshots/");
    free(snapshots);
    for (enum run_file file = 0; node == 0 && file < RUN_FILE_COUNT; file++) {
        char *path = must_format("%s/%s", out, run_file_name(file)),
             *name = must_format("out/%s", run_file_name(file));
        transfer_add(transfer, path, name);
        free(name);
        free(path);
    }
}
