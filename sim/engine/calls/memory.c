/* Memory that an LP allocates, and the undo log. A free only detaches its block while the event can
 * be undone: the item that records it keeps the block until commit. */
#include "sim/engine/calls/calls.h"

#define BLOCK_LIMIT ((size_t)1 << 30)

static ALWAYS_INLINE void change_slot(struct engine *engine, struct lp_memory *memory,
                                      struct slot_change change)
{
    memory_swap_slot(memory, &change);
    if (engine->call.logs_changes) {
        struct item *item =
            item_append(engine, ITEM_SLOT, sizeof change, change.slot.block ? STEP_COMMIT_WORK : 0);
        *(struct slot_change *)item_data(item) = change;
    }
}

lw_ref memory_attach(struct engine *engine, struct lp *lp, struct block *block)
{
    struct lp_memory *memory = &lp_cold(lp, &engine->pool)->memory;
    struct slot_change change = {{.block = block}, memory->marks, memory->marks.first_free};
    if (change.ref) {
        change.marks.first_free = memory->slots[change.ref - 1].next_free;
    } else {
        change.ref = ++change.marks.count;
        memory_reserve(engine, memory, change.ref);
    }
    if (block->timer)
        change.marks.timers = block->timer;
    change_slot(engine, memory, change);
    return change.ref;
}

/* Unless changes are being logged, the caller frees the block. */
struct block *memory_detach(struct engine *engine, struct lp *lp, lw_ref ref)
{
    struct lp_memory *memory = &lp->cold->memory;
    struct block *block = memory->slots[ref - 1].block;
    struct slot_change change = {{.next_free = memory->marks.first_free}, memory->marks, ref};
    change.marks.first_free = ref;
    change_slot(engine, memory, change);
    return block;
}

static ALWAYS_INLINE struct block *own_block(lw_lp *lp, lw_ref ref)
{
    struct block *block = memory_find(engine_of(lp)->call.event->lp, ref);
    if (UNLIKELY(!block || block->timer))
        lw_fail(lp, "it uses reference %u, which it has not allocated or has already freed", ref);
    return block;
}

lw_ref memory_allocate(struct engine *engine, size_t size, uint8_t zone)
{
    if (size > BLOCK_LIMIT)
        lw_fail(&engine->call.running, "it allocates %zu bytes at once; the limit is %zu", size,
                BLOCK_LIMIT);
    struct block *block = block_create(engine, size, zone);
    memset(block_data(block), 0, size);
    return memory_attach(engine, engine->call.event->lp, block);
}

lw_ref lw_alloc(lw_lp *lp, size_t size)
{
    return memory_allocate(begin_call(lp), size, RED_ZONE);
}

void lw_free(lw_lp *lp, lw_ref ref)
{
    struct engine *engine = begin_call(lp);
    if (ref == 0)
        return;
    struct block *block = own_block(lp, ref);
    if (block->zone)
        bounds_take_back(engine, ref);
    memory_detach(engine, engine->call.event->lp, ref);
    if (!engine->call.logs_changes)
        block_free(engine, block);
}

size_t lw_size(lw_lp *lp, lw_ref ref)
{
    return own_block(lp, ref)->size;
}

const void *lw_read(lw_lp *lp, lw_ref ref)
{
    const struct block *block = own_block(lp, ref);
    if (UNLIKELY(engine_of(lp)->guard.is_thorough))
        bounds_lend(engine_of(lp), ref);
    return block_data(block);
}

void *lw_write(lw_lp *lp, lw_ref ref)
{
    struct engine *engine = begin_call(lp);
    struct block *block = own_block(lp, ref);
    if (engine->call.logs_changes && block->saved_in != engine->guard.executions) {
        save_bytes(engine, block_data(block), block->size);
        block->saved_in = engine->guard.executions;
    }
    if (block->zone)
        bounds_lend(engine, ref);
    return block_data(block);
}

void *lw_write_range(lw_lp *lp, lw_ref ref, size_t offset, size_t size)
{
    struct engine *engine = begin_call(lp);
    struct block *block = own_block(lp, ref);
    if (offset > block->size || size > block->size - offset)
        lw_fail(lp, "it writes %zu bytes at offset %zu of a block of %u", size, offset,
                block->size);
    if (engine->call.logs_changes && block->saved_in != engine->guard.executions)
        save_bytes(engine, block_data(block) + offset, size);
    if (block->zone)
        bounds_lend(engine, ref);
    return block_data(block) + offset;
}

static bool lies_within(const void *address, size_t size, const void *start, size_t length)
{
    size_t offset = (uintptr_t)address - (uintptr_t)start;
    return offset <= length && size <= length - offset;
}

void lw_touch(lw_lp *lp, void *address, size_t size)
{
    if (!engine_of(lp)->call.logs_changes)
        return;
    struct engine *engine = begin_call(lp);
    const struct lp *owner = engine->call.event->lp;
    const struct pool *pool = &engine->pool;
    void *in_state = bounds_find_in_state(engine, owner, address, size);
    if (in_state && engine->behaviours[owner->type].copy_size == 0)
        save_bytes(engine, in_state, size);
    /* What is neither state nor a block, such as a local variable, may be gone by the undo. */
    if (!in_state && size <= BLOCK_LIMIT &&
        lies_within(address, size, pool->start, (size_t)(pool->end - pool->start)))
        save_bytes(engine, address, size);
}
