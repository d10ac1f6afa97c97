/* The poll loop's clock, in nanoseconds. It is read on every turn, so it comes straight from the
 * processor's time-stamp counter, for the price of one multiplication. */
#pragma once

#include "base/clock.h"

#include <rte_cycles.h>

struct clock {
    uint64_t origin_cycles, origin_ns;
    uint64_t scale; /* nanoseconds in 2^32 cycles */
};

/* Takes 2 ms. DPDK's own measurement takes 100 ms, and a node with no port never starts DPDK. */
struct clock clock_calibrate(void);

static inline uint64_t clock_now(const struct clock *clock)
{
    unsigned __int128 cycles = rte_rdtsc() - clock->origin_cycles;
    return clock->origin_ns + (uint64_t)(cycles * clock->scale >> 32);
}

void clock_sleep(uint64_t ns);
