/* What a run tells its caller while it goes on. The runtime prints nothing: the command shows these
 * on the terminal, a launched node passes them to its launcher, and lw_run() to its caller. */
#pragma once

#include "sim/simulation.h"

/* Any callback may be NULL. */
struct observer {
    void *context;
    /* One line for the user. In a node it may come from any thread. */
    void (*say)(void *context, const char *text);
    /* Many times a second. `progress` is NULL until the first has been made. */
    void (*show_progress)(void *context, const struct progress *progress);
};

void observer_say(const struct observer *observer, const char *format, ...) PRINTF_LIKE(2, 3);

static inline void observer_show(const struct observer *observer, const struct progress *progress)
{
    if (observer->show_progress)
        observer->show_progress(observer->context, progress);
}
