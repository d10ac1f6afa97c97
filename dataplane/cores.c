#include "dataplane/cores.h"

#include "dataplane/host.h"

#include <numa.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

/* False in containers that forbid the memory-policy calls, where first touch has to do. */
static bool has_numa(void)
{
    return numa_available() >= 0;
}

static struct core core_at(uint32_t cpu)
{
    int numa_node = has_numa() ? numa_node_of_cpu((int)cpu) : 0;
    return (struct core){.cpu = cpu, .numa_node = numa_node < 0 ? 0 : numa_node};
}

struct core *cores_allowed(uint32_t *count)
{
    cpu_set_t mask, seen;
    CHECK(sched_getaffinity(0, sizeof mask, &mask) == 0);
    CPU_ZERO(&seen);
    struct core *cores = must_allocate((size_t)CPU_COUNT(&mask), sizeof *cores);
    *count = 0;
    for (uint32_t cpu = 0; cpu < CPU_SETSIZE; cpu++) {
        if (!CPU_ISSET(cpu, &mask))
            continue;
        size_t first_thread = (size_t)host_read_number(
            cpu, "/sys/devices/system/cpu/cpu%u/topology/thread_siblings_list", cpu);
        cores[*count] = core_at(cpu);
        cores[(*count)++].is_sibling = CPU_ISSET(first_thread, &seen);
        CPU_SET(first_thread, &seen);
    }
    return cores;
}

static bool is_remote(const struct core *core, int port_numa_node)
{
    return port_numa_node != ANY_NUMA_NODE && core->numa_node != port_numa_node;
}

/* A sibling thread halves two workers' speed; a remote core only slows its frames. */
static int penalty(const struct core *core, int port_numa_node)
{
    return 2 * core->is_sibling + is_remote(core, port_numa_node);
}

static int compare_cores(const void *left, const void *right, void *port_numa_node)
{
    const struct core *a = left, *b = right;
    int worse = penalty(a, *(int *)port_numa_node) - penalty(b, *(int *)port_numa_node);
    if (worse)
        return worse;
    return a->numa_node != b->numa_node ? a->numa_node - b->numa_node : (int)a->cpu - (int)b->cpu;
}

uint32_t cores_rank(struct core *cores, uint32_t count, int port_numa_node, uint32_t wanted)
{
    qsort_r(cores, count, sizeof *cores, compare_cores, &port_numa_node);
    uint32_t good = (uint32_t)min_u64(wanted, count);
    while (good < count &&
           penalty(&cores[good], port_numa_node) == penalty(&cores[good - 1], port_numa_node))
        good++;
    return good;
}

bool cores_check(const struct dataplane_options *options, struct error *error)
{
    const struct cluster_settings *cluster = &options->scenario->cluster;
    const uint32_t *listed = cluster->nodes[options->node].cores;
    cpu_set_t mask;
    CHECK(sched_getaffinity(0, sizeof mask, &mask) == 0);
    for (uint32_t i = 0; listed && i < cluster->workers; i++)
        if (!CPU_ISSET(listed[i], &mask))
            return fail(error, "node %u lists core %u, which is not among the %d that it may use",
                        options->node, listed[i], CPU_COUNT(&mask));
    return true;
}

static int claim(uint32_t cpu)
{
    char name[32];
    snprintf(name, sizeof name, "linewarp-core-%u", cpu);
    return host_listen(name);
}

/* Each worker starts from its number in the run, so that nodes which share a machine without
 * knowing it spread out. Where there is room for two runs, it also passes over claimed cores. */
static void pick(struct cores *cores, const struct core *good, uint32_t good_count,
                 uint32_t first_worker, bool has_room)
{
    for (uint32_t i = 0; i < cores->count; i++) {
        cores->of_worker[i] = good[(first_worker + i) % good_count];
        for (uint32_t skipped = 0; has_room && skipped < good_count; skipped++) {
            const struct core *core = &good[(first_worker + i + skipped) % good_count];
            cores->claims[i] = claim(core->cpu);
            if (cores->claims[i] >= 0) {
                cores->of_worker[i] = *core;
                break;
            }
        }
    }
}

