/* A worker's allocator, for events, history and the buffers of its links. One stretch of address
 * space is reserved up front and cut into size classes, so that allocating takes no lock and no
 * system call, as malloc may. Pages come from the NUMA node of the thread that first touches
 * them. */
#pragma once

#include "base/common.h"

#include <sanitizer/asan_interface.h>

#define POOL_GRAIN ((size_t)16)
#define POOL_SMALL (16 * POOL_GRAIN)
#define POOL_CLASSES 160

struct pool {
    size_t used;
    void *free_blocks[POOL_CLASSES];
    char *start, *low, *high, *end; /* low..high is not yet cut */
};

/* Zeroed address space that costs nothing until it is touched. */
void *reserve_memory(size_t size);
void release_memory(void *memory, size_t size);

void pool_init(struct pool *pool, size_t capacity);
void pool_destroy(struct pool *pool);
void *pool_cut(struct pool *pool, size_t block_size);

/* All that was ever cut, whether in use or free. */
static inline size_t pool_footprint(const struct pool *pool)
{
    return (size_t)((pool->low - pool->start) + (pool->end - pool->high));
}

/* Classes are a grain apart up to POOL_SMALL, and four to a doubling from there. */
static inline size_t pool_block_size(size_t size)
{
    if (size <= POOL_SMALL)
        return round_up(size ? size : 1, POOL_GRAIN);
    return round_up(size, (size_t)1 << (61 - __builtin_clzll(size - 1)));
}

static inline size_t pool_class(size_t block_size)
{
    if (block_size <= POOL_SMALL)
        return block_size / POOL_GRAIN - 1;
    int step = 61 - __builtin_clzll(block_size - 1);
    return (size_t)step * 4 + (block_size >> step) - 13;
}

/* Not zeroed. A block of whole cache lines starts on one. */
static inline void *pool_allocate(struct pool *pool, size_t size)
{
    size = pool_block_size(size);
    pool->used += size;
    void **list = &pool->free_blocks[pool_class(size)];
    void **block = *list;
    if (UNLIKELY(!block))
        return pool_cut(pool, size);
    ASAN_UNPOISON_MEMORY_REGION(block, size);
    *list = *block;
    __builtin_prefetch(*list);
    return block;
}

static inline void pool_free(struct pool *pool, void *block, size_t size)
{
    size = pool_block_size(size);
    pool->used -= size;
    void **list = &pool->free_blocks[pool_class(size)];
    *(void **)block = *list;
    *list = block;
    ASAN_POISON_MEMORY_REGION(block, size);
}

/* `block` may be NULL if `old_size` is 0. */
void *pool_resize(struct pool *pool, void *block, size_t old_size, size_t new_size);

/* Makes room for item `count`. */
static inline void *pool_grow(struct pool *pool, void *array, uint32_t count, uint32_t *capacity,
                              size_t size)
{
    if (LIKELY(count < *capacity))
        return array;
    CHECK(count < UINT32_MAX / 4);
    *capacity = 2 * count + 4;
    return pool_resize(pool, array, count * size, *capacity * size);
}
