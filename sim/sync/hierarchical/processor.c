/* The main loop (figure 1) and the limit on checkpoints (section 4.2). The worker calls the loop's
 * first step, Receive_messages, as frames arrive. */
#include "sim/sync/hierarchical/processor.h"

#include <stdlib.h>

#define LARGEST_SMALL_TREE 32 /* workers */

static bool plan(struct plan *plan, struct error *error)
{
    const struct scenario *scenario = plan->scenario;
    if (scenario->sync.max_checkpoints && !scenario->sync.checkpoint_interval)
        return value_fail(value_find_path(scenario->document, "sync.max_checkpoints"), error,
                          "max_checkpoints needs sync.checkpoint_interval");
    return hierarchical_plan_tree(plan, error);
}

static void meet(struct processor *processor, struct neighbour *neighbour, uint32_t worker)
{
    *neighbour = (struct neighbour){
        .link = endpoint_link(processor->sync.endpoint, worker),
        .output.owns_copies = true,
        .to_withdraw.range = RANGE_EMPTY,
        .to_void.range = RANGE_EMPTY,
    };
    directory_add(&processor->routes, worker, neighbour);
}

static void find_routes(struct processor *processor)
{
    const struct sync_context *sync = &processor->sync;
    uint32_t *below = must_allocate(sync->plan->layout.worker_count, sizeof *below);
    uint32_t count = processor->family.child_count;
    for (uint32_t i = 0; i < count; i++)
        meet(processor, &processor->children[i], below[i] = processor->family.children[i]);
    for (uint32_t next = 0; next < count; next++) {
        struct family family = plan_family(sync->plan, below[next]);
        for (uint32_t i = 0; i < family.child_count; i++)
            directory_add(&processor->routes, below[count++] = family.children[i],
                          processor_toward(processor, below[next]));
    }
    free(below);
}

static void *initialize(const struct sync_context *sync)
{
    struct pool *pool = sync->pool;
    struct processor *processor = pool_allocate(pool, sizeof *processor);
    struct family family = plan_family(sync->plan, sync->self);
    *processor = (struct processor){
        .sync = *sync,
        .lookahead = sync->plan->layout.lookahead,
        .family = family,
        .children = pool_allocate(pool, family.child_count * sizeof(struct neighbour)),
    };
    directory_init(&processor->routes, pool);
    if (family.parent != NO_WORKER) {
        processor->parent = pool_allocate(pool, sizeof(struct neighbour));
        meet(processor, processor->parent, family.parent);
    }
    find_routes(processor);
    throttle_init(&processor->throttle, sync);
    engine_set_outlet(sync->engine, processor_outlet(processor));
    processor_set_global_time(processor, &KEY_FIRST);
    return processor;
}

/* A worker holds one checkpoint record for each interval from its commit bound to its clock: the
 * images that its LPs took in that interval. Returns the time at which it would need one too many.
 * Safe events need none, so the worker that holds global time back is never stopped. */
static uint64_t release_checkpoints(struct processor *processor)
{
    const struct sync_settings *settings = &processor->sync.plan->scenario->sync;
    struct engine *engine = processor->sync.engine;
    uint64_t interval = settings->checkpoint_interval, ceiling;
    uint64_t oldest = min_u64(engine_next_key(engine).time, engine_safe(engine)->time) / interval;
    if (oldest != processor->oldest_checkpoint)
        engine_committed(engine);
    processor->oldest_checkpoint = oldest;
    bool overflows = __builtin_mul_overflow(add_saturating(oldest, settings->max_checkpoints),
                                            interval, &ceiling);
    return overflows ? NEVER : ceiling;
}

/* In a large tree, speculation can flood the root long before any worker sees it undone, and the
 * throttle takes the wait for that root as a reason to go further. So a worker stays within about
 * one recent stride of global time. */
static uint64_t speculation_ceiling(struct processor *processor)
{
    const struct plan *plan = processor->sync.plan;
    if (plan->layout.worker_count <= LARGEST_SMALL_TREE || plan->scenario->sync.optimism)
        return plan->scenario->end;
    uint64_t safe = engine_safe(processor->sync.engine)->time;
    if (safe != processor->last_safe)
        processor->stride = processor->stride / 2 + (safe - processor->last_safe) / 2 + 1;
    processor->last_safe = safe;
    uint64_t reach = add_saturating(processor->stride, processor->stride / 4);
    return min_u64(add_saturating(safe, reach), plan->scenario->end);
}

static uint32_t run_within_checkpoints(struct processor *processor, uint64_t now)
{
    const struct scenario *scenario = processor->sync.plan->scenario;
    struct engine *engine = processor->sync.engine;
    uint64_t ceiling = min_u64(release_checkpoints(processor), speculation_ceiling(processor));
    uint32_t count = throttle_run(&processor->throttle, now, ceiling);
    if (count == 0)
        return 0;
    uint64_t next = engine_next_key(engine).time;
    processor->counters.checkpoint_waits +=
        next >= ceiling && next >= engine_safe(engine)->time && next < scenario->end;
    return count;
}

static bool update_local_state(struct processor *processor, uint64_t now)
{
    const struct scenario *scenario = processor->sync.plan->scenario;
    uint32_t count = scenario->sync.max_checkpoints
                         ? run_within_checkpoints(processor, now)
                         : throttle_run(&processor->throttle, now, speculation_ceiling(processor));
    processor_secondary_rollback(processor);
    return count > 0;
}

static bool step(void *processor, uint64_t now)
{
    bool has_run = update_local_state(processor, now);
    return processor_update_subtree_time(processor) || has_run;
}

static void report(const void *self, json_t *figures)
{
    const struct processor *processor = self;
#define X(name) report_count(figures, #name, processor->counters.name);
    HIERARCHICAL_COUNTERS(X)
#undef X
    report_count(figures, "max_checkpoints_held",
                 engine_counters(processor->sync.engine)->max_checkpoints_held);
    throttle_report(&processor->throttle, figures);
}

const struct protocol hierarchical_protocol = {
    .name = "hierarchical",
    .plan = plan,
    .create = initialize,
    .step = step,
    .record = processor_receive_data_message,
    .time = processor_receive_time,
    .report = report,
};
