#include "sim/virtual/crashes.h"

#include "sim/virtual/rack.h"

#include <stdlib.h>

#define LONGEST_DOWNTIME_NS (4 * MILLISECOND)
#define LONGEST_DISK_DELAY_NS (200 * MICROSECOND)
#define RECOVERY_NS (2 * MILLISECOND) /* about what one takes */
#define LONGEST_FUSE 12

static void restart_soon(struct process *process, uint64_t now)
{
    process->state = PROCESS_DOWN;
    process->boot_at = now + fault_rng_below(&process->rack->rng, LONGEST_DOWNTIME_NS);
}

static void cut_power(struct process *process, uint64_t now)
{
    process->drive.is_dead = true;
    process_end_workers(process);
    virtual_disk_crash(&process->drive, &process->rack->rng);
    process->hangs_until = 0;
    restart_soon(process, now);
}

/* One crash in eight takes all nodes, and one in four is followed by another during the recovery.
 */
static void crash(struct process *victim, uint64_t now)
{
    struct rack *rack = victim->rack;
    bool takes_all = fault_rng_below(&rack->rng, 8) == 0;
    cut_power(victim, now);
    for (uint32_t i = 0; i < rack->scenario->cluster.node_count; i++) {
        struct process *process = rack->servers[i].holder;
        process->drive.fuse = 0;
        if (takes_all && process != victim && !rack->servers[i].is_gone)
            cut_power(process, now);
    }
    rack->is_joining = true;
    rack->crash_at = NEVER;
    if (++rack->counters.crashes < rack->scenario->faults.crashes &&
        fault_rng_below(&rack->rng, 4) == 0)
        rack->crash_at = victim->boot_at + fault_rng_below(&rack->rng, RECOVERY_NS);
}

/* Half the time, the crash is put off so that it can fall between two writes of a disk. */
static void keep_schedule(struct rack *rack, uint64_t now)
{
    const struct scenario *scenario = rack->scenario;
    struct fault_rng *rng = &rack->rng;
    uint64_t interval = scenario->faults.crash_interval_ns;
    if (rack->crash_at == NEVER && !rack->is_joining &&
        rack->counters.crashes < scenario->faults.crashes)
        rack->crash_at = now + fault_rng_below(rng, 2 * interval);
    if (now < rack->crash_at)
        return;
    struct server *victim = &rack->servers[fault_rng_below(rng, scenario->cluster.node_count)];
    if (victim->is_gone)
        return;
    if (strays_have_room(rack, victim) && fault_rng_below(rng, 3) == 0) {
        strays_hang(victim, now);
        rack->counters.crashes++;
        rack->crash_at = NEVER;
        rack->is_joining = true;
    } else if (fault_rng_below(rng, 2)) {
        crash(victim->holder, now);
    } else {
        victim->holder->drive.fuse = 1 + (uint32_t)fault_rng_below(rng, LONGEST_FUSE);
        rack->crash_at = now + interval;
    }
}

static void conclude(struct process *process, uint64_t now)
{
    struct rack *rack = process->rack;
    struct server *server = &rack->servers[process->node];
    struct outcome outcome = worker_outcome(process->workers->worker);
    process_end_workers(process);
    survivors_conclude(&process->survivors, &outcome, now);
    if (process->drive.is_dead) {
        crash(process, now);
    } else if (recovery_goes_on(&process->recovery, &outcome, now)) {
        process_start_workers(process, now);
    } else if (process != server->holder) {
        rack->counters.strays_refused += outcome.refused;
    } else if (process->survivors.view.is_left_out) {
        server->is_gone = true;
        rack->counters.nodes_left_out++;
    } else if (outcome.refused && rack->counters.crashes &&
               rack->stray_seen_at >= process->boot_at) {
        restart_soon(process, now); /* it came back to find a stray in its place */
    } else if (process->survivors.rank == 0) {
        rack->leader = process->node;
        recovery_end(&process->recovery, &outcome);
        rack->outcome = outcome;
        rack->is_over = true;
        return;
    }
    json_decref(outcome.summary);
}

/* What a node does off its pinned cores. */
static void attend(struct process *process, uint64_t now)
{
    if (now < process->hangs_until)
        return;
    if (process->state == PROCESS_UP && process->running == 0) {
        conclude(process, now);
    } else if (process->state == PROCESS_UP && now >= process->serve_at) {
        process->serve_at = now + fault_rng_below(&process->rack->rng, LONGEST_DISK_DELAY_NS);
        store_serve(process->host.store);
        if (process->drive.is_dead)
            crash(process, now);
    } else if (process->state == PROCESS_DOWN && now >= process->boot_at) {
        process_boot(process, now);
    }
}

