/* A worker's part in taking snapshots, and in starting from one. All workers must save the same
 * point of the simulation, called the cut.
 *
 * Unless the protocol chooses the cut itself, it is a simulated time. Worker 0 asks for one, and
 * each engine pauses at a time later than all that it has run. The greatest of those times comes up
 * the workers' tree and goes down again. Each engine runs up to it, copies its state once all
 * before it is committed, and goes on.
 *
 * A worker tells its parent when its subtree's files are on disk. Until then it keeps back output
 * from after the cut, so worker 0 comes to hold exactly the output from before it. Worker 0 writes
 * its own file last, and tells the others that the snapshot is settled. */
#pragma once

#include "sim/snapshot/store.h"
#include "sim/sync/cut.h"

struct worker;

enum snapshotter_stage {
    SNAPSHOTTER_IDLE,
    SNAPSHOTTER_PROPOSING,
    SNAPSHOTTER_APPROACHING, /* the agreed time */
    SNAPSHOTTER_RECORDED,
    SNAPSHOTTER_WRITING,
};

struct snapshotter {
    struct cuts cuts; /* first, so that the protocol's handle is the snapshotter */
    struct worker *worker;
    struct store *store;
    struct snapshot_label label; /* of the snapshot under way, or the next */
    uint64_t placement;          /* the hash for its parts, by the plan in force */
    struct saved_totals loaded;
    struct send_log send_log;

    enum snapshotter_stage stage;
    uint64_t time;
    uint32_t proposals_awaited, children_saved;
    bool *child_has_saved;
    bool is_spoiled; /* somewhere in the subtree */
    bool is_last;    /* the run stops after it */
    struct bytes part, late_pieces;
    struct key least_late;

    /* Worker 0 only. */
    uint64_t due_at, give_up_at;
    bool is_open, wants_last, may_stop;
    uint64_t resumed_from, completed, failed;
};

/* Before the protocol is made. */
struct snapshotter *snapshotter_create(struct worker *worker, struct store *store);
/* Gives up the snapshot under way, and lets its late output go. */
void snapshotter_abandon(struct snapshotter *snapshotter);
void snapshotter_destroy(struct snapshotter *snapshotter); /* may be NULL */

/* True if it did something. */
bool snapshotter_step(struct snapshotter *snapshotter, uint64_t now);
/* Takes a RECORD_SNAPSHOT. False for what no correct peer sends. */
bool snapshotter_receive(struct snapshotter *snapshotter, uint32_t from, struct record record);
/* True if it has kept the piece back. `from` is a child or the worker itself. */
bool snapshotter_holds_piece(struct snapshotter *snapshotter, uint32_t from,
                             const struct piece *piece);
/* On worker 0 of an interrupted run: asks for a last snapshot, and is true once that is settled. */
bool snapshotter_may_stop(struct snapshotter *snapshotter);

/* snapshotter_parts.c */
/* Once all have joined: loads the snapshot that they agree on, if any. False if the worker must not
 * run; it is then to be called again until the run has been ended. */
bool snapshotter_resume(struct snapshotter *snapshotter, uint64_t now);
/* Whenever a protocol has been made, and the engine holds its events. */
void snapshotter_follow_plan(struct snapshotter *snapshotter);
/* `time` is that of the cut, or NEVER for one that the protocol took. */
struct bytes snapshotter_record_state(const struct snapshotter *snapshotter, uint64_t time);
void snapshotter_record_output(const struct snapshotter *snapshotter, struct bytes *part);
