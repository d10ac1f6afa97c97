/* The oracle: one worker, for which every event is safe. */
#include "sim/sync/protocol.h"

#define BATCH 256

static void *create(const struct sync_context *sync)
{
    engine_set_safe(sync->engine, &KEY_NEVER);
    return sync->engine;
}

static bool step(void *engine, UNUSED uint64_t now)
{
    return engine_run(engine, BATCH, 0) > 0;
}

const struct protocol sequential_protocol = {.name = "sequential", .create = create, .step = step};
