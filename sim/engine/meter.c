/* The engine's timed paths. */
#include "sim/engine/loop.h"

struct meter *engine_meter(struct engine *engine)
{
    return &engine->meter;
}

/* The same batch, with every so many events timed by themselves, from a random one on. */
uint32_t run_timed_batch(struct engine *engine, uint32_t most, uint64_t horizon)
{
    struct meter *meter = &engine->meter;
    uint32_t stride = (uint32_t)min_u64(meter->event_stride, most), count = 0;
    for (uint32_t next = (uint32_t)meter_draw_below(meter, stride); next < most; next += stride) {
        count += run_batch(engine, next - count, horizon);
        if (count < next)
            return count;
        int64_t began = stopwatch_read(&meter->stopwatch);
        if (run_batch(engine, 1, horizon) == 0)
            return count;
        count++;
        int64_t spent = stopwatch_read(&meter->stopwatch) - began;
        if (spent > 0)
            ranking_add(&meter->busiest, engine->call.running.self,
                        (uint64_t)spent * stride * meter->turn_weight);
    }
    return count + run_batch(engine, most - count, horizon);
}
