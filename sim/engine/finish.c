/* The `finish` callback of LP types. It runs as a final event that may print and observe, but can
 * cause no other event. Nothing here is on the event path: a send is noticed by what it leaves. */
#include "sim/engine/loop.h"
#include "sim/engine/types/hash.h"

#include <stdlib.h>

#define NO_SENDS "its finish sends an event, but the run is over: it may only print and observe"

struct finisher {
    struct engine *engine;
    uint64_t time;
    struct printer printer; /* the worker's */
    struct event event;     /* of the call under way */
    struct lp **lps;
    uint32_t count, capacity, next, batch_end;
};

/* After every event, and in the order of the LPs' ids. */
static struct key finish_key(uint64_t id)
{
    return (struct key){.time = NEVER - 1, .sent = NEVER, .sender = id};
}

static void print_last(void *printer, const struct key *key, const char *text, size_t size)
{
    const struct printer *own = printer;
    struct key last = finish_key(key->sender);
    own->print(own->context, &last, text, size);
}

static uint64_t refuse_send(void *engine, UNUSED uint32_t worker,
                            UNUSED const struct message *message, UNUSED const void *data,
                            UNUSED bool final)
{
    lw_fail(engine, NO_SENDS);
}

static void list_if_due(struct engine *engine, struct lp *lp, void *context)
{
    struct finisher *finisher = context;
    if (lp->life != LIFE_ALIVE || !engine->behaviours[lp->type].is.finish ||
        (engine->schedule && !groups_lp_lives(engine, lp, finisher->time)))
        return;
    finisher->lps = pool_grow(&engine->pool, (void *)finisher->lps, finisher->count,
                              &finisher->capacity, sizeof(void *));
    finisher->lps[finisher->count++] = lp;
}

static int by_id(const void *a, const void *b)
{
    uint64_t first = (*(struct lp *const *)a)->id, second = (*(struct lp *const *)b)->id;
    return (first > second) - (first < second);
}

struct finisher *finisher_create(struct engine *engine, uint64_t time)
{
    struct finisher *finisher = pool_allocate(&engine->pool, sizeof *finisher);
    *finisher = (struct finisher){.engine = engine, .time = time, .printer = engine->printer};
    engine->printer = (struct printer){&finisher->printer, print_last};
    engine->outlet = (struct outlet){.context = engine, .send = refuse_send};
    engine->halt = (struct halt){0};
    lps_visit(engine, list_if_due, finisher);
    if (finisher->count)
        qsort((void *)finisher->lps, finisher->count, sizeof(void *), by_id);
    return finisher;
}

static void finish_lp(struct finisher *finisher, struct lp *lp)
{
    struct engine *engine = finisher->engine;
    struct event *event = &finisher->event;
    *event = (struct event){.key = finish_key(lp->id), .lp = lp, .kind = EVENT_INIT};
    event->key.time = finisher->time;
    size_t pending = engine->queue.count;
    engine->call.event = event;
    engine->call.running.now = event->key.time;
    engine->call.running.self = lp->id;
    engine->call.running.draw = hash_event(engine->seed, lp->id, &event->key);
    engine->guard.executions++;
    const struct behaviour *behaviour = &engine->behaviours[lp->type];
    void *state = bounds_enter(engine, lp, behaviour->quick_room, NULL);
    engine->guard.in_handler = true;
    behaviour->is.finish(&engine->call.running, state);
    bounds_leave(engine, behaviour, lp, behaviour->quick_room, state);
    engine->guard.in_handler = false;
    if (engine->queue.count != pending)
        lw_fail(&engine->call.running, NO_SENDS);
    if (engine->call.has_deferred)
        run_deferred(engine, lp);
}

static void finish_batch(void *context)
{
    struct finisher *finisher = context;
    while (finisher->next < finisher->batch_end)
        finish_lp(finisher, finisher->lps[finisher->next++]);
}

bool finisher_run(struct finisher *finisher, uint32_t most)
{
    struct engine *engine = finisher->engine;
    finisher->batch_end = (uint32_t)min_u64((uint64_t)finisher->next + most, finisher->count);
    if (!guard_run(engine, finish_batch, finisher)) {
        engine_halt_failed(engine, &finisher->event);
        engine->halt.key = finish_key(finisher->event.lp->id);
        finisher->next = finisher->count;
    }
    return finisher->next == finisher->count;
}
