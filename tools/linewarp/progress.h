/* Shows how far a run has come, on stderr. A terminal gets a bar. Anything else gets plain lines
 * that come ever more rarely, so that a long run does not fill its log. */
#pragma once

#include "runtime/observer.h"

struct progress_display {
    const struct scenario *scenario;
    uint64_t started, due;              /* 0 until the run has begun */
    uint64_t shown_at, shown_committed; /* for the rate */
};

/* Shows messages too. The display needs only its scenario. */
struct observer progress_observer(struct progress_display *display);
