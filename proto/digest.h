/* The hash behind a run's identity, and behind the link layer's random draws. Those are hashes too,
 * with no generator of the system's, so a run on the virtual cluster repeats its faults and
 * retransmissions exactly. */
#pragma once

#include <stddef.h>
#include <stdint.h>
#include <xxhash.h>

static inline uint64_t wire_digest(const void *bytes, size_t size, uint64_t seed)
{
    return XXH64(bytes, size, seed);
}
