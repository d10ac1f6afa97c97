#include "runtime/folder.h"

#include "base/packed_json.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define MARKER ".linewarp"
/* A process that was killed a moment ago may not have let go yet. */
#define LOCK_TRIES 50
#define LOCK_PAUSE_US 20000

bool folder_make(const char *path, struct error *error)
{
    char *partial = must_format("%s/", path);
    int problem = 0;
    for (char *slash = partial; (slash = strchr(slash + 1, '/'));) {
        *slash = '\0';
        if (mkdir(partial, 0777) != 0 && errno != EEXIST && !problem)
            problem = errno;
        *slash = '/';
    }
    free(partial);
    if (access(path, F_OK) == 0)
        return true;
    return fail(error, "cannot make the folder %s: %s", path, strerror(problem ? problem : errno));
}

static bool check_is_ours(DIR *listing, const char *path, struct error *error)
{
    static const char *const harmless[] = {".", "..", "lost+found", MARKER};
    for (const struct dirent *entry; (entry = readdir(listing));) {
        size_t i = 0;
        while (i < COUNT_OF(harmless) && strcmp(entry->d_name, harmless[i]) != 0)
            i++;
        if (i < COUNT_OF(harmless))
            continue;
        /* Looked for last, since another node of this run may be making it just now. */
        return faccessat(dirfd(listing), MARKER, F_OK, 0) == 0 ||
               fail(error,
                    "%s holds '%s' and is not the folder of a Linewarp run, so it is left alone; "
                    "give --out a new or empty folder",
                    path, entry->d_name);
    }
    return true;
}

/* Node N locks byte N. A file system without locks is no reason to refuse a run. */
static bool lock(const struct folder *folder, uint32_t node, struct error *error)
{
    struct flock range = {.l_type = F_WRLCK, .l_whence = SEEK_SET};
    if (node != EVERY_NODE) {
        range.l_start = node;
        range.l_len = 1;
    }
    for (int i = 0; i < LOCK_TRIES; i++, usleep(LOCK_PAUSE_US))
        if (fcntl(folder->marker, F_OFD_SETLK, &range) == 0 || (errno != EAGAIN && errno != EACCES))
            return true;
    return fail(error, "%s is in use by a run that is still going; give --out another folder",
                folder->path);
}

bool folder_open(struct folder *folder, const char *path, uint32_t node, struct error *error)
{
    *folder = (struct folder){.path = path, .marker = -1};
    if (!folder_make(path, error))
        return false;
    DIR *listing = opendir(path);
    if (!listing)
        return fail(error, "cannot use %s as the --out folder: %s", path, strerror(errno));
    if (check_is_ours(listing, path, error)) {
        folder->marker = openat(dirfd(listing), MARKER, O_RDWR | O_CREAT | O_CLOEXEC, 0666);
        if (folder->marker < 0)
            fail(error, "cannot write in %s: %s", path, strerror(errno));
    }
    closedir(listing);
    if (folder->marker >= 0 && !lock(folder, node, error))
        folder_close(folder);
    return folder->marker >= 0;
}

void folder_close(struct folder *folder)
{
    if (folder->marker >= 0)
        close(folder->marker);
    folder->marker = -1;
}

bool folder_is_in_use(const char *path)
{
    char *name = must_format("%s/" MARKER, path);
    int marker = open(name, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    struct flock range = {.l_type = F_RDLCK, .l_whence = SEEK_SET};
    bool is_locked =
        marker >= 0 && fcntl(marker, F_OFD_GETLK, &range) == 0 && range.l_type != F_UNLCK;
    if (marker >= 0)
        close(marker);
    free(name);
    return is_locked;
}

bool folder_holds(const char *path, const char *name)
{
    char *file = must_format("%s/%s", path, name);
    bool exists = access(file, F_OK) == 0;
    free(file);
    return exists;
}

void folder_remove(const struct folder *folder, const char *name)
{
    char *path = must_format("%s/%s", folder->path, name);
    unlink(path);
    free(path);
}

/* Never through a link that has taken the name. */
static int create_afresh(const char *path)
{
    unlink(path);
    return open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
}

void folder_remove_results(const struct folder *folder, const struct scenario *scenario)
{
    for (enum run_file file = 0; file < RUN_FILE_COUNT; file++)
        if (!run_writes(scenario, file))
            folder_remove(folder, run_file_name(file));
    folder_remove(folder, "summary.json");
    folder_remove(folder, "profile.json");
    folder_remove(folder, "timeline.json");
    folder_remove(folder, "report.html");
}

int folder_open_file(const struct folder *folder, const char *name, bool keeps_text,
                     struct error *error)
{
    char *path = must_format("%s/%s", folder->path, name);
    int file = keeps_text
                   ? open(path, O_WRONLY | O_CREAT | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC, 0666)
                   : create_afresh(path);
    if (file < 0)
        fail(error, "cannot write %s: %s", path, strerror(errno));
    free(path);
    return file;
}

/* Writes the text, or else the JSON. */
static bool write_file(const char *path, const char *text, const json_t *json)
{
    int file = create_afresh(path);
    FILE *stream = file < 0 ? NULL : fdopen(file, "w");
    if (!stream)
        return false;
    if (text)
        fputs(text, stream);
    else
        json_write(stream, json);
    bool ok = fflush(stream) == 0 && !ferror(stream) && fsync(file) == 0;
    return fclose(stream) == 0 && ok;
}

static bool save(const struct folder *folder, const char *name, const char *text,
                 const json_t *json, struct error *error)
{
    char *path = must_format("%s/%s", folder->path, name);
    char *draft = must_format("%s/.%s.new", folder->path, name);
    bool ok = write_file(draft, text, json) && rename(draft, path) == 0;
    if (!ok) {
        fail(error, "cannot write %s: %s", path, strerror(errno));
        unlink(draft);
    }
    free(draft);
    free(path);
    return ok;
}

bool folder_save(const struct folder *folder, const char *name, const char *text,
                 struct error *error)
{
    return save(folder, name, text, NULL, error);
}

bool folder_save_json(const struct folder *folder, const char *name, const json_t *json,
                      struct error *error)
{
    return save(folder, name, NULL, json, error);
}

FILE *draft_open(struct draft *draft)
{
    draft->stream = open_memstream(&draft->text, &draft->size);
    CHECK(draft->stream);
    return draft->stream;
}

bool folder_save_draft(const struct folder *folder, const char *name, struct draft *draft,
                       struct error *error)
{
    CHECK(fclose(draft->stream) == 0);
    bool ok = folder_save(folder, name, draft->text, error);
    free(draft->text);
    return ok;
}
