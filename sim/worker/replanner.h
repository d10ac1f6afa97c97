/* A worker's share in changing the plan of a running simulation.
 *
 * Worker 0 leads the others through stages. Each begins with a word down the workers' tree, and
 * ends when the word has come up again that all are done with it.
 *
 *   proposing      each engine pauses above all that it has run; the greatest time is the cut
 *   draining       the old protocol runs on until every message has arrived (see migration.h)
 *   handing over   each worker sends the LPs that leave it, and waits until that is acknowledged
 *   resuming       each takes in what came, and starts the new protocol on new links
 *
 * The new links have a new epoch, which keeps the old protocol's frames out. Only worker 0 enters
 * it unprompted, so any frame of that epoch tells a worker to resume.
 *
 * Nothing here touches the disk, and no snapshot is taken meanwhile. A crash in the middle is
 * therefore like any other: the run goes on from the last snapshot. */
#pragma once

#include "sim/replan/forced.h"
#include "sim/replan/tuner.h"
#include "sim/snapshot/migration.h"

struct worker;

enum replan_stage {
    REPLAN_NONE,
    REPLAN_SURVEYING, /* the workers report their loads; nobody pauses */
    REPLAN_PROPOSING,
    REPLAN_CALLED_OFF, /* the cut would lie at the end of the run */
    REPLAN_DRAINING,
    REPLAN_HANDING_OVER,
    REPLAN_RESUMING,
};

/* What only worker 0 needs: the policies, and the list for the summary. */
struct replan_leader {
    bool has_begun, is_stuck;
    struct forced_replans forced;
    struct tuner tuner;
    struct load *loads;
    struct revision in_force;
    uint64_t called_at, drained_at; /* until it is drained, the run does useful work */
    uint64_t last_cut, lps_moved;
    json_t *replans;
};

struct replanner {
    struct worker *worker;
    enum replan_stage stage;
    bool is_done;     /* with that stage, in the whole subtree */
    uint32_t awaited; /* children */
    uint64_t time;    /* of the cut, or the subtree's proposal for it */
    struct load_meter meter;
    uint64_t events_before;

    struct revision revision;
    struct bytes placement;   /* the revision's, as it has arrived so far */
    struct plan *plan, *next; /* NULL while the run's first is in force, and none is due */
    struct parcel *parcels;   /* from each worker */
    uint64_t items_moved;     /* about how many LPs and events have come and gone */
    struct pool pool;         /* of the protocols after the first */
    struct throttle_memory learned;
    json_t *figures; /* of the protocols that have ended */

    struct replan_leader leader;
};

struct replanner *replanner_create(struct worker *worker);
void replanner_destroy(struct replanner *replanner); /* after the engine; may be NULL */

/* After each step of the protocol. True if it did something. */
bool replanner_step(struct replanner *replanner, uint64_t now);
/* Takes a RECORD_REPLAN. False for what no correct peer sends. */
bool replanner_receive(struct replanner *replanner, uint32_t from, struct record record);
/* For a frame of the next epoch. Does nothing if the worker cannot be expecting one. */
void replanner_resume(struct replanner *replanner);
/* Starts from this worker's part of a snapshot that another placement wrote. False if it is
 * malformed. All workers do so, or none. */
bool replanner_load(struct replanner *replanner, const struct part *part);

/* On worker 0: no snapshot may begin. */
static inline bool replanner_is_cutting(const struct replanner *replanner)
{
    return replanner && replanner->stage >= REPLAN_PROPOSING && !replanner->is_done;
}

/* The links are about to be dropped, so nothing else may be written to them. */
static inline bool replanner_is_handing_over(const struct replanner *replanner)
{
    return replanner && replanner->stage == REPLAN_HANDING_OVER;
}

/* Between replanner.c, which leads through the stages, and the two files below. */
enum replan_word_kind {
    REPLAN_WORD_BEGIN,     /* down: a stage, with the cut or the revision */
    REPLAN_WORD_DONE,      /* up: that stage, with a proposal for the cut */
    REPLAN_WORD_LOAD,      /* up, followed by a struct load */
    REPLAN_WORD_PLACEMENT, /* down, followed by the next few LPs' workers, 16 bits each */
    REPLAN_WORD_PARCEL,    /* to any worker: a section and `reached`, followed by its next bytes */
};

struct replan_word {
    uint32_t kind, subject;
    uint64_t value;
};

void replanner_tell(const struct replanner *replanner, uint32_t to, struct replan_word word,
                    const void *data, size_t size);
/* On worker 0. `next` is the plan that `revision` gives. */
void replanner_call(struct replanner *replanner);
void replanner_survey(struct replanner *replanner);

/* replanner_handover.c */
void handover_send(struct replanner *replanner, struct parcel *parcels);
bool handover_receive(struct replanner *replanner, uint32_t from, struct replan_word word,
                      const void *data, size_t size);
void handover_leave_plan(struct replanner *replanner);
void handover_enter_plan(struct replanner *replanner);

/* replanner_leader.c: when worker 0 has no stage under way, and when one has just ended. */
void leader_decide(struct replanner *replanner, uint64_t now);
void leader_conclude(struct replanner *replanner, uint64_t now);
