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
    /* What pool_free_cold_line() has taken back: a bitmap for each page, and a list of the pages.
     */
    struct cold_page {
        uint64_t lines;
        struct cold_page *next;
    } * pages, *first_cold_page;
};

/* Zeroed address space that costs nothing until it is touched. */
void *reserve_memory(size_t size);
void release_memory(void *memory, size_t size);
/* The same with a spare page at each end, for memory that a handler may overrun. If `faults`, an
 * overrun stops there; that costs two of the 65,000 or so mappings that a process may have. */
void *reserve_fenced(size_t size, bool faults);
void release_fenced(void *memory, size_t size);

/* Pools reserve far more than they are likely to use. Where the process's address space is limited,
 * this sets the most for one, before any worker starts. */
void pool_limit_reservations(size_t size);
size_t pool_fit_reservation(size_t size);
_Noreturn void pool_run_out(size_t size); /* ends the process, and says why */

void pool_init(struct pool *pool, size_t capacity);
void pool_fence(struct pool *pool); /* likewise, before its first allocation */
void pool_destroy(struct pool *pool);
void *pool_cut(struct pool *pool, size_t block_size);
void *pool_refill(struct pool *pool, size_t block_size); /* for when its free list is empty */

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

static inline bool pool_has_free(const struct pool *pool, size_t size)
{
    return pool->free_blocks[pool_class(pool_block_size(size))] != NULL;
}

/* pool_allocate() for a caller that has asked pool_has_free(). It makes no call. */
static inline void *pool_take_free(struct pool *pool, size_t size)
{
    size = pool_block_size(size);
    pool->used += size;
    void **list = &pool->free_blocks[pool_class(size)];
    void **block = *list;
    ASAN_UNPOISON_MEMORY_REGION(block, size);
    *list = *block;
    __builtin_prefetch(*list);
    return block;
}

/* Not zeroed. A block of whole cache lines starts on one. */
static inline void *pool_allocate(struct pool *pool, size_t size)
{
    if (LIKELY(pool_has_free(pool, size)))
        return pool_take_free(pool, size);
    pool->used += pool_block_size(size);
    return pool_refill(pool, pool_block_size(size));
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

/* For a block of one cache line that is freed in bulk, long after its last use. On a free list,
 * each block that is freed out of turn shuffles the order for good, until every allocation is a
 * cache miss that no prefetcher can foresee. These blocks are handed out again in address order. */
static inline void pool_free_cold_line(struct pool *pool, void *block)
{
    size_t line = (size_t)((char *)block - pool->start) / CACHE_LINE;
    struct cold_page *page = &pool->pages[line / 64];
    if (page->lines == 0) {
        page->next = pool->first_cold_page;
        pool->first_cold_page = page;
    }
    page->lines |= UINT64_C(1) << line % 64;
    pool->used -= CACHE_LINE;
    ASAN_POISON_MEMORY_REGION(block, CACHE_LINE);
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
