/* Allocates blocks that come and go in bulk, such as the events of a stream, in address order, so
 * that the processor can prefetch them.
 *
 * It does for larger blocks what pool_free_cold_line() does for single cache lines. A slab is a run
 * of equal blocks with a bitmap of the free ones, so the order of freeing leaves no trace, and
 * freeing does not touch the block. */
#pragma once

#include "base/pool.h"

#define SLAB_PREFETCH 1024 /* bytes ahead */

struct slab {
    uint64_t free;     /* bit i: block i */
    struct slab *next; /* on its list, while it has a free block */
    _Alignas(CACHE_LINE) char blocks[];
};

/* Slabs are cut from the pool and never go back, but only their blocks count as used. */
struct slab *slab_create(struct pool *pool, size_t block_size);

/* `list` holds the slabs of this block size that have room. The block comes from `*slab`. */
static inline void *slab_allocate(struct pool *pool, struct slab **list, size_t block_size,
                                  struct slab **slab, uint8_t *place)
{
    if (UNLIKELY(!*list))
        *list = slab_create(pool, block_size);
    struct slab *first = *slab = *list;
    *place = (uint8_t)__builtin_ctzll(first->free);
    first->free &= first->free - 1;
    if (first->free == 0)
        *list = first->next;
    pool->used += block_size;
    char *block = first->blocks + *place * block_size;
    ASAN_UNPOISON_MEMORY_REGION(block, block_size);
    if (block_size <= SLAB_PREFETCH)
        for (size_t line = 0; line < block_size; line += CACHE_LINE)
            __builtin_prefetch(block + SLAB_PREFETCH + line, 1);
    return block;
}

static inline void slab_free(struct pool *pool, struct slab **list, size_t block_size,
                             struct slab *slab, uint8_t place)
{
    if (slab->free == 0) {
        slab->next = *list;
        *list = slab;
    }
    slab->free |= UINT64_C(1) << place;
    pool->used -= block_size;
    ASAN_POISON_MEMORY_REGION(slab->blocks + place * block_size, block_size);
}
