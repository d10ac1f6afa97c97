/* Child processes that never outlive their parent, and the pipes by which it hears them. A child is
 * either a fork that reports through runtime/uplink.h, or a remote shell whose far end does the
 * same, so that a launcher treats nodes here and on other hosts alike. */
#pragma once

#include "base/error.h"
#include "runtime/interrupt.h"
#include "runtime/lines.h"

#include <signal.h>

struct child {
    pid_t id;   /* 0 once it is gone */
    int status; /* of waitpid(), once it is gone */
    struct line_reader reports;
    struct line_reader errors; /* its stderr, if that is captured */
    struct line_writer orders; /* to a remote shell; a fork gets signals */
    bool is_remote;
};

#define CHILD_NONE ((struct child){.reports.file = -1, .errors.file = -1, .orders.file = -1})
#define CHILD_POLLS 3

/* As fork(). The parent's death reaches the child as `last_signal`. */
pid_t child_fork(int last_signal);

/* As fork(), with the uplink open in the child. The parent's death reaches it as `last_order`. */
pid_t child_start(struct child *child, bool captures_errors, enum order last_order);
/* Runs a program, found on PATH, with no terminal. False with errno set if there is no process. */
bool child_start_shell(struct child *child, char *const *words);
void child_order(struct child *child, enum order order);
/* True once it is gone. Its last lines can still be read. */
bool child_reap(struct child *child);
void child_close(struct child *child);

/* Fills in what to wait for, and returns how many milliseconds to wait at most. */
int child_poll(const struct child *child, struct pollfd polls[CHILD_POLLS]);

/* For children with no pipes: between the first and the last, a pause ends as soon as one does. */
sigset_t children_watch(void);
void children_pause(void);
void children_stop_watching(const sigset_t *before);

/* "WHO died of signal 9 (Killed)", from a status of waitpid(). */
struct error child_explain_end(const char *who, int status);
/* Zeroed memory that is shared with later children; for munmap(). */
void *child_share(size_t size);
