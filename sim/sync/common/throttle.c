#include "sim/sync/common/throttle.h"

#include <math.h>

#define PERIOD_NS (200 * MICROSECOND)
#define PERIOD_EVENTS 128
#define LONGEST_BATCH_NS 50e3
#define LARGEST_BATCH 1024
/* A worker that is this far ahead gains nothing by going further, and leaves its caches. */
#define MOST_UNCOMMITTED 50000
/* A window need only bridge the time until the safe bound has risen a few times more. If a worker
 * still waits, then for one that is slower, which no speculation makes faster. */
#define STRIDES_AHEAD 16
#define STRIDES_IN_MEAN 16
/* Behind a congested port, one event in this many may be undone. */
#define EVENTS_PER_UNDONE 12
#define ROLLBACK_COST 2.5 /* in events, with its anti-messages */
/* Well above the true cost, because a worker that waits is seldom the one that the run waits for.
 */
#define SAVING_COST_NS 150
#define FRAMES_PER_NEWS 12
#define BATCHES_PER_LOOKAHEAD 4
#define BATCHES_PER_WINDOW 4
#define LEAST_WORK_PER_FRAMING 5
#define WORK_PER_FRAMING 16
#define MOST_FRAMES_PAID 8
/* A frame costs both its ends, and a turn of the poll loop and of GVT besides. */
#define LOOK_COST_NS 150

void throttle_init(struct throttle *throttle, const struct sync_context *sync)
{
    const struct sync_settings *settings = &sync->plan->scenario->sync;
    *throttle = (struct throttle){
        .window = settings->optimism ? settings->optimism : sync->plan->layout.lookahead / 4 + 1,
        .batch = settings->batch ? settings->batch : 16,
        .sync = *sync,
        .events_before = *engine_counters(sync->engine),
        .frames_before = endpoint_counters(sync->endpoint)->frames_sent,
        .safe_before = engine_safe(sync->engine)->time,
    };
    if (sync->learned && sync->learned->window) {
        throttle->window = sync->learned->window;
        throttle->batch = sync->learned->batch;
    }
}

static void widen(struct throttle *throttle, uint64_t ticks)
{
    double most = fmin(STRIDES_AHEAD * throttle->stride, 0x1p63);
    throttle->window = add_saturating(throttle->window, ticks);
    if (most > 0)
        throttle->window = min_u64(throttle->window, (uint64_t)most + 1);
}

/* The mean rises at once, so that a window that is too narrow can double with every stride. */
static void follow_safe_bound(struct throttle *throttle, uint64_t safe)
{
    double change = (double)(safe - throttle->last_safe) - throttle->stride;
    if (throttle->last_safe)
        throttle->stride += change / (change > 0 ? 2 : STRIDES_IN_MEAN);
    throttle->last_safe = safe;
    if (!throttle->sync.plan->scenario->sync.optimism)
        widen(throttle, 0);
}

static void steer_window(struct throttle *throttle, double waiting, double waste)
{
    uint64_t uncommitted = uncommitted_events(engine_counters(throttle->sync.engine));
    uint64_t window = throttle->window;
    if (uncommitted > MOST_UNCOMMITTED || waste > waiting) {
        throttle->window = window - (window + 6) / 8;
        throttle->has_narrowed = true;
    } else if (waiting > 0) {
        widen(throttle, window / (waste * 8 < waiting ? 2 : 8) + 1);
    }
}

/* A batch is a small part of a lookahead, so that news comes in time to keep events safe, but long
 * enough to pay for the frames that follow it. Where rollbacks keep the window narrow, late news
 * costs more than frames do. */
static void set_batch(struct throttle *throttle, double lookahead_ns, double window_ns,
                      double framing_ns, double event_ns)
{
    double paying_ns = fmax(fmin(window_ns / BATCHES_PER_WINDOW, WORK_PER_FRAMING * framing_ns),
                            LEAST_WORK_PER_FRAMING * framing_ns);
    double batch_ns = fmax(fmin(lookahead_ns / BATCHES_PER_LOOKAHEAD, LONGEST_BATCH_NS), paying_ns);
    throttle->batch += (fmax(fmin(batch_ns / event_ns, LARGEST_BATCH), 1) - throttle->batch) / 4;
}

