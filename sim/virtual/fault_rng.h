/* Random draws for the virtual cluster's injected faults. A draw is a hash of a seed and a count,
 * so a failing run repeats from its seed, and the model's own random numbers are not touched. */
#pragma once

#include "sim/engine/types/hash.h"

struct fault_rng {
    uint64_t seed, draws;
};

static inline uint64_t fault_rng_below(struct fault_rng *rng, uint64_t limit)
{
    return hash_mix(++rng->draws * HASH_2 ^ rng->seed, rng->seed ^ HASH_3) % limit;
}
