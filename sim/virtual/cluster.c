/* A discrete-event simulation of the cluster itself. The seed gives each worker its start, its
 * speed and its stalls, and each pair of workers its latency. */
#include "sim/virtual/cluster.h"

#include "base/heap.h"
#include "sim/engine/types/hash.h"
#include "sim/virtual/costs.h"

#include <stdlib.h>
#include <string.h>

#define FRAME_LIMIT 1500
#define LONGEST_START_NS (200 * MICROSECOND)
#define LONGEST_STALL_NS (100 * MICROSECOND)
#define STEPS_PER_STALL 1000
#define LONGEST_NAP_NS (500 * MICROSECOND)

struct packet {
    struct packet *next;
    uint32_t from, to, size;
    bool has_queued; /* for the ports */
    uint8_t bytes[];
};

/* A packet arrives, or else a worker wakes. */
struct happening {
    uint64_t time, serial;
    struct packet *packet;
    uint32_t worker;
};

struct packets {
    struct packet *first, **last;
};

struct core {
    struct machine machine;
    struct packets inbox;
    uint64_t alarm; /* the serial of its one valid waking */
    uint64_t busy_until, nap, work;
    uint32_t slowness; /* extra time, in 1/16 */
    bool is_napping, is_done;
};

struct cluster {
    const struct scenario *scenario;
    struct costs costs;
    struct core *cores;
    struct packets outbox;       /* of the step that is running */
    const struct core *stepping; /* or NULL */
    uint64_t step_began, step_cost;
    struct happening *heap;
    size_t count, capacity;
    uint64_t serial, seed, draws;
};

static uint64_t draw_below(struct cluster *cluster, uint64_t limit)
{
    return hash_mix(++cluster->draws * HASH_0 ^ cluster->seed, cluster->seed ^ HASH_1) % limit;
}

static bool is_earlier(UNUSED const void *context, const void *first, const void *second)
{
    const struct happening *a = first, *b = second;
    return a->time != b->time ? a->time < b->time : a->serial < b->serial;
}

static const struct heap_order by_time = {.item_size = sizeof(struct happening),
                                          .precedes = is_earlier};

static uint64_t schedule(struct cluster *cluster, struct happening happening)
{
    if (cluster->count == cluster->capacity) {
        cluster->capacity = 2 * cluster->capacity + 64;
        cluster->heap = must_resize(cluster->heap, cluster->capacity, sizeof happening);
    }
    happening.serial = ++cluster->serial;
    heap_rise(by_time, cluster->heap, cluster->count++, &happening);
    return happening.serial;
}

static struct happening take_next(struct cluster *cluster)
{
    struct happening first = cluster->heap[0];
    heap_remove(by_time, cluster->heap, --cluster->count, 0);
    return first;
}

static void wake_at(struct cluster *cluster, uint32_t worker, uint64_t time)
{
    cluster->cores[worker].alarm =
        schedule(cluster, (struct happening){.time = time, .worker = worker});
}

static void packets_append(struct packets *packets, struct packet *packet)
{
    packet->next = NULL;
    *(packets->first ? packets->last : &packets->first) = packet;
    packets->last = &packet->next;
}

static struct packet *packets_take(struct packets *packets)
{
    struct packet *packet = packets->first;
    if (packet)
        packets->first = packet->next;
    return packet;
}

static void send_frame(void *driver, uint32_t to, const void *frame, size_t size)
{
    struct cluster *cluster = driver;
    struct packet *packet = must_resize(NULL, 1, sizeof *packet + size);
    *packet = (struct packet){.to = to, .size = (uint32_t)size};
    memcpy(packet->bytes, frame, size);
    packets_append(&cluster->outbox, packet);
}

static size_t frame_limit(void *driver, UNUSED uint32_t to)
{
    uint32_t mtu = ((const struct cluster *)driver)->scenario->cluster.mtu;
    return mtu ? mtu : FRAME_LIMIT;
}

static uint64_t work_of(const struct machine *machine)
{
    return machine->work ? machine->work(machine->self) : 0;
}

