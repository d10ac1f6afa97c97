/* What a handler calls: sends, timers, memory, output, statistics and groups. Each call takes
 * effect at once if the running event is final, adds an item to the open step if it is speculative,
 * and touches only the LP's own state while coasting. So a model never needs to know which it is.
 */
#pragma once

#include "sim/engine/guard/bounds.h"
#include "sim/engine/history/history.h"

/* Every call that changes the engine starts here, where failing is still harmless. */
static inline struct engine *begin_call(lw_lp *lp)
{
    struct engine *engine = engine_of(lp);
    if (UNLIKELY(engine->pool.used >= engine->guard.call_limit))
        guard_check_call(engine);
    return engine;
}

/* send.c */
struct key send_key(struct engine *engine, lw_time delay);
void send_message(struct engine *engine, uint32_t worker, const struct message *message,
                  const void *data);
void check_payload(struct engine *engine, const void *data, size_t size);
uint32_t check_route(struct engine *engine, lw_id to, lw_time delay); /* gives `to`'s worker */

/* create.c */
void begin_birth(struct engine *engine, const struct event *birth);

/* stop.c */
#define STOP_REQUEST_SIZE 1 /* tells a request on its way to worker 0 from other broadcasts */
void stop_relay(struct engine *engine, const struct event *request);

/* memory.c */
lw_ref memory_allocate(struct engine *engine, size_t size, uint8_t zone);
lw_ref memory_attach(struct engine *engine, struct lp *lp, struct block *block);
struct block *memory_detach(struct engine *engine, struct lp *lp, lw_ref ref);

/* timers.c */
bool timer_is_live(const struct event *event);

/* effects.c: what had to wait for the handler to return. */
void run_deferred(struct engine *engine, struct lp *lp);

/* groups.c */
void groups_check_send(struct engine *engine, lw_id to, lw_time delay);
