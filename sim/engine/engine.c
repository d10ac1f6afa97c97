/* An engine's beginning and end. */
#include "sim/engine/core/image.h"
#include "sim/engine/loop.h"
#include "sim/engine/types/hash.h"
#include "sim/stats/stats.h"

#include <stdlib.h>
#include <xxhash.h>

#define GIB ((size_t)1 << 30)

/* A type whose state lies outside Linewarp, or whose handler has effects there, keeps its saving.
 */
static struct behaviour behaviour_of(const lw_lp_type *type, enum saving_choice choice)
{
    lw_saving saving = type->saving;
    if (saving != LW_SAVE_CALLBACKS && choice == SAVING_COPY)
        saving = LW_SAVE_COPY;
    if (saving != LW_SAVE_CALLBACKS && choice == SAVING_PERIODIC && !type->own_undo_items)
        saving = LW_SAVE_PERIODIC;
    bool by_image = saving == LW_SAVE_PERIODIC || saving == LW_SAVE_CALLBACKS;
    return (struct behaviour){
        .is = *type,
        .copy_size = saving == LW_SAVE_COPY ? round_up(type->state_size, LP_ALIGNMENT) : 0,
        .is_plain = !by_image && !type->commit && !type->own_undo_items,
        .is_announced = type->commit != NULL,
        .by_image = by_image,
    };
}

/* The budget is soft: other workers' speculation, and a single large event, may overrun it. */
static void reserve_budget(struct engine *engine, size_t budget)
{
    engine->loop.budget = engine->loop.audit_at = budget;
    engine->guard.call_limit = engine->guard.pool_limit = 2 * budget + GIB;
    pool_init(&engine->pool, 4 * engine->guard.pool_limit);
    if (can_afford_fences(engine->layout))
        pool_fence(&engine->pool);
    size_t capacity = budget + HISTORY_SLACK;
    char *start = reserve_memory(capacity + HISTORY_SLACK);
    engine->history = (struct history){.start = start,
                                       .top = start,
                                       .oldest = start,
                                       .trim_at = start,
                                       .sweep_at = start,
                                       .capacity = capacity,
                                       .coast = run_coasting};
}

static void add_to_tally(void *tally, const struct observation *observation)
{
    tally_add(tally, observation);
}

/* A worker is silent during a handler. Where others would take it for dead, the handler has to be
 * named first. Elsewhere the limit is only there to end a loop. */
static uint64_t handler_limit(const struct layout *layout, const struct scenario *scenario)
{
    uint64_t timeout = min_u64(scenario->cluster.timeout_ns, NEVER / 8);
    bool is_awaited = layout->worker_count > 1 && scenario->cluster.nodes[0].port != PORT_VIRTUAL;
    return max_u64(is_awaited ? timeout / 2 : 6 * timeout, SECOND / 2);
}

struct engine *engine_create(const struct layout *layout, const struct scenario *scenario,
                             uint32_t worker, struct printer printer)
{
    const struct model *model = layout->model;
    struct engine *engine = reserve_memory(sizeof *engine);
    engine->call.running = (lw_lp){.lp_count = model->lp_count, .shared = model->shared};
    engine->seed = hash_seed(scenario->seed);
    engine->loop.end = engine->loop.scenario_end = scenario->end;
    engine->loop.held_for_cut = engine->loop.held_for_output = NEVER;
    engine->loop.cut = NEVER;
    engine->loop.first_stop = KEY_NEVER;
    engine->layout = layout;
    engine->model = model;
    engine->worker = worker;
    engine->settings = scenario->sync;
    engine->guard.handler_ns = handler_limit(layout, scenario);
    engine->printer = printer;
    reserve_budget(engine, scenario->cluster.memory);
    queue_init(&engine->queue, scenario->sync.scheduler, &engine->pool);
    pool_init(&engine->tally_pool, 4 * GIB);
    engine->tally = tally_create(model->stats, &engine->tally_pool);
    engine->observe = add_to_tally;
    engine->observer = engine->tally;
    engine->behaviours = must_allocate(model->type_count, sizeof *engine->behaviours);
    engine->schedule = group_schedule_create(model, &engine->pool);

    for (uint32_t i = 0; i < model->type_count; i++) {
        engine->behaviours[i] = behaviour_of(&model->types[i].is, scenario->sync.saving);
        engine->behaviours[i].is_plain &= !engine->schedule;
    }
    bounds_init(engine);
    lps_create(engine);
    groups_schedule_inits(engine);
    return engine;
}

