#include "sim/snapshot/disk.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

struct path {
    char text[PATH_MAX + NAME_MAX + 2];
};

static struct path path_of(const char *folder, const char *name)
{
    struct path path;
    snprintf(path.text, sizeof path.text, "%s/%s", folder, name);
    return path;
}

static void list_files(void *folder, void (*each)(void *, const char *), void *user)
{
    DIR *listing = opendir(folder);
    if (!listing)
        return;
    for (const struct dirent *entry; (entry = readdir(listing));)
        each(user, entry->d_name);
    closedir(listing);
}

static int map_file(void *folder, const char *name, struct byte_reader *reader)
{
    int file = open(path_of(folder, name).text, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (file < 0)
        return errno;
    struct stat status;
    int problem = fstat(file, &status) == 0 ? 0 : errno;
    *reader = (struct byte_reader){0};
    if (!problem && status.st_size > 0) {
        const char *bytes = mmap(NULL, (size_t)status.st_size, PROT_READ, MAP_PRIVATE, file, 0);
        if (bytes == MAP_FAILED)
            problem = errno;
        else
            *reader = (struct byte_reader){bytes, bytes + status.st_size};
    }
    close(file);
    return problem;
}

static void unmap_file(UNUSED void *folder, struct byte_reader file)
{
    if (file.cursor)
        munmap((void *)file.cursor, reader_left(&file));
}

static void remove_file(void *folder, const char *name)
{
    unlink(path_of(folder, name).text);
}

static int write_file(void *folder, const char *name, uint64_t offset, const void *data,
                      size_t size)
{
    if (mkdir(folder, 0777) != 0 && errno != EEXIST)
        return errno;
    int file = open(path_of(folder, name).text, O_WRONLY | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0666);
    if (file < 0)
        return errno;
    int problem = ftruncate(file, (off_t)offset) == 0 ? 0 : errno;
    for (size_t done = 0; done < size && !problem;) {
        ssize_t written =
            pwrite(file, (const char *)data + done, size - done, (off_t)(offset + done));
        if (written >= 0)
            done += (size_t)written;
        else if (errno != EINTR)
            problem = errno;
    }
    return close(file) != 0 && !problem ? errno : problem;
}

static int rename_file(void *folder, const char *from, const char *to)
{
    return rename(path_of(folder, from).text, path_of(folder, to).text) == 0 ? 0 : errno;
}

static int sync_file(void *folder, const char *name)
{
    int file = open(path_of(folder, name).text, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return errno;
    int problem = fsync(file) == 0 || errno == EINVAL ? 0 : errno;
    close(file);
    return problem;
}

/* The folder's own name may be new too. */
static int sync_names(void *folder)
{
    int problem = sync_file(folder, ".");
    return problem ? problem : sync_file(folder, "..");
}

struct disk disk_at(const char *path)
{
    return (struct disk){
        .context = (void *)path,
        .path = path,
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
