/* Waves and rounds follow each other at once, so that a bound is never old. While a cluster waits
 * for a lost frame or a slow worker they all find the same, and would fill the links with it. So
 * each waits for a part of the time that has passed with no news. */
#pragma once

#include "sim/engine/types/key.h"

#include <string.h>

#define BACKOFF_KEYS 4
#define BACKOFF_LIMIT (8 * MILLISECOND)

struct backoff {
    struct key known[BACKOFF_KEYS];
    uint64_t news_at, tried_at;
};

/* True if the next wave or round may begin. It is news if any of the keys has changed. */
static inline bool backoff_allows(struct backoff *backoff, const struct key known[BACKOFF_KEYS],
                                  uint64_t now)
{
    if (memcmp(backoff->known, known, sizeof backoff->known) != 0) {
        memcpy(backoff->known, known, sizeof backoff->known);
        backoff->news_at = now;
    } else if (now - backoff->tried_at <
               min_u64(backoff->tried_at - backoff->news_at, BACKOFF_LIMIT) / 2) {
        return false;
    }
    backoff->tried_at = now;
    return true;
}
