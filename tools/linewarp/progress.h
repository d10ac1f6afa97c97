/* How far a run has come, on stderr: a bar on a terminal, and ever rarer plain lines elsewhere. */
#pragma once

#include "runtime/observer.h"

struct progress_display {
    const struct scenario *scenario;
    uint64_t started, due;              /* 0 until the run has begun */
    uint64_t shown_at, shown_committed; /* for the rate */
};

/* Shows messages too. The display needs only its scenario. */
struct observer progress_observer(struct progress_display *display);
