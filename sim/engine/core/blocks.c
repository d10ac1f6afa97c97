/* The blocks that an LP has allocated, and the table that names them. */
#include "sim/engine/core/core.h"

struct block *block_create(struct engine *engine, size_t size)
{
    struct block *block = pool_allocate(&engine->pool, sizeof *block + size);
    *block = (struct block){.size = (uint32_t)size, .saved_in = engine->guard.executions};
    return block;
}

void block_free(struct engine *engine, struct block *block)
{
    pool_free(&engine->pool, block, sizeof *block + block->size);
}

struct block *memory_find(const struct lp *lp, lw_ref ref)
{
    if (!lp->cold || ref - 1 >= lp->cold->memory.marks.count)
        return NULL;
    return lp->cold->memory.slots[ref - 1].block;
}

void memory_reserve(struct engine *engine, struct lp_memory *memory, uint32_t count)
{
    if (count <= memory->capacity)
        return;
    uint32_t capacity =
        (uint32_t)min_u64(max_u64(count, 2 * (uint64_t)memory->capacity), UINT32_MAX);
    memory->slots =
        pool_resize(&engine->pool, memory->slots, memory->capacity * sizeof *memory->slots,
                    capacity * sizeof *memory->slots);
    memset(memory->slots + memory->capacity, 0,
           (capacity - memory->capacity) * sizeof *memory->slots);
    memory->capacity = capacity;
}

void memory_clear(struct engine *engine, struct lp_memory *memory)
{
    for (uint32_t i = 0; i < memory->marks.count; i++)
        if (memory->slots[i].block)
            block_free(engine, memory->slots[i].block);
    if (memory->slots)
        pool_free(&engine->pool, memory->slots, memory->capacity * sizeof *memory->slots);
    *memory = (struct lp_memory){0};
}