/* All costs are in nanoseconds of this period. */
static void adjust(struct throttle *throttle, const struct engine_counters *events)
{
    const struct sync_context *sync = &throttle->sync;
    const struct engine_counters *before = &throttle->events_before;
    uint64_t frames = endpoint_counters(sync->endpoint)->frames_sent;
    uint64_t safe = engine_safe(sync->engine)->time;
    double running = (double)(throttle->running_ns + 1);
    double event_ns = running / (double)(events->processed - before->processed);
    double frame_ns = 2.0 * sync->frame_cost_ns + LOOK_COST_NS;
    double frames_per_batch =
        fmax((double)(frames - throttle->frames_before) / (double)(throttle->batches + 1), 1);
    double tick_ns = running / ((double)(safe - throttle->safe_before) + 1);
    double lookahead_ns = tick_ns * (double)sync->plan->layout.lookahead;
    double undoing = (double)(events->rolled_back - before->rolled_back) * ROLLBACK_COST * event_ns;
    /* Waiting for news saves nothing where a lookahead passes before the news can come. */
    double saving = lookahead_ns > FRAMES_PER_NEWS * frame_ns
                        ? (double)(events->speculative - before->speculative) * SAVING_COST_NS
                        : 0;
    /* Work that is undone takes its share of a congested port, at everyone's expense. */
    double congested = (double)throttle->congested_ns;
    double clogging = congested * EVENTS_PER_UNDONE * undoing / (ROLLBACK_COST * running);
    if (!sync->plan->scenario->sync.optimism)
        steer_window(throttle, (double)throttle->held_back_ns + congested,
                     undoing + saving + clogging);
    if (!sync->plan->scenario->sync.batch)
        set_batch(throttle, lookahead_ns,
                  undoing > 0 ? tick_ns * (double)throttle->window : INFINITY,
                  fmin(frames_per_batch, MOST_FRAMES_PAID) * frame_ns, event_ns);
    /* Once the events have run out, as before a cut, the safe bound's strides mean nothing. */
    if (sync->learned && engine_next_key(sync->engine).time != NEVER)
        *sync->learned = (struct throttle_memory){throttle->window, throttle->batch};
    throttle->running_ns = throttle->held_back_ns = throttle->congested_ns = throttle->batches = 0;
    throttle->events_before = *events;
    throttle->frames_before = frames;
    throttle->safe_before = safe;
}

/* A worker with few events would take many periods to gather enough for an adjustment, and its
 * narrow window would hold the whole run back meanwhile. A stalled peer is no such evidence.
 * Until the window has first been too wide, any wait is. */
static void widen_if_starved(struct throttle *throttle, const struct engine_counters *events)
{
    uint64_t safe = engine_safe(throttle->sync.engine)->time;
    if (throttle->sync.plan->scenario->sync.optimism || safe == throttle->safe_when_widened ||
        events->rolled_back > throttle->events_before.rolled_back)
        return;
    widen(throttle, max_u64(throttle->window, (uint64_t)fmin(throttle->stride, 0x1p63)) + 1);
    throttle->safe_when_widened = safe;
    throttle->held_back_ns = 0;
}

uint32_t throttle_run(struct throttle *throttle, uint64_t now, uint64_t ceiling)
{
    struct engine *engine = throttle->sync.engine;
    uint64_t elapsed = now - throttle->last_step;
    throttle->last_step = now;
    if (throttle->was_running)
        throttle->running_ns += elapsed;
    else if (endpoint_is_congested(throttle->sync.endpoint))
        throttle->congested_ns += elapsed;
    else if (throttle->was_held_back)
        throttle->held_back_ns += elapsed;
    const struct engine_counters *events = engine_counters(engine);
    if (throttle->running_ns + throttle->held_back_ns + throttle->congested_ns >= PERIOD_NS &&
        events->processed - throttle->events_before.processed >=
            min_u64(PERIOD_EVENTS, 8 * (uint64_t)throttle->batch))
        adjust(throttle, events);
    else if (throttle->held_back_ns >= (throttle->has_narrowed ? PERIOD_NS : 1))
        widen_if_starved(throttle, events);

    if (engine_safe(engine)->time != throttle->last_safe)
        follow_safe_bound(throttle, engine_safe(engine)->time);
    uint64_t horizon = add_saturating(engine_safe(engine)->time, throttle->window);
    uint32_t count = engine_run(engine, (uint32_t)throttle->batch, min_u64(horizon, ceiling));
    throttle->was_running = count > 0;
    throttle->batches += count > 0;
    if (count == 0) {
        uint64_t next = engine_next_key(engine).time;
        throttle->was_held_back = next >= horizon && next < ceiling;
    }
    return count;
}

void throttle_report(const struct throttle *throttle, json_t *figures)
{
    report_count(figures, "max_final_optimism", throttle->window);
    report_count(figures, "max_final_batch", (uint64_t)throttle->batch);
}
