/* The paper's period P: how much a worker does in one phase. A phase that spans half the lookahead
 * leaves the other half to run while its bundles travel, so that nobody waits for them. */
#include "sim/sync/phased/phased.h"

#define MOST_EVENTS 16384
#define LONGEST_PHASE_NS MILLISECOND
#define LEAST_BATCH_NS (2 * MICROSECOND)
#define LONGEST_BATCH_NS (50 * MICROSECOND)
#define BATCHES_PER_PHASE 3
#define LARGEST_BATCH 1024
#define MOST_ALLOWANCE ((uint64_t)32 << 20)

void period_init(struct phased *phased)
{
    const struct plan *plan = phased->sync.plan;
    const struct sync_settings *settings = &plan->scenario->sync;
    uint64_t share = plan->scenario->cluster.memory / 8 / max_u64(phased->channels->most_inputs, 1);
    phased->period = (struct period){
        .most_events = settings->period ? settings->period : MOST_EVENTS,
        .stride = max_u64(plan->layout.lookahead / 2, 1),
        .batch = settings->batch ? settings->batch : 16,

        .batch_ns = LEAST_BATCH_NS,
        .allowance = min_u64(share, MOST_ALLOWANCE),
    };
}

/* All that the worker runs from now on is at or after this time. */
static uint64_t position(const struct phased *phased)
{
    struct engine *engine = phased->sync.engine;
    return min_u64(engine_next_key(engine).time, engine_safe(engine)->time);
}

bool period_is_paused(const struct phased *phased)
{
    const struct period *period = &phased->period;
    return period->sent >= period->allowance && phased->global_time < period->mark;
}

/* A batch is a part of a phase, so that this can end on time, but long enough to pay for a frame.
 */
static void tune_batch(struct period *period, uint64_t now)
{
    if (now - period->stepped_at > period->batch_ns)
        period->batch -= (period->batch + 6) / 8;
    else if (period->batch < LARGEST_BATCH)
        period->batch += period->batch / 8 + 1;
}

uint32_t simulate_for_period(struct phased *phased, uint64_t now)
{
    struct period *period = &phased->period;
    if (period->was_full && !phased->sync.plan->scenario->sync.batch)
        tune_batch(period, now);
    period->stepped_at = now;
    period->was_full = false;
    if (UNLIKELY(period->sent >= period->allowance)) {
        if (period_is_paused(phased))
            return 0;
        period->sent = 0;
        period->mark = position(phased);
    }
    uint32_t most = (uint32_t)min_u64(period->batch, period->most_events - period->events);
    uint32_t count = engine_run(phased->sync.engine, most, 0);
    period->events += count;
    period->was_full = count == period->batch;
    return count;
}

bool period_is_over(struct phased *phased, uint64_t now)
{
    const struct period *period = &phased->period;
    return period->events > 0 &&
           (period->events == period->most_events || now - period->began_at >= LONGEST_PHASE_NS ||
            position(phased) >= period->until);
}

void period_restart(struct phased *phased, uint64_t now)
{
    struct period *period = &phased->period;
    phased->most_phase_events = max_u64(phased->most_phase_events, period->events);
    period->events = 0;
    period->was_full = false;
    period->batch_ns =
        max_u64(min_u64((now - period->began_at) / BATCHES_PER_PHASE, LONGEST_BATCH_NS),
                LEAST_BATCH_NS + phased->sync.frame_cost_ns);
    period->began_at = now;
    period->until = add_saturating(position(phased), period->stride);
}
