#include "sim/virtual/crashes.h"

#include "sim/snapshot/recovery.h"
#include "sim/virtual/virtual_disk.h"
#include "sim/worker/worker.h"

#include <stdlib.h>

#define LONGEST_DOWNTIME_NS (4 * MILLISECOND)
#define LONGEST_DISK_DELAY_NS (200 * MICROSECOND)
#define RECOVERY_NS (2 * MILLISECOND) /* about what one takes */
#define LONGEST_FUSE 12

/* A core, and the worker that it runs at present. */
struct berth {
    struct server *server;
    struct wire wire;
    struct worker *worker;
    struct machine machine; /* zero once it is done */
    uint64_t earlier_work;
};

enum server_state {
    SERVER_DOWN,
    SERVER_UP,
    SERVER_ENDED,
};

struct server {
    struct crashes *crashes;
    uint32_t node, running;
    struct berth *berths;
    enum server_state state;
    uint64_t boot_at, serve_at;
    struct virtual_disk drive;
    struct host host;
    struct recovery recovery;
};

struct crashes {
    const struct plan *plan;
    const struct scenario *scenario;
    struct host host;
    struct server *servers;
    struct berth *berths;
    struct fault_rng rng;
    uint32_t count;
    uint64_t crash_at; /* NEVER: not chosen until the nodes have joined */
    bool is_joining, is_over;
    struct outcome outcome;
    size_t output_given;
};

static size_t write_output(void *context, const char *text, size_t size)
{
    bytes_put(&((struct server *)context)->drive.output.bytes, text, size);
    return size;
}

static void cut_output(void *context, uint64_t size)
{
    struct server *server = context;
    struct virtual_disk_file *output = &server->drive.output;
    output->bytes.size = size;
    output->synced = min_u64(output->synced, size);
    server->crashes->is_joining = false;
}

static int sync_output(void *server)
{
    virtual_disk_sync_output(&((struct server *)server)->drive);
    return 0;
}

static void say_nothing(UNUSED void *context, UNUSED const char *message)
{
}

static void show_progress(void *server, const struct progress *progress)
{
    const struct host *host = &((struct server *)server)->crashes->host;
    if (host->show_progress)
        host->show_progress(host->context, progress);
}

static bool is_interrupted(void *server)
{
    const struct host *host = &((struct server *)server)->crashes->host;
    return host->is_interrupted && host->is_interrupted(host->context);
}

static void start_workers(struct server *server, uint64_t now)
{
    struct crashes *crashes = server->crashes;
    struct store_options options = {.plan = crashes->plan,
                                    .disk = virtual_disk_disk(&server->drive),
                                    .node = server->node,
                                    .output_size = server->drive.output.bytes.size,
                                    .context = server,
                                    .sync_output = sync_output,
                                    .say = say_nothing};
    struct error error = {0};
    server->host = (struct host){.context = server,
                                 .nonce = fault_rng_below(&crashes->rng, UINT64_MAX),
                                 .write_output = write_output,
                                 .show_progress = show_progress,
                                 .is_interrupted = is_interrupted,
                                 .store = store_open(&options, &error),
                                 .cut_output = cut_output,
                                 .join_timeout_ns = recovery_patience(&server->recovery, now)};
    CHECK(server->host.store);
    server->state = SERVER_UP;
    crashes->is_joining |= server->node == 0;
    for (; server->running < crashes->scenario->cluster.workers; server->running++) {
        struct berth *berth = &server->berths[server->running];
        berth->worker = worker_create(crashes->plan, &server->host,
                                      (uint32_t)(berth - crashes->berths), berth->wire);
        berth->machine = worker_machine(berth->worker);
    }
}

static uint64_t work_of(const void *self)
{
    const struct berth *berth = self;
    return berth->earlier_work +
           (berth->worker ? worker_machine(berth->worker).work(berth->worker) : 0);
}

static void end_workers(struct server *server)
{
    if (server->state != SERVER_UP)
        return;
    for (uint32_t i = 0; i < server->crashes->scenario->cluster.workers; i++) {
        struct berth *berth = &server->berths[i];
        berth->earlier_work = work_of(berth);
        worker_destroy(berth->worker);
        berth->worker = NULL;
        berth->machine = (struct machine){0};
    }
    server->running = 0;
    store_close(server->host.store, false);
    server->state = SERVER_ENDED;
}

static void cut_power(struct server *server, uint64_t now)
{
    struct fault_rng *rng = &server->crashes->rng;
    server->drive.is_dead = true;
    end_workers(server);
    virtual_disk_crash(&server->drive, rng);
    server->state = SERVER_DOWN;
    server->boot_at = now + fault_rng_below(rng, LONGEST_DOWNTIME_NS);
}

/* One crash in eight takes all nodes, and one in four is followed by another during the recovery.
 */
static void crash(struct server *victim, uint64_t now)
{
    struct crashes *crashes = victim->crashes;
    bool takes_all = fault_rng_below(&crashes->rng, 8) == 0;
    for (uint32_t i = 0; i < crashes->scenario->cluster.node_count; i++) {
        struct server *server = &crashes->servers[i];
        server->drive.fuse = 0;
        if (takes_all || server == victim)
            cut_power(server, now);
    }
    crashes->is_joining = true;
    crashes->crash_at = NEVER;
    if (++crashes->count < crashes->scenario->faults.crashes &&
        fault_rng_below(&crashes->rng, 4) == 0)
        crashes->crash_at = victim->boot_at + fault_rng_below(&crashes->rng, RECOVERY_NS);
}

