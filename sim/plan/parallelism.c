#include "sim/plan/parallelism.h"

#include "sim/engine/loop.h"
#include "sim/sync/protocol.h"

#include <stdlib.h>

#define BATCH 256

/* The steps in the longest chain that ends here. */
struct depth {
    uint32_t free, placed;
};

struct analysis {
    struct engine *engine;
    const struct layout *placement;
    struct depth *in_pool; /* of each event's cause and each created LP, by its address */
    struct depth *of_lp;   /* of set-up */
    uint32_t *of_worker;
    struct parallelism result;
};

static size_t pool_table_size(const struct engine *engine)
{
    return (size_t)(engine->pool.end - engine->pool.start) / CACHE_LINE * sizeof(struct depth);
}

/* No two events, or cold parts of LPs, begin within a cache line's length of each other. */
static struct depth *depth_at(const struct analysis *analysis, const void *block)
{
    static_assert(sizeof(struct lp_cold) >= CACHE_LINE, "it needs a place of its own");
    return &analysis->in_pool[((const char *)block - analysis->engine->pool.start) / CACHE_LINE];
}

/* Speculation is used for its list of the event's sends. */
static void run_and_follow(struct analysis *analysis, struct event *event)
{
    struct engine *engine = analysis->engine;
    struct lp *lp = event->lp;
    struct depth *own =
        lp->id < CREATED_LP ? &analysis->of_lp[lp->id] : depth_at(analysis, lp->cold);
    uint32_t *worker = &analysis->of_worker[layout_worker(analysis->placement, lp->id)];
    struct depth cause = event->kind == EVENT_INIT ? (struct depth){0} : *depth_at(analysis, event);
    uint32_t before = lp->life == LIFE_ALIVE ? own->free : 0;
    run_speculative(engine, event);
    bool counts = lp->last->flags & STEP_COUNTS;
    if (counts || event->kind == EVENT_INIT) {
        *own = (struct depth){(uint32_t)max_u64(cause.free, before) + counts,
                              (uint32_t)max_u64(cause.placed, *worker) + counts};
        *worker = own->placed;
        analysis->result.critical_path = max_u64(analysis->result.critical_path, own->free);
        analysis->result.placed_path = max_u64(analysis->result.placed_path, own->placed);
    }
    FOR_EACH_ITEM(item, lp->last)
        if (item->kind == ITEM_SENT)
            *depth_at(analysis, item->event) = *own;
    commit_lp(engine, lp);
    history_clear(&engine->history);
}

static void run_some(void *context)
{
    struct analysis *analysis = context;
    struct engine *engine = analysis->engine;
    for (uint32_t count = 0; count < BATCH && !analysis->result.is_whole; count++) {
        struct event *event = take_next_event(engine);
        if (!event) {
            analysis->result.is_whole = true;
        } else if (event->kind == EVENT_BROADCAST) {
            broadcast_apply(engine, event);
            event_free(engine, event);
        } else {
            run_and_follow(analysis, event);
        }
    }
}

static void run_guarded(struct analysis *analysis)
{
    struct engine *engine = analysis->engine;
    budget_keep(engine);
    if (!guard_run(engine, run_some, analysis)) {
        const struct event *event = engine->call.event;
        abandon_step(engine);
        engine_halt_failed(engine, event);
    }
}

static void print_nothing(UNUSED void *context, UNUSED const struct key *key,
                          UNUSED const char *text, UNUSED size_t size)
{
}

static struct parallelism analyse(struct engine *engine, const struct layout *placement,
                                  const struct host *host, uint64_t most_events)
{
    struct analysis analysis = {
        .engine = engine,
        .placement = placement,
        .in_pool = reserve_memory(pool_table_size(engine)),
        .of_lp = must_allocate(engine->model->lp_count, sizeof *analysis.of_lp),
        .of_worker = must_allocate(placement->worker_count, sizeof *analysis.of_worker),
    };
    for (uint32_t i = 0; i < engine->model->type_count; i++)
        engine->behaviours[i].is.commit = NULL;
    while (!analysis.result.is_whole && engine->counters.committed < most_events &&
           !(host->is_interrupted && host->is_interrupted(host->context)))
        run_guarded(&analysis);
    analysis.result.events = engine->counters.committed;
    analysis.result.ticks = engine->loop.last_time;
    if (engine->halt.cause == HALT_FAILED) {
        analysis.result.problem = engine->halt.error;
        analysis.result.is_whole = false;
    }
    release_memory(analysis.in_pool, pool_table_size(engine));
    free(analysis.of_lp);
    free(analysis.of_worker);
    return analysis.result;
}

struct parallelism parallelism_measure(const struct plan *plan, const struct host *host,
                                       uint64_t most_events)
{
    const struct model *model = plan->model;
    struct parallelism result = {0};
    for (uint32_t i = 0; i < model->type_count; i++)
        if (model->types[i].is.own_undo_items)
            fail(&result.problem, "the LP type '%s' has effects outside its state",
                 model->types[i].is.name);
    uint32_t *worker_of = must_allocate(model->lp_count, sizeof *worker_of);
    struct layout layout;
    if (layout_init(&layout, model, worker_of, 1, &result.problem) &&
        !has_failed(&result.problem)) {
        struct scenario scenario = *plan->scenario;
        scenario.sync.cancellation = CANCEL_AGGRESSIVE;
        struct engine *engine =
            engine_create(&layout, &scenario, 0, (struct printer){.print = print_nothing});
        result = analyse(engine, &plan->layout, host, most_events);
        engine_destroy(engine);
    }
    free(worker_of);
    layout_destroy(&layout);
    return result;
}
