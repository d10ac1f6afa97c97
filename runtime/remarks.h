/* Keeps a run's warnings and notes for its summary. Whichever process or host one comes from, it
 * reaches the caller as a line that starts with "warning: " or "note: ". So they are picked up on
 * their way, in one place, by an observer that stands before the caller's. */
#pragma once

#include "base/warnings.h"
#include "runtime/observer.h"

#include <pthread.h>

#define SETUP_PROGRESS "setting up" /* how such lines start */

struct remarks {
    struct observer caller;
    bool is_quiet; /* the caller hears neither these nor set-up's progress */
    pthread_mutex_t lock;
    struct warnings warnings, notes;
};

/* Returns the observer to use in place of `caller`. */
struct observer remarks_open(struct remarks *remarks, struct observer caller, bool is_quiet);
void remarks_close(struct remarks *remarks);
/* Sets the summary's `warnings` and `notes`. */
void remarks_report(struct remarks *remarks, json_t *summary);
