/* All of an LP's state as plain bytes with no address in them: for checkpoints, the digest, verify
 * and snapshots. The bytes are the size of the state (32 bits), the state, and, if the LP has ever
 * allocated, the memory's marks and slots. */
#pragma once

#include "sim/engine/core/core.h"

struct image {
    size_t size;
    uint64_t now;
    uint32_t sends;
    uint32_t padding[2]; /* puts the state, after its size, on a 16-byte boundary */
    char bytes[];
};

struct image *image_take(struct engine *engine, const struct lp *lp);
/* `lp` is alive and of the same type. False if the bytes are not an image. */
bool image_load(struct engine *engine, struct lp *lp, const char *bytes, size_t size);
void image_free(struct engine *engine, struct image *image); /* may be NULL */
