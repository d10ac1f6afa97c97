/* Splits a worker's time among activities such as running events, undoing them and sending frames,
 * for the profile. Reading a clock costs about as much as an event, so it runs only in a sample of
 * the poll loop's turns; in the others, a change of activity costs one branch. */
#pragma once

#include "proto/machine.h"

#define ACTIVITIES(X)                     \
    X(EVENTS, useful)                     \
    X(UNDONE, undone) /* cut from that */ \
    X(SAVING, state_saving)               \
    X(UNDOING, undoing)                   \
    X(COASTING, coast_forward)            \
    X(CANCELLING, cancellation)           \
    X(SYNC, synchronization)              \
    X(LINK, link)                         \
    X(WAITING, waiting)                   \
    X(IDLE, idle)

enum activity {
#define X(constant, name) ACTIVITY_##constant,
    ACTIVITIES(X)
#undef X
    ACTIVITY_COUNT
};

struct stopwatch {
    bool is_running;
    enum activity activity;
    uint32_t readings;
    uint64_t read_at;
    int64_t reading_ns; /* what looking at the clock takes, which is no activity's */
    int64_t spent_ns[ACTIVITY_COUNT];
    struct lent_clock clock;
};

void stopwatch_init(struct stopwatch *stopwatch, struct lent_clock clock);
void stopwatch_start(struct stopwatch *stopwatch, enum activity activity, uint64_t now);
void stopwatch_stop(struct stopwatch *stopwatch, uint64_t now);
/* The time of the present activity so far. */
int64_t stopwatch_read(struct stopwatch *stopwatch);
enum activity stopwatch_lap(struct stopwatch *stopwatch, enum activity next);

/* Returns the activity to switch back to. */
static inline enum activity stopwatch_switch(struct stopwatch *stopwatch, enum activity next)
{
    return UNLIKELY(stopwatch->is_running) ? stopwatch_lap(stopwatch, next) : next;
}
