/* A timer is a block in its LP's memory, and an event that names the block. Retracting frees the
 * block, and the event then finds nothing: so rollback and snapshots need no word about timers. */
#include "sim/engine/calls/calls.h"

static lw_ref timer_ref(lw_timer timer)
{
    return (lw_ref)timer;
}

static bool is_set(const struct lp *lp, lw_timer timer)
{
    const struct block *block = memory_find(lp, timer_ref(timer));
    return block && block->timer && block->timer == timer >> 32;
}

lw_timer lw_schedule(lw_lp *lp, lw_time delay, const void *data, size_t size)
{
    struct engine *engine = begin_call(lp);
    struct lp *owner = engine->call.event->lp;
    check_payload(engine, data, size);
    struct message message = {.key = send_key(engine, delay),
                              .to = owner->id,
                              .size = sizeof(lw_timer),
                              .kind = EVENT_TIMER};
    struct block *block = block_create(engine, size, 0);
    if (size)
        memcpy(block_data(block), data, size);
    block->timer = lp_cold(owner, &engine->pool)->memory.marks.timers % UINT32_MAX + 1;
    lw_timer timer = (uint64_t)block->timer << 32 | memory_attach(engine, owner, block);
    send_message(engine, engine->worker, &message, &timer);
    return timer;
}

bool lw_retract(lw_lp *lp, lw_timer timer)
{
    struct engine *engine = begin_call(lp);
    if (!is_set(engine->call.event->lp, timer))
        return false;
    struct block *block = memory_detach(engine, engine->call.event->lp, timer_ref(timer));
    if (!engine->call.logs_changes)
        block_free(engine, block);
    engine->queue.garbage++;
    return true;
}

bool timer_is_live(const struct event *event)
{
    return is_set(event->lp, event->words[0]);
}
