/* The records and TIME values of every protocol, and those of the workers themselves. A small run
 * goes its way, but for the frames whose content the input changes under a good tag.
 *
 * A well-formed lie about time cannot be told from the truth when it arrives. It may spoil the run,
 * or stop it at one of the simulator's checks of causality, but it must not spoil memory. */
#include "fuzz.h"

#include "config/config.h"
#include "proto/frame_auth.h"
#include "sim/simulation.h"
#include "sim/virtual/cluster.h"

#include <setjmp.h>
#include <string.h>

#define MOST_STEPS 4000 /* nonsense may well keep a run from ending */

const unsigned fuzz_quick_runs = 200;

static const char *const protocols[][3] = {
    {"sync={protocol: timewarp}"},
    {"sync={protocol: timewarp, cancellation: lazy, saving: periodic, direct_peers: 1}"},
    {"sync={protocol: hierarchical, tree: chain}"},
    {"sync={protocol: hctw}"},
    {"sync={protocol: hctw, clusters: 2x2}"},
    {"sync={protocol: phased, global_every: 2}"},
    /* A crash that never comes gives each node a disk for its snapshots. */
    {"snapshots.every=20us", "faults={crashes: 1, crash_interval: 1h}"},
};

static const char yaml[] =
    "model: {name: queueing, shape: torus, size: 9, travel: 2ns, trace: true,"
    "        station: {service: 10ns, customers: 2}}\n"
    "end: 40ns\nprofile: {slices: 2}\n"
    "cluster: {nodes: 2, workers: 2, port: virtual, memory: 1MiB}\n";

static struct {
    struct input script;
    uint64_t frames_to_spare, steps;
    struct machine_factory factory;
    struct wire wire;
    struct machine machine;
    jmp_buf stop;
    bool is_stopped;
} run;

_Noreturn void __real_check_failed(const char *condition, const char *file, int line);

/* The linker puts this in the place of check_failed(). */
_Noreturn void __wrap_check_failed(const char *condition, const char *file, int line)
{
    if (!strstr(condition, "key_less") && !strstr(condition, "copy->via"))
        __real_check_failed(condition, file, line);
    run.is_stopped = true;
    longjmp(run.stop, 1);
}

static void send_tampered(void *driver, uint32_t to, const void *frame, size_t size)
{
    _Alignas(struct link_head) uint8_t copy[FRAME_LIMIT];
    const struct link_head *head = memcpy(copy, frame, size);
    if (head->frame.kind == FRAME_LINK && (head->data_size || head->time_count) &&
        input_size(run.script) && run.frames_to_spare-- == 0) {
        input_damage(&run.script, copy + sizeof *head, size - sizeof *head - FRAME_TAG);
        frame_auth_tag(&(struct frame_auth){0}, copy, size - FRAME_TAG);
        run.frames_to_spare = input_take(&run.script, 1);
    }
    run.wire.send(driver, to, copy, size);
}

static void receive_until_stopped(void *self, const void *frame, size_t size, uint64_t now)
{
    if (setjmp(run.stop) == 0 && !run.is_stopped)
        run.machine.receive(self, frame, size, now);
}

static enum step_result step_until_stopped(void *self, uint64_t now)
{
    run.is_stopped |= ++run.steps > MOST_STEPS;
    if (setjmp(run.stop) == 0 && !run.is_stopped)
        return run.machine.step(self, now);
    return STEP_DONE;
}

static struct machine create_tampered(UNUSED void *context, uint32_t worker, struct wire wire)
{
    run.wire = wire;
    wire.send = send_tampered;
    struct machine machine = run.machine = run.factory.create(run.factory.context, worker, wire);
    machine.receive = receive_until_stopped;
    machine.step = step_until_stopped;
    return machine;
}

static size_t drop_output(UNUSED void *context, UNUSED enum run_file file, UNUSED const char *text,
                          size_t size)
{
    return size;
}

bool fuzz_one(struct input input)
{
    static struct scenario *scenarios[COUNT_OF(protocols)];
    static struct plan *plans[COUNT_OF(protocols)];
    size_t choice = input_take(&input, 1) % COUNT_OF(protocols);
    if (!plans[choice]) {
        struct error error = {0};
        CHECK(scenarios[choice] = scenario_parse(yaml, protocols[choice], &error));
        CHECK(plans[choice] = plan_create(scenarios[choice], &error));
    }
    scenarios[choice]->cluster.seed = input_take(&input, 1) % 8;
    run.frames_to_spare = input_take(&input, 1);
    run.script = input;
    run.steps = 0;
    run.is_stopped = false;

    struct simulation *simulation =
        simulation_create(plans[choice], &(struct host){.nonce = 1, .write_output = drop_output});
    run.factory = simulation_factory(simulation);
    virtual_cluster_run(scenarios[choice], (struct machine_factory){.create = create_tampered});
    struct outcome outcome = simulation_finish(simulation);
    json_decref(outcome.summary);
    return !run.is_stopped && outcome.reason != STOP_FAILED;
}
