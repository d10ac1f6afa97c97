/* Shows the first few of an engine's pending events, at a small and fixed cost. A conservative
 * protocol can promise more about its future sends if it knows which LPs run next, and not only
 * when. */
#pragma once

#include "sim/engine/engine.h"

#define PREVIEW_DEPTH 8

struct previewed_event {
    const struct key *key; /* valid until the engine is next called */
    uint64_t lp;
};

struct preview {
    struct previewed_event events[2 * PREVIEW_DEPTH]; /* in no order */
    uint32_t count;
    /* Any other event is at or above this, or comes after one that is shown for the same LP. */
    struct key rest;
};

void engine_preview(struct engine *engine, struct preview *preview);
