/* A worker: the state machine that one core runs. It joins an engine, which runs events, a
 * protocol, which keeps them in order, and an endpoint, which has the links to other workers.
 *
 * What every protocol would need is done here once. Output and progress go up the workers' tree to
 * worker 0, which decides when the run is over; that decision goes down the tree, and the results
 * come up. */
#pragma once

#include "sim/output/merge.h"
#include "sim/output/recorder.h"
#include "sim/profile/profile.h"
#include "sim/sync/protocol.h"
#include "sim/worker/backpressure.h"
#include "sim/worker/pacing.h"
#include "sim/worker/replanner.h"
#include "sim/worker/snapshotter.h"

/* A worker runs no events while this much waits for room on its links. */
#define BACKLOG_LIMIT ((size_t)256 << 10)

enum worker_record {
    RECORD_TEXT,       /* up: a key, and committed output */
    RECORD_PROGRESS,   /* up: struct subtree_progress */
    RECORD_FINISH,     /* down */
    RECORD_FIGURES,    /* up: one worker's entry of the summary, as JSON */
    RECORD_TALLY,      /* up: a piece of a subtree's statistics */
    RECORD_RESULT,     /* up: struct subtree_result, after all else */
    RECORD_SNAPSHOT,   /* both ways, between snapshotters */
    RECORD_FINISH_LPS, /* down: the time at which the run ended; the results come up once more */
    RECORD_TRACE,      /* up: as RECORD_TEXT, for trace.csv */
    RECORD_SUMS,       /* up: a key, and a piece of STREAM_SUMS */
    RECORD_WRITTEN,    /* down: a time before which all output is written */
    RECORD_REPLAN,     /* between replanners */
    RECORD_INTERIM,    /* down: send RECORD_FIGURES now, and go on */
    RECORD_COPY,       /* between the first workers of nodes, for their copiers */
};

/* A farewell's code is an enum stop_reason, or one of these. */
#define LEAVE_REFUSED (STOP_FAILED + 1)
#define LEAVE_RESTORED (STOP_FAILED + 2)

/* Where a subtree stands. */
struct subtree_progress {
    struct key committed; /* all its output below this has been sent */
    struct key halted;    /* the least key at which a worker has halted, or KEY_NEVER */
    uint64_t slowest_time;
    uint64_t awaited; /* the earliest time for which a worker wants RECORD_WRITTEN, or NEVER */
    uint64_t committed_events, processed_events;
    uint32_t slowest_worker;
    uint32_t is_interrupted;
};

/* How a subtree ended. */
struct subtree_result {
    struct key halted;
    uint64_t digest, last_time;
    uint32_t halt_cause, has_pending;
    struct error error;
};

enum worker_phase {
    PHASE_JOINING,
    PHASE_RUNNING,
    PHASE_FINISHING,
    PHASE_FINISHED, /* its subtree's result has left, and the LPs' `finish` may yet be called for */
    PHASE_LEAVING,
};

struct stalls {
    struct machine machine; /* the worker's own */
    struct queued_frame *first, *last;
    uint32_t count;
};

struct worker {
    struct sync_context sync;
    const struct protocol *protocol;
    void *protocol_state;
    const struct host *host;
    struct family family;
    enum worker_phase phase;
    struct profile profile;
    struct pacing pacing;
    struct backpressure backpressure;
    struct recorder *recorder;       /* NULL without warm-up, series and trace */
    struct snapshotter *snapshotter; /* NULL without snapshots */
    struct copier *copier; /* NULL unless this is a node's first worker, and there are copies */
    struct replanner *replanner; /* NULL if the plan cannot change */

    struct subtree_progress progress, *child_progress;
    uint64_t next_progress_at;
    struct subtree_result result;
    uint32_t results_awaited;
    struct finisher *finisher; /* NULL until the LPs' `finish` is called for */

    /* Worker 0 only. */
    struct output_merge output;
    uint64_t started_at, ended_at;
    bool has_started, was_cut_short;
    json_t *figures;          /* of each worker */
    uint32_t interim_awaited; /* figures, for a summary while the run goes on */

    struct stalls stalls;
    struct pool pool;
};

struct worker *worker_create(const struct plan *plan, const struct host *host, uint32_t self,
                             struct wire wire);
struct outcome worker_outcome(const struct worker *worker); /* once its machine is done */
void worker_destroy(struct worker *worker);
struct machine worker_machine(struct worker *worker);
void worker_fail(void *worker, const char *reason); /* ends the run for all */

/* pieces.c: output on its way up the tree. */
void pieces_print(void *worker, const struct key *key, const char *text, size_t size);
void pieces_add(void *worker, const struct piece *piece); /* of the worker's own */
/* `from` is a child or the worker itself. False if the piece is malformed. */
bool pieces_pass(struct worker *worker, uint32_t from, const struct piece *piece);
bool pieces_receive(struct worker *worker, uint32_t child, struct record record);
/* All output before `time` is written: tells the children that wait for that. */
void pieces_note_written(struct worker *worker, uint64_t time);

/* gather.c: progress and results. */
bool gather_record(struct worker *worker, uint32_t from, struct record record);
void gather_progress(struct worker *worker, uint64_t now, bool is_idle);
bool gather_results(struct worker *worker); /* true if it has more to do at once */

/* copies.c: carries the copier's messages. */
bool copies_receive(struct worker *worker, uint32_t from, struct record record);
void copies_send(struct worker *worker);
/* For an agreement that is not viable. False if copies cannot help. */
bool copies_restore(struct worker *worker);

/* stalls.c */
struct machine stalls_inject(struct worker *worker, struct machine machine);

/* summary.c */
/* Adds the present protocol's figures to those of earlier ones. */
void summary_add_protocol(const struct worker *worker, json_t *figures);
json_t *summary_figures(const struct worker *worker);
enum stop_reason summary_reason(const struct worker *root);
uint64_t summary_ticks(const struct worker *root); /* that the run has covered */
json_t *summary_create(const struct worker *root, enum stop_reason reason);
