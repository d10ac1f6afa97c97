/* The hash that seeds an event's random draws and stands for it in the digest. Stored digests
 * depend on every bit of it. The mixer and its constants are from Wang Yi's wyhash. */
#pragma once

#include "sim/engine/types/key.h"

static inline uint64_t hash_mix(uint64_t a, uint64_t b)
{
#ifdef __x86_64__ /* GCC keeps a 128-bit product in a pair of registers, and soon runs out */
    uint64_t low, high;
    __asm__("mulq %3" : "=a"(low), "=d"(high) : "%0"(a), "rm"(b) : "cc");
    return low ^ high;
#else
    __uint128_t product = (__uint128_t)a * b;
    return (uint64_t)product ^ (uint64_t)(product >> 64);
#endif
}

#define HASH_0 UINT64_C(0x2d358dccaa6c78a5)
#define HASH_1 UINT64_C(0x8bb84b93962eacc9)
#define HASH_2 UINT64_C(0x4b33a62ed433d4a3)
#define HASH_3 UINT64_C(0x4d5a2da51de1aa47)

static inline uint64_t hash_seed(uint64_t seed)
{
    return hash_mix(hash_mix(seed ^ HASH_0, HASH_1) ^ HASH_2, seed ^ HASH_3);
}

/* `seed` comes from hash_seed(). */
static inline uint64_t hash_event(uint64_t seed, uint64_t receiver, const struct key *key)
{
    uint64_t order = (uint64_t)key->depth << 32 | key->index;
    uint64_t when = hash_mix(key->time ^ HASH_0, key->sent ^ HASH_1);
    uint64_t who = hash_mix(key->sender ^ HASH_2, receiver ^ HASH_3);
    return hash_mix(when ^ seed, who ^ hash_mix(order ^ HASH_1, seed ^ HASH_2));
}

static inline uint64_t hash_payload(uint64_t event_hash, const uint64_t words[2], uint64_t size)
{
    uint64_t payload = hash_mix(words[0] ^ HASH_2, words[1] ^ HASH_3) + size;
    return hash_mix(event_hash ^ HASH_0, payload ^ HASH_1);
}
