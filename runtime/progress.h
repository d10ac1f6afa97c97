/* How far a run has come, on stderr: a bar on a terminal, and ever rarer plain lines elsewhere. */
#pragma once

#include "sim/simulation.h"

struct progress_display {
    const struct scenario *scenario;
    uint64_t started, due;
    uint64_t shown_at, shown_committed; /* for the rate */
};

struct progress_display progress_begin(const struct scenario *scenario, uint64_t now);
/* Shows nothing until it is due. `progress` is NULL until the first report. */
void progress_show(struct progress_display *display, const struct progress *progress, uint64_t now);