/* Half the time, the crash is put off so that it can fall between two writes of a disk. */
static void keep_schedule(struct crashes *crashes, uint64_t now)
{
    const struct scenario *scenario = crashes->scenario;
    struct fault_rng *rng = &crashes->rng;
    uint64_t interval = scenario->faults.crash_interval_ns;
    if (crashes->crash_at == NEVER && !crashes->is_joining &&
        crashes->count < scenario->faults.crashes)
        crashes->crash_at = now + fault_rng_below(rng, 2 * interval);
    if (now < crashes->crash_at)
        return;
    struct server *victim = &crashes->servers[fault_rng_below(rng, scenario->cluster.node_count)];
    if (fault_rng_below(rng, 2)) {
        crash(victim, now);
    } else {
        victim->drive.fuse = 1 + (uint32_t)fault_rng_below(rng, LONGEST_FUSE);
        crashes->crash_at = now + interval;
    }
}

static void conclude(struct server *server, uint64_t now)
{
    struct crashes *crashes = server->crashes;
    struct outcome outcome = worker_outcome(server->berths->worker);
    end_workers(server);
    if (server->drive.is_dead) {
        json_decref(outcome.summary);
        crash(server, now);
    } else if (recovery_goes_on(&server->recovery, &outcome, now)) {
        start_workers(server, now);
    } else if (server->node == 0) {
        recovery_end(&server->recovery, &outcome);
        crashes->outcome = outcome;
        crashes->is_over = true;
    }
}

/* What a node does off its pinned cores, and what its operator does. */
static void attend(struct server *server, uint64_t now)
{
    struct crashes *crashes = server->crashes;
    if (server->state == SERVER_UP && server->running == 0) {
        conclude(server, now);
    } else if (server->state == SERVER_UP && now >= server->serve_at) {
        server->serve_at = now + fault_rng_below(&crashes->rng, LONGEST_DISK_DELAY_NS);
        store_serve(server->host.store);
        if (server->drive.is_dead)
            crash(server, now);
    } else if (server->state == SERVER_DOWN
                   ? now >= server->boot_at
                   : server->state == SERVER_ENDED && crashes->is_joining) {
        json_decref(server->recovery.summary);
        server->recovery = recovery_begin(crashes->scenario, crashes->count > 0, now);
        start_workers(server, now);
    }
}

static bool give_output(struct crashes *crashes)
{
    const struct bytes *output = &crashes->servers->drive.output.bytes;
    if (crashes->output_given < output->size)
        crashes->output_given +=
            crashes->host.write_output(crashes->host.context, output->data + crashes->output_given,
                                       output->size - crashes->output_given);
    return crashes->output_given == output->size;
}

static enum step_result step(void *self, uint64_t now)
{
    struct berth *berth = self;
    struct server *server = berth->server;
    if (server->crashes->is_over)
        return give_output(server->crashes) ? STEP_DONE : STEP_IDLE;
    keep_schedule(server->crashes, now);
    attend(server, now);
    enum step_result result =
        berth->machine.step ? berth->machine.step(berth->machine.self, now) : STEP_IDLE;
    if (result != STEP_DONE)
        return result;
    berth->machine = (struct machine){0};
    server->running--;
    return STEP_BUSY;
}

static void receive(void *self, const void *frame, size_t size, uint64_t now)
{
    const struct machine *machine = &((struct berth *)self)->machine;
    if (machine->receive)
        machine->receive(machine->self, frame, size, now);
}

struct machine crashes_machine(struct crashes *crashes, uint32_t worker, struct wire wire)
{
    struct berth *berth = &crashes->berths[worker];
    berth->server = &crashes->servers[worker / crashes->scenario->cluster.workers];
    berth->wire = wire;
    return (struct machine){.self = berth, .receive = receive, .step = step, .work = work_of};
}

struct crashes *crashes_create(const struct plan *plan, const struct host *host)
{
    const struct cluster_settings *cluster = &plan->scenario->cluster;
    struct crashes *crashes = must_allocate(1, sizeof *crashes);
    *crashes = (struct crashes){
        .plan = plan,
        .scenario = plan->scenario,
        .host = *host,
        .servers = must_allocate(cluster->node_count, sizeof *crashes->servers),
        .berths = must_allocate(plan->layout.worker_count, sizeof *crashes->berths),
        .rng.seed = hash_seed(cluster->seed),
        .crash_at = NEVER,
        .is_joining = true,
    };
    for (uint32_t node = 0; node < cluster->node_count; node++)
        crashes->servers[node] =
            (struct server){.crashes = crashes,
                            .node = node,
                            .berths = &crashes->berths[(size_t)node * cluster->workers]};
    return crashes;
}

struct outcome crashes_finish(struct crashes *crashes)
{
    struct outcome outcome = crashes->outcome;
    uint64_t torn_writes = 0, lost_writes = 0;
    for (uint32_t node = 0; node < crashes->scenario->cluster.node_count; node++) {
        struct server *server = &crashes->servers[node];
        end_workers(server);
        torn_writes += server->drive.torn_writes;
        lost_writes += server->drive.lost_writes;
        json_decref(server->recovery.summary);
        virtual_disk_destroy(&server->drive);
    }
    json_t *figures = json_object();
    report_count(figures, "crashes", crashes->count);
    report_count(figures, "torn_writes", torn_writes);
    report_count(figures, "lost_writes", lost_writes);
    json_object_set_new(outcome.summary, "faults", figures);
    free(crashes->berths);
    free(crashes->servers);
    free(crashes);
    return outcome;
}