/* How many workers are listed for the same core as another of this machine. */
static uint32_t count_listed_twice(const struct dataplane_options *options)
{
    const struct cluster_settings *cluster = &options->scenario->cluster;
    cpu_set_t seen;
    CPU_ZERO(&seen);
    uint32_t twice = 0;
    for (uint32_t node = 0; node < cluster->node_count; node++) {
        const uint32_t *listed = cluster->nodes[node].cores;
        if (!listed || (node != options->node && !options->all_nodes_here))
            continue;
        for (uint32_t i = 0; i < cluster->workers; i++) {
            twice += CPU_ISSET(listed[i], &seen);
            CPU_SET(listed[i], &seen);
        }
    }
    return twice;
}

static void warn_of_placement(const struct dataplane_options *options, const struct cores *cores,
                              int port_numa_node)
{
    for (uint32_t i = 0; i < cores->count; i++) {
        const struct core *core = &cores->of_worker[i];
        if (is_remote(core, port_numa_node)) {
            host_warn(options,
                      "node %u: core %u is on NUMA node %d but the port is on NUMA node %d, so "
                      "its frames cross between sockets",
                      options->node, core->cpu, core->numa_node, port_numa_node);
            return;
        }
    }
}

struct cores cores_choose(const struct dataplane_options *options, int port_numa_node)
{
    const struct cluster_settings *cluster = &options->scenario->cluster;
    const uint32_t *listed = cluster->nodes[options->node].cores;
    uint32_t workers_here = cluster->workers * (options->all_nodes_here ? cluster->node_count : 1);
    struct cores cores = {.of_worker = must_allocate(cluster->workers, sizeof *cores.of_worker),
                          .claims = must_allocate(cluster->workers, sizeof *cores.claims),
                          .count = cluster->workers};
    for (uint32_t i = 0; i < cores.count; i++)
        cores.claims[i] = listed ? claim(listed[i]) : -1;

    uint32_t usable;
    if (listed) {
        for (uint32_t i = 0; i < cores.count; i++)
            cores.of_worker[i] = core_at(listed[i]);
        usable = workers_here - count_listed_twice(options);
    } else {
        struct core *allowed = cores_allowed(&usable);
        uint32_t good = cores_rank(allowed, usable, port_numa_node, workers_here);
        pick(&cores, allowed, good, options->node * cores.count, good > 2 * workers_here);
        free(allowed);
    }

    cores.crowded = workers_here > usable;
    if (cores.crowded && (options->node == 0 || !options->all_nodes_here))
        host_warn(options, "%u workers share %u core%s: they take turns, and the run is slower",
                  workers_here, usable, usable == 1 ? "" : "s");
    warn_of_placement(options, &cores, port_numa_node);
    return cores;
}

void cores_release(struct cores *cores)
{
    for (uint32_t i = 0; i < cores->count; i++)
        host_close(&cores->claims[i]);
    free(cores->claims);
    free(cores->of_worker);
}

bool memory_is_on(int numa_node)
{
    return has_numa() && numa_node != ANY_NUMA_NODE &&
           numa_bitmask_isbitset(numa_all_nodes_ptr, (unsigned)numa_node);
}

void memory_prefer(int numa_node)
{
    if (has_numa())
        numa_set_preferred(memory_is_on(numa_node) ? numa_node : ANY_NUMA_NODE);
}

void *memory_allocate_on(int numa_node, size_t size)
{
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    CHECK(memory != MAP_FAILED);
    if (memory_is_on(numa_node))
        numa_tonode_memory(memory, size, numa_node);
    return memory;
}

void memory_free(void *memory, size_t size)
{
    munmap(memory, size);
}
