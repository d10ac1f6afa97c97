#include "sim/profile/profile.h"

#include <math.h>

#define FIRST_SLICE_NS (20 * MICROSECOND)
/* By default, the slices of all workers together stay near this many. */
#define SLICES_OF_ALL 16384
#define FEWEST_SLICES 8
#define MOST_SLICES 128
/* By the cost of readings in a tight loop. Amid events they cost several times as much. */
#define WORK_PER_READING 1500
#define WORK_PER_TIMED_EVENT_NS 20e3
#define MOST_TURNS_SKIPPED 1000
#define MEMORY (15.0 / 16)

void profile_init(struct profile *profile, const struct sync_context *sync, struct lent_clock clock)
{
    const struct profile_settings *settings = &sync->plan->scenario->profile;
    uint32_t workers = sync->plan->layout.worker_count;
    struct meter *meter = engine_meter(sync->engine);
    *profile = (struct profile){.meter = meter,
                                .sync = sync,
                                .events = engine_counters(sync->engine),
                                .link = endpoint_counters(sync->endpoint),
                                .safe = engine_safe(sync->engine)};
    while ((workers - 1) >> meter->traffic_shift >= TRAFFIC_COLUMNS)
        meter->traffic_shift++;
    meter->is_on = settings->enabled && clock.read;
    if (!meter->is_on)
        return;
    stopwatch_init(&meter->stopwatch, clock);
    uint64_t slices = max_u64(min_u64(SLICES_OF_ALL / workers, MOST_SLICES), FEWEST_SLICES);
    profile->slice_limit = (uint32_t)(settings->slices ? settings->slices : slices) & ~1U;
    profile->marks = pool_allocate(sync->pool, (profile->slice_limit + 1) * sizeof *profile->marks);
}

static struct totals read_totals(const struct profile *profile)
{
    struct totals totals = profile->totals;
#define X(name, source) totals.name = source;
    SLICE_COUNTERS(X)
#undef X
    totals.clock = engine_clock(profile->sync->engine);
    return totals;
}

static uint64_t work_done(const struct profile *profile)
{
    return profile->events->processed + profile->events->rolled_back;
}

/* A turn begins with the driver's look at its rings and ports. */
static void begin_turn(struct profile *profile, uint64_t now)
{
    profile->turn_began = now;
    profile->has_records = false;
    if (profile->turns_to_skip == 0)
        stopwatch_start(&profile->meter->stopwatch, ACTIVITY_LINK, now);
}

void profile_start(struct profile *profile, uint64_t now)
{
    if (!profile->meter->is_on)
        return;
    profile->is_running = true;
    profile->started_at = now;
    profile->slice_ns = FIRST_SLICE_NS;
    profile->slice_ends_at = now + FIRST_SLICE_NS;
    profile->marks[0] = read_totals(profile);
    profile->work_before = work_done(profile);
    profile->meter->turn_weight = profile->meter->event_stride = 1;
    lag_init(&profile->lag, profile->events->processed);
    begin_turn(profile, now);
}

static void take_sample(struct profile *profile, uint64_t length)
{
    struct meter *meter = profile->meter;
    const struct stopwatch *stopwatch = &meter->stopwatch;
    for (int i = 0; i < ACTIVITY_COUNT; i++)
        profile->sample_ns[i] = (profile->is_sample_stale ? 0 : profile->sample_ns[i]) +
                                (double)stopwatch->spent_ns[i] * (double)meter->turn_weight;
    profile->is_sample_stale = false;
    profile->readings = profile->readings * MEMORY + stopwatch->readings;
    profile->turn_ns = profile->turn_ns * MEMORY + (double)length;
    profile->work = profile->work * MEMORY + (double)profile->turn_work;
    meter->event_stride =
        1 + (uint64_t)(WORK_PER_TIMED_EVENT_NS * profile->work / profile->turn_ns);
    double skipped =
        WORK_PER_READING * profile->readings * (double)stopwatch->reading_ns / profile->turn_ns;
    meter->turn_weight = 1 + (uint64_t)fmin(skipped, MOST_TURNS_SKIPPED);
}