/* What its operator does. */
static void operate(struct rack *rack, struct server *server, uint64_t now)
{
    struct process *stray = server->stray;
    if (stray) {
        rack->stray_seen_at = now;
        if (stray->state == PROCESS_ENDED) {
            process_destroy(stray);
            server->stray = NULL;
        } else {
            strays_promote_if_due(server, now);
        }
    }
    if (server->holder->state == PROCESS_ENDED && rack->is_joining && !server->is_gone) {
        server->holder->state = PROCESS_DOWN;
        server->holder->boot_at = now;
    }
}

static bool give_output(struct rack *rack)
{
    for (enum run_file file = 0; file < RUN_FILE_COUNT; file++) {
        const struct bytes *output = &rack->servers[rack->leader].holder->drive.outputs[file].bytes;
        size_t *given = &rack->output_given[file];
        if (*given < output->size)
            *given += rack->host.write_output(rack->host.context, file, output->data + *given,
                                              output->size - *given);
        if (*given < output->size)
            return false;
    }
    return true;
}

/* And the core's number within it. */
static struct server *server_of(const struct rack_core *core, uint32_t *index)
{
    const struct rack *rack = core->rack;
    uint32_t worker = (uint32_t)(core - rack->cores);
    *index = worker % rack->scenario->cluster.workers;
    return &rack->servers[worker / rack->scenario->cluster.workers];
}

static enum step_result step(void *self, uint64_t now)
{
    struct rack *rack = ((struct rack_core *)self)->rack;
    if (rack->is_over)
        return give_output(rack) ? STEP_DONE : STEP_IDLE;
    uint32_t index;
    struct server *server = server_of(self, &index);
    rack->now = now;
    keep_schedule(rack, now);
    losses_keep_schedule(rack, now);
    strays_keep_schedule(rack, now);
    operate(rack, server, now);
    attend(server->holder, now);
    enum step_result result = process_step(server->holder, index, now);
    if (!server->stray || rack->is_over)
        return result;
    attend(server->stray, now);
    return process_step(server->stray, index, now) == STEP_BUSY ? STEP_BUSY : result;
}

static void receive(void *self, const void *frame, size_t size, uint64_t now)
{
    uint32_t index;
    struct server *server = server_of(self, &index);
    process_receive(server->holder, index, frame, size, now);
    if (server->stray)
        process_receive(server->stray, index, frame, size, now);
}

static uint64_t work_of(const void *self)
{
    const struct rack_core *core = self;
    uint32_t index;
    const struct server *server = server_of(core, &index);
    return core->earlier_work + process_work(server->holder, index) +
           process_work(server->stray, index);
}

static void send_unless_cut(void *self, uint32_t to, const void *frame, size_t size)
{
    const struct rack_core *core = self;
    if (losses_let_through(core->rack, (uint32_t)(core - core->rack->cores), to))
        core->driver_wire.send(core->driver_wire.driver, to, frame, size);
}

static size_t frame_limit(void *self, uint32_t to)
{
    const struct rack_core *core = self;
    return core->driver_wire.frame_limit(core->driver_wire.driver, to);
}

struct machine crashes_machine(struct rack *rack, uint32_t worker, struct wire wire)
{
    struct rack_core *core = &rack->cores[worker];
    *core = (struct rack_core){.rack = rack, .wire = wire, .driver_wire = wire};
    core->wire.driver = core;
    core->wire.send = send_unless_cut;
    core->wire.frame_limit = frame_limit;
    return (struct machine){.self = core, .receive = receive, .step = step, .work = work_of};
}

struct rack *crashes_create(const struct plan *plan, const struct host *host)
{
    const struct cluster_settings *cluster = &plan->scenario->cluster;
    struct rack *rack = must_allocate(1, sizeof *rack);
    *rack = (struct rack){
        .plan = plan,
        .scenario = plan->scenario,
        .host = *host,
        .servers = must_allocate(cluster->node_count, sizeof *rack->servers),
        .cores = must_allocate(plan->layout.worker_count, sizeof *rack->cores),
        .rng.seed = hash_seed(cluster->seed),
        .crash_at = NEVER,
        .stray_at = NEVER,
        .loss_at = NEVER,
        .is_joining = true,
    };
    for (uint32_t node = 0; node < cluster->node_count; node++)
        rack->servers[node].holder = process_create(rack, node, 0);
    return rack;
}

struct outcome crashes_finish(struct rack *rack)
{
    struct outcome outcome = rack->outcome;
    for (uint32_t node = 0; node < rack->scenario->cluster.node_count; node++) {
        process_destroy(rack->servers[node].holder);
        process_destroy(rack->servers[node].stray);
    }
    json_t *figures = json_object();
#define X(name) report_count(figures, #name, rack->counters.name);
    RACK_COUNTERS(X)
#undef X
    json_object_set_new(outcome.summary, "faults", figures);
    free(rack->cores);
    free(rack->servers);
    free(rack);
    return outcome;
}
