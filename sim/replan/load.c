#include "sim/replan/load.h"

#include "sim/engine/loop.h"

#define LOADS_IN_SUM 4

void load_meter_book(struct load_meter *meter, const struct sync_context *sync)
{
    const struct layout *layout = &sync->plan->layout;
    uint32_t lp = layout_home(layout, sync->engine->call.running.self);
    if (layout->locations[lp].worker == sync->self)
        meter->load.stretch_ns[load_stretch_of(layout, lp)] += (float)meter->unbooked_ns;
    meter->load.busy_ns += meter->unbooked_ns;
    meter->unbooked_ns = 0;
}

struct load load_meter_take(struct load_meter *meter, const struct sync_context *sync, uint64_t now)
{
    struct engine *engine = sync->engine;
    engine_committed(engine);
    const struct engine_counters *events = &engine->counters, *before = &meter->events_before;
    struct load load = meter->load;
    load.worker = sync->self;
    load.span_ns = now - meter->began_at + 1;
    load.committed = events->committed - before->committed;
    load.processed = events->processed - before->processed;
    load.rolled_back = events->rolled_back - before->rolled_back;
    load.pending = engine->queue.count;
    load.memory = engine->pool.used;
    load.traffic_shift = engine->meter.traffic_shift;
    for (size_t i = 0; i < TRAFFIC_COLUMNS; i++)
        load.traffic[i] = (float)(engine->meter.traffic[i] - meter->traffic_before[i]);

    *meter = (struct load_meter){.began_at = now, .stepped_at = now, .events_before = *events};
    memcpy(meter->traffic_before, engine->meter.traffic, sizeof meter->traffic_before);
    return load;
}

static uint64_t fade_in(uint64_t sum, uint64_t part)
{
    return sum - sum / LOADS_IN_SUM + part;
}

void load_add(struct load *sum, const struct load *load)
{
    struct load older = *sum;
    const float fading = 1 - 1.0F / LOADS_IN_SUM;
    *sum = *load;
    sum->span_ns = fade_in(older.span_ns, load->span_ns);
    sum->busy_ns = fade_in(older.busy_ns, load->busy_ns);
    sum->committed = fade_in(older.committed, load->committed);
    sum->processed = fade_in(older.processed, load->processed);
    sum->rolled_back = fade_in(older.rolled_back, load->rolled_back);
    for (size_t i = 0; i < LOAD_STRETCHES; i++)
        sum->stretch_ns[i] += fading * older.stretch_ns[i];
    for (size_t i = 0; i < TRAFFIC_COLUMNS; i++)
        sum->traffic[i] += fading * older.traffic[i];
}
