/* A launched process's reports to its launcher: messages for the user, progress, the milestones by
 * which the launcher tells a hung node from a waiting one, and at last its result. They go one way,
 * over a pipe; orders come back as signals (runtime/interrupt.h). A process has one launcher, so
 * this is the state of the process. In one that was not launched the calls do nothing. */
#pragma once

#include "runtime/observer.h"
#include "runtime/result.h"

enum milestone {
    MILESTONE_BEGAN,    /* node 0 has replaced the earlier results in its folder */
    MILESTONE_JOINED,   /* node 0: all nodes are there */
    MILESTONE_LOST,     /* the node has lost a peer, and waits for it */
    MILESTONE_FINISHED, /* and stays, in case node 0 dies with the results in its hands */
    MILESTONE_STOPPING,
};

/* In a new child. */
void uplink_open(int file);
/* If the launcher has died, messages go to `fallback`, which must last. */
struct observer uplink_observer(const struct observer *fallback);
void uplink_pass(enum milestone milestone);
void uplink_send_interim(json_t *summary);
/* True if the launcher has died. */
bool uplink_is_cut(void);
/* Ends the process. What exit() would tidy up is the parent's. */
_Noreturn void uplink_answer(struct run_result result);

/* The launcher's side of a "progress" report. False for a mere sign of life. */
bool uplink_read_progress(const json_t *report, struct progress *progress);