/* How far the running step has got. */
static uint64_t read_clock(void *driver)
{
    const struct cluster *cluster = driver;
    const struct core *core = cluster->stepping;
    if (!core)
        return 0;
    uint64_t cost =
        cluster->step_cost + costs_of_step(&cluster->costs, work_of(&core->machine) - core->work);
    return cluster->step_began + cost + costs_jitter(&cluster->costs, cost * core->slowness / 16);
}

static void run_step(struct cluster *cluster, uint32_t worker, uint64_t now)
{
    struct core *core = &cluster->cores[worker];
    const struct machine *machine = &core->machine;
    cluster->stepping = core;
    cluster->step_began = now;
    cluster->step_cost = 0;
    bool had_mail = core->inbox.first != NULL;
    for (struct packet *packet; (packet = packets_take(&core->inbox)); free(packet)) {
        machine->receive(machine->self, packet->bytes, packet->size, now);
        cluster->step_cost += costs_of_frame(&cluster->costs, packet->from, worker, packet->size);
    }
    enum step_result result = machine->step(machine->self, now);
    now = read_clock(cluster);
    core->work = work_of(machine);
    if (draw_below(cluster, STEPS_PER_STALL) == 0)
        now += costs_jitter(&cluster->costs, draw_below(cluster, LONGEST_STALL_NS));
    for (struct packet *packet; (packet = packets_take(&cluster->outbox));) {
        packet->from = worker;
        now += costs_of_frame(&cluster->costs, worker, packet->to, packet->size);
        uint64_t latency = costs_latency(&cluster->costs, worker, packet->to);
        schedule(cluster,
                 (struct happening){.time = now + latency, .packet = packet, .worker = packet->to});
    }
    core->busy_until = now;
    core->is_done = result == STEP_DONE;
    core->is_napping = result == STEP_IDLE;
    core->nap = !core->is_napping ? 0
                : had_mail        ? 4 * MICROSECOND
                                  : min_u64(2 * core->nap + MICROSECOND, LONGEST_NAP_NS);
    if (!core->is_done)
        wake_at(cluster, worker, now + core->nap);
}

static bool waits_for_ports(struct cluster *cluster, struct happening arrival)
{
    struct packet *packet = arrival.packet;
    if (packet->has_queued)
        return false;
    packet->has_queued = true;
    uint64_t wait =
        costs_queue(&cluster->costs, packet->from, packet->to, packet->size, arrival.time);
    arrival.time += wait;
    if (wait > 0)
        schedule(cluster, arrival);
    return wait > 0;
}

static void deliver(struct cluster *cluster, const struct happening *arrival)
{
    struct core *core = &cluster->cores[arrival->worker];
    if (waits_for_ports(cluster, *arrival))
        return;
    if (core->is_done) {
        free(arrival->packet);
        return;
    }
    packets_append(&core->inbox, arrival->packet);
    if (core->is_napping)
        wake_at(cluster, arrival->worker, max_u64(arrival->time, core->busy_until));
    core->is_napping = false;
}

void virtual_cluster_run(const struct scenario *scenario, struct machine_factory factory)
{
    uint32_t count = scenario_worker_count(scenario);
    struct cluster cluster = {
        .scenario = scenario,
        .cores = must_allocate(count, sizeof *cluster.cores),
        .seed = hash_seed(scenario->cluster.seed),
    };
    costs_init(&cluster.costs, scenario, cluster.seed);
    struct wire wire = {.driver = &cluster,
                        .send = send_frame,
                        .frame_limit = frame_limit,
                        .clock = {&cluster, read_clock},
                        .frame_cost_ns = (uint32_t)costs_of_frame(&cluster.costs, 0, count - 1, 0)};
    for (uint32_t i = 0; i < count; i++) {
        cluster.cores[i].machine = factory.create(factory.context, i, wire);
        cluster.cores[i].slowness = (uint32_t)draw_below(&cluster, 16);
        wake_at(&cluster, i, draw_below(&cluster, LONGEST_START_NS));
    }
    while (cluster.count > 0) {
        struct happening happening = take_next(&cluster);
        if (happening.packet)
            deliver(&cluster, &happening);
        else if (happening.serial == cluster.cores[happening.worker].alarm)
            run_step(&cluster, happening.worker, happening.time);
    }
    costs_destroy(&cluster.costs);
    free(cluster.heap);
    free(cluster.cores);
}
