/* The workers of one process. */
#include "base/stage.h"
#include "sim/virtual/crashes.h"
#include "sim/worker/worker.h"

#include <stdlib.h>

struct simulation {
    const struct plan *plan;
    struct host host;
    struct worker **workers; /* NULL for those of other processes */
    struct rack *crashes;    /* if set, it makes and ends all workers itself */
};

struct simulation *simulation_create(const struct plan *plan, const struct host *host)
{
    struct simulation *simulation = must_allocate(1, sizeof *simulation);
    *simulation = (struct simulation){
        .plan = plan,
        .host = *host,
        .workers = must_allocate(plan->layout.worker_count, sizeof(void *)),
        .crashes = scenario_has_crashes(plan->scenario) ? crashes_create(plan, host) : NULL,
    };
    return simulation;
}

static struct machine create_machine(void *context, uint32_t index, struct wire wire)
{
    struct simulation *simulation = context;
    stage_set("making the workers' LPs and running them", 0, 0);
    if (simulation->crashes)
        return crashes_machine(simulation->crashes, index, wire);
    const struct membership *membership = simulation->host.membership;
    if (membership && membership->view)
        index = view_worker(membership->view, index, simulation->plan->scenario->cluster.workers);
    simulation->workers[index] = worker_create(simulation->plan, &simulation->host, index, wire);
    return worker_machine(simulation->workers[index]);
}

struct machine_factory simulation_factory(struct simulation *simulation)
{
    return (struct machine_factory){simulation, create_machine};
}

struct outcome simulation_finish(struct simulation *simulation)
{
    struct outcome outcome = {.reason = STOP_FAILED};
    if (simulation->crashes)
        outcome = crashes_finish(simulation->crashes);
    bool is_first = true;
    for (uint32_t i = 0; i < simulation->plan->layout.worker_count; i++) {
        struct worker *worker = simulation->workers[i];
        if (!worker)
            continue;
        if (is_first)
            outcome = worker_outcome(worker);
        is_first = false;
        worker_destroy(worker);
    }
    free(simulation->workers);
    free(simulation);
    return outcome;
}

static void print_nothing(UNUSED void *context, UNUSED const struct key *key,
                          UNUSED const char *text, UNUSED size_t size)
{
}

bool simulation_verify(const struct plan *plan, const struct host *host, uint64_t *events,
                       struct error *error)
{
    const uint32_t batch = 1024;
    uint32_t *worker_of = must_allocate(plan->model->lp_count, sizeof *worker_of);
    struct layout layout;
    bool is_laid_out = layout_init(&layout, plan->model, worker_of, 1, error);
    free(worker_of);
    if (is_laid_out) {
        struct scenario scenario = *plan->scenario;
        scenario.sync.cancellation = CANCEL_AGGRESSIVE;
        struct engine *engine =
            engine_create(&layout, &scenario, 0, (struct printer){.print = print_nothing});
        while (engine_verify(engine, batch) > 0)
            if (host->is_interrupted && host->is_interrupted(host->context))
                break;
        *events = engine_counters(engine)->committed;
        if (engine_halt(engine)->cause == HALT_FAILED)
            *error = engine_halt(engine)->error;
        engine_destroy(engine);
    }
    layout_destroy(&layout);
    return !has_failed(error);
}
