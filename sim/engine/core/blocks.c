/* The blocks that an LP has allocated, and the table that names them. */
#include "sim/engine/core/core.h"

void memory_grow(struct engine *engine, struct lp_memory *memory, uint32_t count)
{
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
