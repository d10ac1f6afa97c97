#include "dataplane/dataplane.h"

#include "dataplane/eal.h"
#include "dataplane/host.h"
#include "dataplane/lcore.h"
#include "dataplane/telemetry.h"

#include <rte_version.h>
#include <signal.h>
#include <stdlib.h>

struct dataplane {
    struct dataplane_options options;
    struct cores cores;
    struct ports ports;
    struct lcore_shared shared;
    struct lcore **workers;
    bool has_eal, has_threads;
};

/* Threads inherit the mask, so signals go to the caller's threads and never disturb a worker. */
static sigset_t block_signals(void)
{
    static const int faults[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT, SIGTRAP, SIGPROF};
    sigset_t blocked, before;
    sigfillset(&blocked);
    for (size_t i = 0; i < COUNT_OF(faults); i++)
        sigdelset(&blocked, faults[i]);
    pthread_sigmask(SIG_BLOCK, &blocked, &before);
    return before;
}

static bool open_devices(struct dataplane *dataplane, struct error *error)
{
    const struct dataplane_options *options = &dataplane->options;
    const struct cluster_settings *cluster = &options->scenario->cluster;
    /* Rings and sockets need no EAL, so a node that has nothing else starts at once. */
    bool has_ethdev = cluster->nodes[options->node].port != PORT_UDP || cluster->capture;
    if ((cluster->node_count > 1 && has_ethdev) || cluster->telemetry) {
        dataplane->has_eal = eal_start(options, &dataplane->cores, error);
        if (!dataplane->has_eal)
            return false;
    }
    if (cluster->telemetry)
        telemetry_open(options, &dataplane->cores);
    if (!ports_open(&dataplane->ports, options, &dataplane->cores, error))
        return false;
    if (!cluster->capture)
        return true;
    if (cluster->node_count == 1) {
        host_warn(options, "nothing is captured: a run of one node has no port");
        return true;
    }
    dataplane->shared.capture = capture_open(&dataplane->ports, error);
    return dataplane->shared.capture != NULL;
}

struct dataplane *dataplane_open(const struct dataplane_options *options, struct error *error)
{
    if (!dataplane_check(options, error))
        return NULL;
    const struct cluster_settings *cluster = &options->scenario->cluster;
    struct dataplane *dataplane = must_allocate(1, sizeof *dataplane);
    dataplane->options = *options;
    dataplane->options.rendezvous = must_format("%s", options->rendezvous);
    dataplane->cores = cores_choose(options, host_port_numa_node(&cluster->nodes[options->node]));
    dataplane->shared = (struct lcore_shared){.options = &dataplane->options,
                                              .clock = clock_calibrate(),
                                              .ports = &dataplane->ports,
                                              .is_crowded = dataplane->cores.crowded};
    sem_init(&dataplane->shared.all_done, 0, 0);

    sigset_t before = block_signals();
    bool opened = open_devices(dataplane, error);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (!opened) {
        dataplane_close(dataplane);
        return NULL;
    }
    dataplane->workers = lcores_create(&dataplane->shared, &dataplane->cores);
    return dataplane;
}

static void start_thread(struct lcore *lcore)
{
    cpu_set_t core;
    CPU_ZERO(&core);
    CPU_SET(lcore->core.cpu, &core);
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setaffinity_np(&attributes, sizeof core, &core);
    CHECK(pthread_create(&lcore->thread, &attributes, lcore_run, lcore) == 0);
    pthread_attr_destroy(&attributes);
    char name[16];
    snprintf(name, sizeof name, "worker-%u", (uint16_t)(lcore->first + lcore->index));
    pthread_setname_np(lcore->thread, name);
}

void dataplane_start(struct dataplane *dataplane, struct machine_factory factory)
{
    CHECK(!dataplane->has_threads);
    dataplane->has_threads = true;
    dataplane->shared.factory = factory;
    atomic_store(&dataplane->shared.running, dataplane->cores.count);
    sigset_t before = block_signals();
    for (uint32_t i = 0; i < dataplane->cores.count; i++)
        start_thread(dataplane->workers[i]);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
}

struct inline_poller *dataplane_start_inline_poller(struct dataplane *dataplane,
                                                    struct machine_factory factory)
{
    CHECK(!dataplane->has_threads && dataplane->cores.count == 1);
    dataplane->shared.factory = factory;
    atomic_store(&dataplane->shared.running, 1);
    sigset_t before = block_signals();
    struct inline_poller *poller = inline_poller_start(dataplane->workers[0]);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return poller;
}

static void join_threads(struct dataplane *dataplane)
{
    for (uint32_t i = 0; dataplane->has_threads && i < dataplane->cores.count; i++)
        pthread_join(dataplane->workers[i]->thread, NULL);
    dataplane->has_threads = false;
}

bool dataplane_wait(struct dataplane *dataplane, uint64_t timeout_ns)
{
    struct timespec deadline = clock_timespec(add_saturating(clock_monotonic(), timeout_ns));
    if (dataplane->has_threads &&
        sem_clockwait(&dataplane->shared.all_done, CLOCK_MONOTONIC, &deadline) != 0)
        return false;
    join_threads(dataplane);
    return true;
}

void dataplane_close(struct dataplane *dataplane)
{
    if (!dataplane)
        return;
    atomic_store(&dataplane->shared.is_abandoned, true);
    join_threads(dataplane);
    if (dataplane->workers)
        lcores_destroy(dataplane->workers);
    capture_close(dataplane->shared.capture);
    telemetry_close();
    if (dataplane->ports.options)
        ports_close(&dataplane->ports);
    if (dataplane->has_eal)
        eal_stop();
    cores_release(&dataplane->cores);
    sem_destroy(&dataplane->shared.all_done);
    free((char *)dataplane->options.rendezvous);
    free(dataplane);
}

struct dataplane_port dataplane_port(const struct dataplane *dataplane)
{
    const struct ports *ports = &dataplane->ports;
    return (struct dataplane_port){.mtu = ports->mtu,
                                   .megabits = ports->megabits,
                                   .queues = ports->queue_count,
                                   .is_steered = ports->is_steered};
}

struct dataplane_worker dataplane_worker(const struct dataplane *dataplane, uint32_t index)
{
    const struct lcore *lcore = dataplane->workers[index];
    return (struct dataplane_worker){
        .core = lcore->core.cpu, .numa_node = lcore->core.numa_node, .counters = lcore->counters};
}

const char *dataplane_version(void)
{
    return rte_version();
}
