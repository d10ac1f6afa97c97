/* The wall clock, for drivers and tools. Workers do not read it: they are told the time, so that
 * the virtual cluster can run them under a simulated clock. */
#pragma once

#include "base/common.h"

#include <time.h>

/* In nanoseconds. */
static inline uint64_t clock_monotonic(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (uint64_t)time.tv_sec * SECOND + (uint64_t)time.tv_nsec;
}

/* In nanoseconds since 1970. Servers agree on it roughly, but it may jump. */
static inline uint64_t clock_calendar(void)
{
    struct timespec time;
    clock_gettime(CLOCK_REALTIME, &time);
    return (uint64_t)time.tv_sec * SECOND + (uint64_t)time.tv_nsec;
}

static inline struct timespec clock_timespec(uint64_t ns)
{
    return (struct timespec){.tv_sec = (time_t)(ns / SECOND), .tv_nsec = (long)(ns % SECOND)};
}
