/* One node's process on the virtual cluster: what runtime/ does for a real one. */
#include "sim/virtual/rack.h"

#include "proto/frame.h"

#include <stdlib.h>

static size_t write_output(void *context, enum run_file file, const char *text, size_t size)
{
    bytes_put(&((struct process *)context)->drive.outputs[file].bytes, text, size);
    return size;
}

static void cut_output(void *context, const uint64_t sizes[RUN_FILE_COUNT])
{
    struct process *process = context;
    virtual_disk_cut_output(&process->drive, sizes);
    process->rack->is_joining = false;
    process->rack->has_begun = true;
    process->rack->leader = process->node;
}

static int sync_output(void *process)
{
    virtual_disk_sync_output(&((struct process *)process)->drive);
    return 0;
}

static void say_nothing(UNUSED void *context, UNUSED const char *message)
{
}

static void show_progress(void *process, const struct progress *progress)
{
    const struct host *host = &((struct process *)process)->rack->host;
    if (host->show_progress)
        host->show_progress(host->context, progress);
}

static bool is_interrupted(void *process)
{
    const struct host *host = &((struct process *)process)->rack->host;
    return host->is_interrupted && host->is_interrupted(host->context);
}

static uint32_t worker_count(const struct process *process)
{
    return process->rack->scenario->cluster.workers;
}

static struct rack_core *core_of(const struct process *process, uint32_t index)
{
    return &process->rack->cores[process->node * worker_count(process) + index];
}

struct process *process_create(struct rack *rack, uint32_t node, uint64_t boot_at)
{
    size_t workers = rack->scenario->cluster.workers * sizeof(struct process_worker);
    struct process *process = must_allocate(1, sizeof *process + workers);
    *process = (struct process){.rack = rack,
                                .plan = rack->plan,
                                .node = node,
                                .site = 2 * ++rack->sites,
                                .boot_at = boot_at};
    return process;
}

void process_destroy(struct process *process)
{
    if (!process)
        return;
    process_end_workers(process);
    process->rack->counters.torn_writes += process->drive.torn_writes;
    process->rack->counters.lost_writes += process->drive.lost_writes;
    json_decref(process->recovery.summary);
    survivors_destroy(&process->survivors);
    membership_destroy(&process->membership);
    virtual_disk_destroy(&process->drive);
    free(process);
}

void process_boot(struct process *process, uint64_t now)
{
    struct rack *rack = process->rack;
    json_decref(process->recovery.summary);
    process->recovery = recovery_begin(rack->scenario, rack->has_begun, now);
    survivors_destroy(&process->survivors);
    membership_destroy(&process->membership);
    membership_init(&process->membership, rack->plan->layout.worker_count, process->site, now);
    survivors_init(&process->survivors, process->plan, &process->membership, process->node);
    process_start_workers(process, now);
}

void process_start_workers(struct process *process, uint64_t now)
{
    struct rack *rack = process->rack;
    struct survivors *survivors = &process->survivors;
    struct error error = {0};
    CHECK(survivors_prepare(survivors, rack->has_begun, now, &error));
    if (survivors->has_changed && process->node > 0)
        virtual_disk_cut_output(&process->drive, (const uint64_t[RUN_FILE_COUNT]){0});
    struct store_options options = {.plan = survivors->plan,
                                    .disk = virtual_disk_disk(&process->drive),
                                    .node = survivors->rank,
                                    .membership = &process->membership,
                                    .context = process,
                                    .sync_output = sync_output,
                                    .say = say_nothing};
    virtual_disk_output_sizes(&process->drive, options.output_sizes);
    process->host = (struct host){.context = process,
                                  .nonce = fault_rng_below(&rack->rng, UINT64_MAX),
                                  .write_output = write_output,
                                  .show_progress = show_progress,
                                  .is_interrupted = is_interrupted,
                                  .store = store_open(&options, &error),
                                  .cut_output = cut_output,
                                  .join_timeout_ns = recovery_patience(&process->recovery, now),
                                  .membership = &process->membership};
    CHECK(process->host.store);
    process->state = PROCESS_UP;
    rack->is_joining |= process == rack->servers[rack->leader].holder;
    for (uint32_t i = 0; i < worker_count(process); i++) {
        struct worker *worker =
            worker_create(survivors->plan, &process->host,
                          survivors->rank * worker_count(process) + i, core_of(process, i)->wire);
        process->workers[i] = (struct process_worker){worker, worker_machine(worker)};
    }
    process->running = worker_count(process);
}

uint64_t process_work(const struct process *process, uint32_t index)
{
    struct worker *worker = process ? process->workers[index].worker : NULL;
    return worker ? worker_machine(worker).work(worker) : 0;
}

void process_end_workers(struct process *process)
{
    if (process->state != PROCESS_UP)
        return;
    for (uint32_t i = 0; i < worker_count(process); i++) {
        core_of(process, i)->earlier_work += process_work(process, i);
        worker_destroy(process->workers[i].worker);
        process->workers[i] = (struct process_worker){0};
    }
    process->running = 0;
    store_close(process->host.store, false);
    process->state = PROCESS_ENDED;
}

/* Within a node frames go by rings, which no other process shares. */
static bool is_of_twin(const struct process *process, const char *frame, size_t size)
{
    struct byte_reader rest = {frame, frame + size};
    struct greeting greeting;
    struct claim claim;
    return reader_get(&rest, &greeting, sizeof greeting) && greeting.frame.kind == FRAME_GREETING &&
           greeting.frame.from / worker_count(process) == process->survivors.rank &&
           reader_get(&rest, &claim, sizeof claim) && claim.site != process->membership.site;
}

void process_receive(struct process *process, uint32_t index, const void *frame, size_t size,
                     uint64_t now)
{
    const struct machine *machine = &process->workers[index].machine;
    if (machine->receive && now >= process->hangs_until && !is_of_twin(process, frame, size))
        machine->receive(machine->self, frame, size, now);
}

enum step_result process_step(struct process *process, uint32_t index, uint64_t now)
{
    struct machine *machine = &process->workers[index].machine;
    if (!machine->step || now < process->hangs_until)
        return STEP_IDLE;
    const struct worker *worker = process->workers[index].worker;
    bool was_joining = worker->phase == PHASE_JOINING;
    enum step_result result = machine->step(machine->self, now);
    if (was_joining && worker->phase == PHASE_RUNNING) {
        process->epoch = endpoint_epoch(worker->sync.endpoint);
        losses_check_quorum(process, now);
    }
    if (result != STEP_DONE)
        return result;
    *machine = (struct machine){0};
    process->running--;
    return STEP_BUSY;
}
