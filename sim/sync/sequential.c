/* The oracle: one worker, for which every event is safe. */
#include "sim/sync/protocol.h"

#define BATCH 256

/* Under `auto` there may be other workers, with no LPs. Only a broadcast goes to them, and they
 * have no use for it. */
static uint64_t drop(UNUSED void *context, UNUSED uint32_t worker, const struct message *message,
                     UNUSED const void *data, UNUSED bool final)
{
    CHECK(message->kind == EVENT_BROADCAST);
    return 0;
}

static void *create(const struct sync_context *sync)
{
    engine_set_outlet(sync->engine, (struct outlet){.send = drop});
    engine_set_safe(sync->engine, &KEY_NEVER);
    return sync->engine;
}

static bool step(void *engine, UNUSED uint64_t now)
{
    return engine_run(engine, BATCH, 0) > 0;
}

const struct protocol sequential_protocol = {.name = "sequential", .create = create, .step = step};
