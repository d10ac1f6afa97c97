#include "runtime/driver.h"

#include "base/clock.h"
#include "config/config.h"
#include "runtime/limits.h"
#include "runtime/run.h"
#include "sim/virtual/cluster.h"

#include <sched.h>
#include <unistd.h>

static void send_nowhere(UNUSED void *driver, UNUSED uint32_t to, UNUSED const void *frame,
                         UNUSED size_t size)
{
}

static size_t any_frame_limit(UNUSED void *driver, UNUSED uint32_t to)
{
    return 1500;
}

static uint64_t read_clock(UNUSED void *driver)
{
    return clock_monotonic();
}

static void *run_in_one_thread(void *argument)
{
    struct driver *driver = argument;
    if (run_is_virtual(driver->scenario)) {
        virtual_cluster_run(driver->scenario, driver->factory);
        return NULL;
    }
    struct wire wire = {
        .send = send_nowhere, .frame_limit = any_frame_limit, .clock.read = read_clock};
    struct machine machine = driver->factory.create(driver->factory.context, 0, wire);
    while (machine.step(machine.self, clock_monotonic()) != STEP_DONE)
        continue;
    return NULL;
}

/* Unless they are all that this thread may use. */
static void leave_pinned_cores(const struct driver *driver)
{
    cpu_set_t cores;
    if (sched_getaffinity(0, sizeof cores, &cores) != 0)
        return;
    for (uint32_t i = 0; i < driver->scenario->cluster.workers; i++)
        CPU_CLR(dataplane_worker(driver->dataplane, i).core, &cores);
    if (CPU_COUNT(&cores) > 0)
        sched_setaffinity(0, sizeof cores, &cores);
}

bool driver_open(struct driver *driver, const struct dataplane_options *options,
                 struct error *error)
{
    *driver = (struct driver){.scenario = options->scenario};
    if (!run_uses_dataplane(options->scenario))
        return limits_divide_address_space(options->scenario,
                                           scenario_worker_count(options->scenario), error);
    driver->dataplane = dataplane_open(options, error);
    if (!driver->dataplane)
        return false;
    leave_pinned_cores(driver);
    if (limits_divide_address_space(options->scenario, options->scenario->cluster.workers, error))
        return true;
    driver_close(driver);
    return false;
}

void driver_start(struct driver *driver, struct machine_factory factory)
{
    driver->factory = factory;
    if (driver->dataplane)
        dataplane_start(driver->dataplane, factory);
    else
        CHECK(pthread_create(&driver->thread, NULL, run_in_one_thread, driver) == 0);
}

bool thread_join_within(pthread_t thread, uint64_t timeout_ns)
{
    struct timespec deadline = clock_timespec(clock_monotonic() + timeout_ns);
    return pthread_clockjoin_np(thread, NULL, CLOCK_MONOTONIC, &deadline) == 0;
}

bool driver_wait(struct driver *driver, uint64_t timeout_ns)
{
    return driver->dataplane ? dataplane_wait(driver->dataplane, timeout_ns)
                             : thread_join_within(driver->thread, timeout_ns);
}

json_t *driver_describe(const struct driver *driver, uint32_t node, uint32_t first, uint32_t count)
{
    if (!driver->dataplane)
        return json_array();
    json_t *workers = json_array();
    for (uint32_t i = first; i < first + count; i++) {
        struct dataplane_worker worker = dataplane_worker(driver->dataplane, i);
        json_t *json = json_pack("{si si}", "core", worker.core, "numa_node", worker.numa_node);
#define SET(name) json_object_set_new(json, #name, json_integer((json_int_t)worker.counters.name));
        DATAPLANE_COUNTERS(SET)
#undef SET
        json_array_append_new(workers, json);
    }
    char host[256] = "";
    gethostname(host, sizeof host - 1);
    struct dataplane_port port = dataplane_port(driver->dataplane);
    return json_pack("[{si so s{si sI si sb} so}]", "node", node, "host", text_to_json(host),
                     "port", "mtu", port.mtu, "bits_per_second",
                     (json_int_t)port.megabits * 1000000, "queues", port.queues, "steered",
                     port.is_steered, "workers", workers);
}

void driver_close(struct driver *driver)
{
    if (driver->dataplane)
        dataplane_close(driver->dataplane);
}
