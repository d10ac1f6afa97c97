/* The file operations that snapshots need, on one folder. They are function pointers so that the
 * virtual cluster and the tests can put a disk that tears and loses writes in its place. Calls that
 * return an int return 0 or an errno. */
#pragma once

#include "base/bytes.h"

/* Before the name of an enum run_file, which lies beside the folder. */
#define DISK_OUTPUT_PREFIX "../"

struct disk {
    void *context;
    const char *path; /* for messages */
    void (*list)(void *context, void (*each)(void *user, const char *name), void *user);
    int (*map)(void *context, const char *name, struct byte_reader *file);
    void (*unmap)(void *context, struct byte_reader file);
    /* Makes the file if need be, and keeps its first `offset` bytes. It ends with the data. */
    int (*write)(void *context, const char *name, uint64_t offset, const void *data, size_t size);
    int (*rename)(void *context, const char *from, const char *to);
    void (*remove)(void *context, const char *name);
    /* Until these return, a crash may lose any of a file's bytes, and any change of names. */
    int (*sync_file)(void *context, const char *name);
    int (*sync_names)(void *context);
};

/* A real folder, which the first write makes. `path` must outlive the result. */
struct disk disk_at(const char *path);
