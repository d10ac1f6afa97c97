#include "federation.h"

#include "config/config.h"
#include "sim/federate/ambassador.h"
#include "sim/virtual/cluster.h"

#include <sanitizer/common_interface_defs.h>
#include <stdio.h>
#include <stdlib.h>
#include <ucontext.h>

#define STACK_SIZE ((size_t)1 << 20)
#define LONGEST_RUN (60 * SECOND) /* of virtual time */

struct coroutine {
    struct rti *core;
    lw_rti *rti;
    struct machine machine;
    ucontext_t context;
    void *stack;
    uint64_t now, away_until, unlocks;
    bool is_waiting, has_ended;
    struct federate_result *result;
};

static struct {
    struct federation federation;
    struct coroutine coroutines[TEST_FEDERATE_LIMIT], *running;
    ucontext_t cluster;
    const void *cluster_stack;
    size_t cluster_stack_size;
    void (*main_loop)(uint32_t self, const void *context);
    const void *context;
} world;

/* The address sanitizer has to be told of a change of stacks. */
#pragma weak __sanitizer_start_switch_fiber
#pragma weak __sanitizer_finish_switch_fiber

static void arrive(void *fake_stack)
{
    if (__sanitizer_finish_switch_fiber)
        __sanitizer_finish_switch_fiber(fake_stack, world.running ? &world.cluster_stack : NULL,
                                        world.running ? &world.cluster_stack_size : NULL);
}

static void switch_to(struct coroutine *coroutine)
{
    struct coroutine *from = world.running;
    void *fake_stack = NULL;
    if (__sanitizer_start_switch_fiber)
        __sanitizer_start_switch_fiber(from && from->has_ended ? NULL : &fake_stack,
                                       coroutine ? coroutine->stack : world.cluster_stack,
                                       coroutine ? STACK_SIZE : world.cluster_stack_size);
    world.running = coroutine;
    swapcontext(from ? &from->context : &world.cluster,
                coroutine ? &coroutine->context : &world.cluster);
    arrive(fake_stack);
}

static _Noreturn void end_guest(void)
{
    world.running->has_ended = true;
    switch_to(NULL);
    abort();
}

static void run_guest(void)
{
    arrive(NULL);
    world.main_loop(world.running->core->self, world.context);
    end_guest();
}

void drop_dead(void)
{
    free(world.running->rti->declarations);
    free(world.running->rti);
    end_guest();
}

uint64_t virtual_now(void)
{
    return world.running->now;
}

static uint64_t poll_guest(void *self, bool is_waiting)
{
    struct coroutine *coroutine = self;
    coroutine->is_waiting = is_waiting;
    switch_to(NULL);
    return coroutine->now;
}

void compute_for(uint64_t ns)
{
    world.running->away_until = world.running->now + ns;
    poll_guest(world.running, ns > 10 * MICROSECOND);
}

static void do_nothing(UNUSED void *self)
{
}

static void keep_output(UNUSED void *context, const char *text)
{
    char **output = &world.running->result->output, *old = *output;
    *output = must_format("%s%s", old, text);
    free(old);
}

/* A real driver's stand-in may run the RTI whenever the lock is free; so does this, now and then.
 */
static void unlock(void *self)
{
    struct coroutine *coroutine = self;
    if (++coroutine->unlocks % 7 == 0)
        poll_guest(coroutine, false);
}

lw_status lw_rti_join(lw_rti **rti, const lw_federate *federate, size_t federate_size)
{
    struct coroutine *coroutine = world.running;
    *rti = coroutine->rti = ambassador_create(federate, federate_size);
    coroutine->rti->federate.output = keep_output;
    return ambassador_join(
        *rti, coroutine->core,
        (struct rti_driver){coroutine, do_nothing, unlock, poll_guest, do_nothing});
}

static void receive(void *self, const void *frame, size_t size, uint64_t now)
{
    struct coroutine *coroutine = self;
    coroutine->machine.receive(coroutine->core, frame, size, now);
}

