/* Writes a node's snapshots to disk, and removes old ones. A disk can take seconds, so workers only
 * leave their parts here, and a thread off the pinned cores does the writing. A store lasts for one
 * set of workers: a recovery opens a new one. */
#pragma once

#include "sim/snapshot/copier.h"

struct store_options {
    const struct plan *plan;
    struct disk disk;
    uint32_t node;                       /* in that plan */
    const struct membership *membership; /* may be NULL */
    bool is_alone;    /* all workers are on the caller's thread, which then does the writing too */
    bool is_resuming; /* so that having no snapshot is worth a word */
    uint64_t output_sizes[RUN_FILE_COUNT]; /* on node 0: of the files as they are found */
    void *context;
    /* Makes durable all output that the host has taken. Returns 0 or an errno. */
    int (*sync_output)(void *context);
    void (*say)(void *context, const char *message);
};

/* Reads and checks what the disk holds. Fails on the snapshots of another run. */
struct store *store_open(const struct store_options *options, struct error *error);
/* Does what the workers have left to do. */
void store_serve(struct store *store);
/* Once the workers are gone. */
void store_close(struct store *store, bool run_is_finished);

/* For the thread that serves. */
struct store_status {
    bool has_begun; /* the nodes have agreed where to start */
    uint64_t completed;
};

struct store_status store_status(const struct store *store);

/* The rest is for workers. */

/* Its snapshots are valid until the first snapshot is settled. */
const struct snapshot_catalog *store_catalog(const struct store *store);
void store_begin(struct store *store, uint32_t worker, const struct snapshot_offer *agreement);

/* NULL without copies. Only its queues and `restoring` are for workers. */
struct copier *store_copier(struct store *store);

enum writing {
    WRITING_DONE,
    WRITING_FAILED,
    WRITING_UNDER_WAY,
};

/* Takes over the part. A worker has one under way at a time. */
void store_write(struct store *store, uint32_t worker, struct bytes part);
enum writing store_writing(struct store *store, uint32_t worker);
/* Whether all workers of the run have made their parts durable. */
void store_settle(struct store *store, uint32_t worker, uint64_t number, bool is_complete);

/* A node makes new workers only once all are gone, and one that is still joining may never hear
 * that its fellow has lost a peer. */
void store_note_loss(struct store *store);
bool store_knows_of_loss(const struct store *store);
