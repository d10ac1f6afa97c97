/* The process's side of the guard. A handler that is stuck, or has damaged the process, cannot
 * report that itself, so a thread that runs no handlers looks after those that do. */
#pragma once

#include "base/error.h"

#define WATCHDOG_INTERVAL (20 * MILLISECOND)

enum watchdog_news {
    WATCHDOG_QUIET,
    WATCHDOG_WARNING,
    /* A handler's thread has stopped for good, and may hold locks. The caller must report the
     * message and end the process with _exit(), without waiting for any worker. */
    WATCHDOG_FATAL,
};

/* Call this about every WATCHDOG_INTERVAL while handlers may run. */
enum watchdog_news watchdog_look(struct error *message);
