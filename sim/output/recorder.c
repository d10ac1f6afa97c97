#include "sim/output/recorder.h"

#include "base/bytes.h"
#include "sim/output/trace.h"
#include "sim/stats/stats.h"

#include <stdlib.h>

#define OPEN_INTERVALS 8

struct open_interval {
    struct sums_head head;
    uint64_t start;
    struct tally *tally;
    bool is_open, has_observations;
};

struct recorder {
    const struct scenario *scenario;
    struct piece_sink sink;
    struct tally *results;
    struct tracer *tracer; /* or NULL */
    uint64_t every;        /* 0 without a series */
    struct open_interval intervals[OPEN_INTERVALS], *latest;
    struct open_interval *sending;
    struct bytes body;
};

static void send_sums(void *self, const void *sums, size_t size)
{
    struct recorder *recorder = self;
    struct open_interval *interval = recorder->sending;
    recorder->body.size = 0;
    bytes_put(&recorder->body, &interval->head, sizeof interval->head);
    bytes_put(&recorder->body, sums, size);
    recorder->sink.take(recorder->sink.context,
                        &(struct piece){sums_key(recorder->scenario, interval->head.interval),
                                        STREAM_SUMS, recorder->body.data, recorder->body.size});
    interval->head.events = 0;
}

static void send_interval(struct recorder *recorder, struct open_interval *interval)
{
    recorder->sending = interval;
    if (interval->has_observations) {
        tally_encode(interval->tally, send_sums, recorder);
        tally_restart(interval->tally, false);
    }
    if (interval->head.events)
        send_sums(recorder, NULL, 0);
    interval->is_open = interval->has_observations = false;
}

static struct open_interval *interval_at(struct recorder *recorder, uint64_t time)
{
    struct open_interval *interval = recorder->latest;
    if (interval->is_open && time >= interval->start && time - interval->start < recorder->every)
        return interval;
    uint64_t number = time / recorder->every;
    interval = recorder->latest = &recorder->intervals[number % OPEN_INTERVALS];
    if (interval->head.interval != number)
        send_interval(recorder, interval);
    interval->head.interval = number;
    interval->start = number * recorder->every;
    interval->is_open = true;
    return interval;
}

static void on_observation(void *self, const struct observation *observation)
{
    struct recorder *recorder = self;
    tally_add_from(recorder->results, observation, recorder->scenario->warmup);
    if (!recorder->every)
        return;
    struct open_interval *interval = interval_at(recorder, observation->time);
    interval->has_observations = true;
    tally_add_from(interval->tally, observation, interval->start);
}

static void on_event(void *self, const struct event *event, const void *data, size_t size)
{
    struct recorder *recorder = self;
    if (recorder->every)
        interval_at(recorder, event->key.time)->head.events++;
    if (recorder->tracer)
        tracer_add(recorder->tracer, event, data, size, false, recorder->sink);
}

/* A timer's data is gone by now. */
static void on_failure(void *self, const struct event *event)
{
    struct recorder *recorder = self;
    if (recorder->tracer && event->kind != EVENT_INIT)
        tracer_add(recorder->tracer, event, event->kind == EVENT_TIMER ? NULL : event_data(event),
                   event->size, true, recorder->sink);
}

struct recorder *recorder_create(struct engine *engine, const struct layout *layout,
                                 const struct scenario *scenario, struct pool *pool,
                                 struct piece_sink sink)
{
    bool sees_observations = scenario->warmup || scenario->series.every;
    bool sees_events = scenario->trace.enabled || scenario->series.every;
    if (!sees_observations && !sees_events)
        return NULL;
    struct recorder *recorder = must_allocate(1, sizeof *recorder);
    *recorder = (struct recorder){.scenario = scenario,
                                  .sink = sink,
                                  .results = engine_tally(engine),
                                  .every = scenario->series.every,
                                  .latest = recorder->intervals};
    for (size_t i = 0; recorder->every && i < OPEN_INTERVALS; i++)
        recorder->intervals[i].tally = tally_create(layout->model->stats, pool);
    if (scenario->trace.enabled)
        recorder->tracer = tracer_create(layout, scenario, &(struct error){0});
    engine_watch(engine, (struct watcher){.context = recorder,
                                          .observation = sees_observations ? on_observation : NULL,
                                          .event = sees_events ? on_event : NULL,
                                          .failure = on_failure});
    return recorder;
}

void recorder_destroy(struct recorder *recorder)
{
    if (!recorder)
        return;
    for (size_t i = 0; i < OPEN_INTERVALS; i++)
        tally_destroy(recorder->intervals[i].tally);
    tracer_destroy(recorder->tracer);
    free(recorder->body.data);
    free(recorder);
}

void recorder_flush(struct recorder *recorder, uint64_t time)
{
    for (size_t i = 0; recorder && i < OPEN_INTERVALS; i++) {
        struct open_interval *interval = &recorder->intervals[i];
        if (interval->is_open && add_saturating(interval->start, recorder->every) <= time)
            send_interval(recorder, interval);
    }
}

void recorder_close(struct recorder *recorder)
{
    recorder_flush(recorder, NEVER);
    if (recorder)
        recorder->every = 0;
}