static enum step_result step(void *self, uint64_t now)
{
    struct coroutine *coroutine = self;
    CHECK(now < LONGEST_RUN);
    coroutine->now = now;
    coroutine->machine.step(coroutine->core, now);
    if (now >= coroutine->away_until)
        switch_to(coroutine);
    return coroutine->has_ended ? STEP_DONE : coroutine->is_waiting ? STEP_IDLE : STEP_BUSY;
}

static struct machine create(UNUSED void *context, uint32_t self, struct wire wire)
{
    struct coroutine *coroutine = &world.coroutines[self];
    coroutine->core = rti_create(&world.federation, self, 1, wire);
    coroutine->machine = rti_machine(coroutine->core);
    getcontext(&coroutine->context);
    coroutine->stack = reserve_memory(STACK_SIZE);
    coroutine->context.uc_stack = (stack_t){.ss_sp = coroutine->stack, .ss_size = STACK_SIZE};
    makecontext(&coroutine->context, run_guest, 0);
    coroutine->context.uc_stack =
        (stack_t){0}; /* or the sanitizer wipes its shadow at every switch */
    return (struct machine){.self = coroutine, .receive = receive, .step = step};
}

static struct scenario *scenario_for(const char *fed, uint32_t count, const char *const *settings)
{
    char yaml[1024];
    int length =
        sprintf(yaml, "cluster: {port: virtual}\nfederation:\n fed: %s\n federates:\n", fed);
    for (uint32_t i = 0; i < count; i++)
        length += sprintf(yaml + length, "  f%u:\n", i);
    struct error error = {0};
    struct scenario *scenario = scenario_parse(yaml, settings, &error);
    if (!scenario || federation_init(&world.federation, scenario, &error)) {
        fprintf(stderr, "%s\n", error.message);
        abort();
    }
    return scenario;
}

static void collect(struct coroutine *coroutine, struct federate_result *total)
{
    const struct federate_counters *counters = &coroutine->core->counters;
    struct federate_result *result = coroutine->result;
    total->rollbacks += result->rollbacks = counters->rollbacks;
    total->chained_retractions += result->chained_retractions = counters->chained_retractions;
    total->grants_replayed += result->grants_replayed = counters->grants_replayed;
    total->retransmitted += endpoint_counters(coroutine->core->endpoint)->retransmitted;
    rti_destroy(coroutine->core);
    ASAN_UNPOISON_MEMORY_REGION(coroutine->stack, STACK_SIZE);
    release_memory(coroutine->stack, STACK_SIZE);
}

struct federation_result federation_run(const char *fed, uint32_t count,
                                        const char *const *settings,
                                        void (*main_loop)(uint32_t self, const void *context),
                                        const void *context)
{
    struct federation_result result = {0};
    struct scenario *scenario = scenario_for(fed, count, settings);
    world.main_loop = main_loop;
    world.context = context;
    for (uint32_t i = 0; i < count; i++) {
        world.coroutines[i] = (struct coroutine){.result = &result.federates[i]};
        result.federates[i].output = must_format("%s", "");
    }
    virtual_cluster_run(scenario, (struct machine_factory){.create = create});
    for (uint32_t i = 0; i < count; i++)
        collect(&world.coroutines[i], &result.total);
    federation_destroy(&world.federation);
    scenario_destroy(scenario);
    return result;
}

void federation_result_free(struct federation_result *result)
{
    for (size_t i = 0; i < COUNT_OF(result->federates); i++)
        free(result->federates[i].output);
}

bool federation_results_agree(const struct federation_result *a, const struct federation_result *b)
{
    for (size_t i = 0; i < COUNT_OF(a->federates) && a->federates[i].output; i++)
        if (!*a->federates[i].output || strcmp(a->federates[i].output, b->federates[i].output) != 0)
            return false;
    return true;
}
