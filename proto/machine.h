/* The interface between a state machine, such as a worker, and the driver that runs it. The driver
 * hands it frames and the time, and sends the frames that it hands back. A machine never blocks,
 * reads a clock or touches a device, so the DPDK poll loop and the virtual cluster run the very
 * same code. */
#pragma once

#include "base/common.h"

/* The time within a step, on the scale of `now`. For the profile alone: nothing may act on it. */
struct lent_clock {
    void *context;
    uint64_t (*read)(void *context);
};

/* The driver's side: unreliable frames between numbered workers. */
struct wire {
    void *driver;
    /* Copies the frame, which leaves by the end of this step at the latest, or is lost. */
    void (*send)(void *driver, uint32_t to, const void *frame, size_t size);
    /* The largest frame that reaches worker `to`. */
    size_t (*frame_limit)(void *driver, uint32_t to);
    struct lent_clock clock; /* optional */
    /* What sending one frame to another worker costs this core, roughly. */
    uint32_t frame_cost_ns;
};

enum step_result {
    STEP_BUSY,
    STEP_IDLE, /* only a frame, or time passing, brings more work */
    STEP_DONE,
};

#define LIVE_COUNTER_LIMIT 48

struct live_counter {
    const char *name; /* a literal: letters, digits and underscores */
    uint64_t value;
};

/* The machine's side. `now` counts nanoseconds from any origin, and never falls. */
struct machine {
    void *self;
    /* A frame may be foreign, damaged or padded. It is valid only during the call. */
    void (*receive)(void *self, const void *frame, size_t size, uint64_t now);
    enum step_result (*step)(void *self, uint64_t now);
    /* Optional: the driver has found that the run cannot work, and the machine should end it. */
    void (*fail)(void *self, const char *reason);
    /* Optional: events run or undone so far, for a driver that makes up its own time. */
    uint64_t (*work)(const void *self);
    /* Optional: writes up to LIVE_COUNTER_LIMIT counters for telemetry, and says how many. */
    size_t (*count)(void *self, struct live_counter *counters);
};

/* A driver makes each machine on the thread, and so on the NUMA node, that will run it. */
struct machine_factory {
    void *context;
    struct machine (*create)(void *context, uint32_t worker, struct wire wire);
};