/* Undoing gives the model's own undo items their one call. */
static void give_up_speculation(struct engine *engine)
{
    engine_committed(engine);
    engine->loop.is_finishing = true;
    roll_back_all(engine);
}

void engine_destroy(struct engine *engine)
{
    engine->meter.stopwatch.is_running = false; /* the driver that lent the clock may be gone */
    give_up_speculation(engine);
    lps_destroy(engine);
    tally_destroy(engine->tally);
    free(engine->behaviours);
    free(engine->guard.loans);
    release_memory(engine->history.start, engine->history.capacity + HISTORY_SLACK);
    pool_destroy(&engine->tally_pool);
    pool_destroy(&engine->pool);
    release_memory(engine, sizeof *engine);
}

static void add_to_digest(struct engine *engine, struct lp *lp, void *context)
{
    struct engine_result *result = context;
    if (lp->life != LIFE_ALIVE)
        return;
    struct image *image = image_take(engine, lp);
    result->digest +=
        XXH3_64bits_withSeed(image->bytes, image->size, hash_mix(lp->id ^ HASH_0, HASH_1));
    image_free(engine, image);
}

static bool note_pending(void *context, struct event *event)
{
    struct engine *engine = context;
    if (!engine->loop.has_pending)
        engine->loop.has_pending = !event_is_void(event) && !groups_init_is_stale(engine, event);
    return true;
}

struct engine_result engine_finish(struct engine *engine)
{
    /* The peak is noted before each batch, and a short run may have had only one. */
    engine->counters.peak_memory = max_u64(engine->counters.peak_memory, memory_in_use(engine));
    give_up_speculation(engine);
    struct engine_result result = {.digest = engine->loop.digest,
                                   .last_time = engine->loop.last_time};
    lps_visit(engine, add_to_digest, &result);
    queue_filter(&engine->queue, note_pending, engine);
    result.has_pending = engine->loop.has_pending;
    engine->loop.end = 0;
    return result;
}

void engine_set_outlet(struct engine *engine, struct outlet outlet)
{
    engine->outlet = outlet;
}

void engine_watch(struct engine *engine, struct watcher watcher)
{
    engine->watcher = watcher;
    if (watcher.observation) {
        engine->observe = watcher.observation;
        engine->observer = watcher.context;
    }
    for (uint32_t i = 0; watcher.event && i < engine->model->type_count; i++) {
        engine->behaviours[i].is_plain = false;
        engine->behaviours[i].is_announced = true;
    }
}

void engine_set_safe(struct engine *engine, const struct key *bound)
{
    key_raise(&engine->loop.safe, bound);
    engine_set_quiet(engine, bound->time);
}

void engine_set_quiet(struct engine *engine, uint64_t time)
{
    engine->loop.final_before = max_u64(engine->loop.final_before, time);
}

const struct key *engine_safe(const struct engine *engine)
{
    return &engine->loop.safe;
}

uint64_t engine_clock(const struct engine *engine)
{
    return engine->call.running.now;
}

bool engine_has_started(const struct engine *engine)
{
    return has_started(engine);
}

const struct halt *engine_halt(const struct engine *engine)
{
    return &engine->halt;
}

const struct engine_counters *engine_counters(const struct engine *engine)
{
    return &engine->counters;
}

struct tally *engine_tally(struct engine *engine)
{
    return engine->tally;
}
