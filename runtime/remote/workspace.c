#include "runtime/remote/workspace.h"

#include "runtime/folder.h"
#include "runtime/json.h"
#include "sim/snapshot/files.h"

#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

/* An agent that has lost its launcher takes up to TIME_TO_LEAVE to end its node. */
#define LOCK_TRIES 400
#define LOCK_PAUSE_US 20000

/* It will hold the shared key, and a plug-in that is run. */
static bool make_private(const char *path, struct error *error)
{
    struct stat status;
    if (!folder_make(path, error))
        return false;
    if (lstat(path, &status) != 0 || status.st_uid != geteuid() || access(path, W_OK) != 0)
        return fail(error, "%s is not this user's to write in", path);
    if (S_ISDIR(status.st_mode))
        chmod(path, 0700);
    return true;
}

static char *find_parent(struct error *error)
{
    const char *state = getenv("XDG_STATE_HOME"), *home = getenv("HOME");
    char *path = state && *state == '/'
                     ? must_format("%s/linewarp", state)
                     : must_format("%s/.local/state/linewarp", home ? home : "/dev/null");
    struct error first = {0};
    if (make_private(path, &first))
        return path;
    free(path);
    path = must_format("/var/tmp/linewarp-%u", geteuid());
    if (make_private(path, &(struct error){0}))
        return path;
    free(path);
    fail(error, "%s; set XDG_STATE_HOME there to a folder of your own", first.message);
    return NULL;
}

/* The holder may remove the folder as it lets go. A file system without locks is no reason to fail.
 */
static int lock(const char *path, struct error *error)
{
    for (int i = 0; i < LOCK_TRIES; i++, usleep(LOCK_PAUSE_US)) {
        if (!folder_make(path, error))
            return -1;
        int folder = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
        struct stat status;
        if ((flock(folder, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK) &&
            fstat(folder, &status) == 0 && status.st_nlink > 0)
            return folder;
        close(folder);
    }
    fail(error, "%s is in use by an earlier process of this node", path);
    return -1;
}

static int remove_entry(const char *path, UNUSED const struct stat *status, UNUSED int kind,
                        UNUSED struct FTW *place)
{
    remove(path);
    return 0;
}

static void remove_tree(const char *path)
{
    nftw(path, remove_entry, 4, FTW_DEPTH | FTW_PHYS | FTW_MOUNT);
}

bool workspace_open(struct workspace *workspace, const char *name, uint32_t node, bool is_new,
                    struct error *error)
{
    if (strspn(name, "0123456789abcdef") != strlen(name))
        return fail(error, "'%s' is not the name of a run's folder", name);
    char *parent = find_parent(error),
         *path = parent ? must_format("%s/%s-node-%u", parent, name, node) : NULL;
    free(parent);
    int folder = path ? lock(path, error) : -1;
    if (folder < 0) {
        free(path);
        return false;
    }
    *workspace = (struct workspace){path, must_format("%s/inputs", path),
                                    must_format("%s/out", path), folder};
    remove_tree(workspace->inputs);
    if (is_new)
        remove_tree(workspace->out);
    /* Marks it as a run's, before any file arrives in it. */
    struct folder out;
    bool is_open = folder_open(&out, workspace->out, node, error);
    folder_close(&out);
    return is_open;
}

bool workspace_can_resume(const struct workspace *workspace)
{
    char *path = must_format("%s/snapshots", workspace->out);
    struct disk disk = disk_at(path);
    struct listing listing = files_list(&disk);
    free(listing.files);
    free(path);
    return listing.count > 0 && !listing.is_finished;
}

void workspace_close(struct workspace *workspace, bool keeps_snapshots)
{
    if (!workspace->path)
        return;
    remove_tree(keeps_snapshots && workspace_can_resume(workspace) ? workspace->inputs
                                                                   : workspace->path);
    close(workspace->lock);
    free(workspace->path);
    free(workspace->inputs);
    free(workspace->out);
}

bool workspace_take_piece(const struct workspace *workspace, const json_t *piece,
                          struct error *error)
{
    if (strstr(piece_name(piece), "/../") || strncmp(piece_name(piece), "../", 3) == 0)
        return fail(error, "'%s' is not within the node's folder", piece_name(piece));
    char *path = must_format("%s/%s", workspace->path, piece_name(piece)),
         *name = strrchr(path, '/');
    *name++ = '\0';
    int file = folder_make(path, error)
                   ? folder_open_file(&(struct folder){.path = path}, name, true, error)
                   : -1;
    if (file >= 0) {
        if (fchmod(file, 0600) != 0 || !piece_write(piece, file))
            fail(error, "cannot write %s/%s: %s", path, name, strerror(errno));
        close(file);
    }
    free(path);
    return !has_failed(error);
}
