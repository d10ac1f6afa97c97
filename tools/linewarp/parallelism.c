#include "tools/linewarp/parallelism.h"

#include "base/clock.h"
#include "base/units.h"
#include "runtime/driver.h"
#include "runtime/json.h"
#include "sim/plan/parallelism.h"
#include "tools/linewarp/console.h"

#include <stdio.h>

#define MOST_EVENTS 1000000
#define MOST_TIME_NS (2 * SECOND)

struct measurement {
    const struct plan *plan;
    uint64_t deadline;
    struct parallelism result;
};

static bool is_late(void *measurement)
{
    return clock_monotonic() > ((const struct measurement *)measurement)->deadline;
}

static void *measure(void *argument)
{
    struct measurement *measurement = argument;
    struct host host = {.context = measurement, .is_interrupted = is_late};
    measurement->result = parallelism_measure(measurement->plan, &host, MOST_EVENTS);
    return NULL;
}

json_t *parallelism_describe(const struct plan *plan)
{
    struct measurement measurement = {plan, .deadline = clock_monotonic() + MOST_TIME_NS};
    pthread_t thread;
    CHECK(pthread_create(&thread, NULL, measure, &measurement) == 0);
    while (!thread_join_within(thread, WATCHDOG_INTERVAL))
        console_attend_handlers();
    const struct parallelism *result = &measurement.result;
    double events = (double)result->events;
    return json_pack("{sI sI sb sI sf sf ss*}", "events", (json_int_t)result->events,
                     "simulated_ticks", (json_int_t)min_u64(result->ticks, INT64_MAX),
                     "is_whole_run", result->is_whole, "critical_path",
                     (json_int_t)result->critical_path, "most_speedup",
                     events / (double)max_u64(result->critical_path, 1), "most_speedup_as_placed",
                     events / (double)max_u64(result->placed_path, 1), "problem",
                     has_failed(&result->problem) ? result->problem.message : NULL);
}

void parallelism_print(const json_t *parallelism, const struct scenario *scenario,
                       const char *indent)
{
    uint64_t events = count_at(parallelism, "events");
    const char *problem = text_at(parallelism, "problem");
    if (events == 0) {
        printf("not measured: %s\n", *problem ? problem : "no event ran");
        return;
    }
    printf("any number of cores can be at most %.1f times as fast as one",
           number_at(parallelism, "most_speedup"));
    if (scenario_worker_count(scenario) > 1)
        printf(", and these %u, as placed and with no speculation, %.1f",
               scenario_worker_count(scenario), number_at(parallelism, "most_speedup_as_placed"));
    printf("\n%s%s %s events, up to %s, have a critical path of %s\n", indent,
           json_is_true(json_at(parallelism, "is_whole_run")) ? "all" : "the first",
           format_count(events).text,
           format_seconds(number_at(parallelism, "simulated_ticks") * (double)scenario->tick_fs *
                          1e-15)
               .text,
           format_count(count_at(parallelism, "critical_path")).text);
    if (*problem)
        printf("%sthen %s\n", indent, problem);
}