/* A slice with no timed turn is split as the one before. */
static void split_working_time(struct profile *profile)
{
    double sampled = 0;
    for (int i = 0; i < ACTIVITY_COUNT; i++)
        sampled += fmax(profile->sample_ns[i], 0);
    uint64_t rest = profile->working_ns;
    for (int i = 0; i < ACTIVITY_COUNT && sampled > 0; i++) {
        double share = fmax(profile->sample_ns[i], 0) / sampled;
        uint64_t part = min_u64((uint64_t)(share * (double)profile->working_ns), rest);
        profile->totals.spent_ns[i] += part;
        rest -= part;
    }
    profile->totals.spent_ns[ACTIVITY_EVENTS] += rest;
    profile->working_ns = 0;
    profile->is_sample_stale = true;
}

static void close_slice(struct profile *profile)
{
    split_working_time(profile);
    profile->marks[++profile->slice_count] = read_totals(profile);
}

static void spend(struct profile *profile, uint64_t ns)
{
    if (profile->turn == ACTIVITY_LINK)
        profile->blocked_ns += ns;
    if (profile->turn == ACTIVITY_EVENTS)
        profile->working_ns += ns;
    else
        profile->totals.spent_ns[profile->turn] += ns;
}

/* Returns where the open slice now begins. */
static NOINLINE uint64_t pass_slices(struct profile *profile, uint64_t from, uint64_t now)
{
    while (now > profile->slice_ends_at) {
        spend(profile, profile->slice_ends_at - from);
        from = profile->slice_ends_at;
        close_slice(profile);
        if (profile->slice_count == profile->slice_limit) {
            profile->slice_count /= 2;
            profile->slice_ns *= 2;
            for (size_t i = 1; i <= profile->slice_count; i++)
                profile->marks[i] = profile->marks[2 * i];
        }
        profile->slice_ends_at += profile->slice_ns;
    }
    return from;
}

void profile_next_turn(struct profile *profile, uint64_t now)
{
    uint64_t from = profile->turn_began;
    struct meter *meter = profile->meter;
    struct stopwatch *stopwatch = &meter->stopwatch;
    if (UNLIKELY(stopwatch->is_running)) {
        stopwatch_stop(stopwatch, now);
        if (profile->turn == ACTIVITY_EVENTS)
            take_sample(profile, now - from);
        /* Turns are counted off, not picked by the clock, which would favour those after long ones.
         */
        profile->turns_to_skip = meter_draw_below(meter, 2 * (uint32_t)meter->turn_weight - 1);
    } else {
        profile->turns_to_skip--;
    }
    if (UNLIKELY(now > profile->slice_ends_at))
        from = pass_slices(profile, from, now);
    spend(profile, now - from);
    begin_turn(profile, now);
}

static enum activity reason_to_rest(const struct profile *profile)
{
    const struct sync_context *sync = profile->sync;
    if (endpoint_backlog(sync->endpoint) > 0)
        return ACTIVITY_LINK;
    /* Only an event or a record changes what is pending. */
    if (!profile->has_records && profile->turn == ACTIVITY_WAITING && !profile->is_paced)
        return ACTIVITY_WAITING;
    bool has_events = engine_next_key(sync->engine).time < sync->plan->scenario->end;
    return has_events && !profile->is_paced ? ACTIVITY_WAITING : ACTIVITY_IDLE;
}

void profile_end_step(struct profile *profile)
{
    if (!profile->is_running)
        return;
    struct lag *lag = &profile->lag;
    uint64_t work = work_done(profile), processed = profile->events->processed;
    profile->turn_work = work - profile->work_before;
    if (profile->turn_work == 0) {
        enum activity rest = reason_to_rest(profile);
        profile->turn = profile->has_records ? ACTIVITY_EVENTS : rest;
        if (profile->has_records)
            sync_switch(profile->sync, rest);
    } else {
        profile->turn = ACTIVITY_EVENTS;
        profile->work_before = work;
        if (UNLIKELY(processed >= lag->next_probe))
            lag_follow(lag, processed, engine_clock(profile->sync->engine), profile->turn_began);
    }
    if (UNLIKELY(profile->safe->time > lag->earliest_time))
        lag_settle(lag, profile->safe->time, profile->turn_began);
}

void profile_stop(struct profile *profile)
{
    if (!profile->is_running)
        return;
    close_slice(profile);
    profile->is_running = profile->meter->is_on = profile->meter->stopwatch.is_running = false;
}
