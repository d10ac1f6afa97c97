#include "base/pool.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#define HUGE_PAGE ((size_t)2 << 20)
#define PAGE ((size_t)64 * CACHE_LINE)
#define LEAST_REFILL 16 /* so that their cache misses overlap */

static size_t reservation_limit = SIZE_MAX;

void pool_limit_reservations(size_t size)
{
    reservation_limit = size;
}

size_t pool_fit_reservation(size_t size)
{
    return min_u64(size, reservation_limit);
}

void pool_run_out(size_t size)
{
    fprintf(stderr, "linewarp: no address space is left for %zu more bytes%s\n", size,
            reservation_limit < SIZE_MAX
                ? "; raise `ulimit -v`"
                : "; see `ulimit -v`, vm.overcommit_memory and cluster.memory");
    _Exit(1);
}

void *reserve_memory(size_t size)
{
    char *memory = mmap(NULL, size, PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (memory == MAP_FAILED)
        pool_run_out(size);
    /* Both ends keep small pages, so that a thousand small virtual workers stay small. */
    if (size > 2 * HUGE_PAGE)
        madvise(memory + HUGE_PAGE / 2, size - HUGE_PAGE, MADV_HUGEPAGE);
    return memory;
}

void release_memory(void *memory, size_t size)
{
    munmap(memory, size);
}

static void fence(char *first_page, char *last_page)
{
    mprotect(first_page, PAGE, PROT_NONE);
    mprotect(last_page, PAGE, PROT_NONE);
}

void *reserve_fenced(size_t size, bool faults)
{
    char *memory = (char *)reserve_memory(round_up(size, PAGE) + 2 * PAGE) + PAGE;
    if (faults)
        fence(memory - PAGE, memory + round_up(size, PAGE));
    return memory;
}

void release_fenced(void *memory, size_t size)
{
    release_memory((char *)memory - PAGE, round_up(size, PAGE) + 2 * PAGE);
}

static size_t page_table_size(const struct pool *pool)
{
    return (size_t)(pool->end - pool->start) / PAGE * sizeof *pool->pages;
}

void pool_init(struct pool *pool, size_t capacity)
{
    capacity = round_up(pool_fit_reservation(capacity), HUGE_PAGE);
    char *start = reserve_memory(capacity);
    char *end = start + capacity;
    *pool = (struct pool){.start = start, .low = start, .high = end, .end = end};
    pool->pages = reserve_memory(page_table_size(pool));
}

void pool_fence(struct pool *pool)
{
    fence(pool->low, pool->high - PAGE);
    pool->low += PAGE;
    pool->high -= PAGE;
}

void pool_destroy(struct pool *pool)
{
    ASAN_UNPOISON_MEMORY_REGION(pool->start, (size_t)(pool->low - pool->start));
    ASAN_UNPOISON_MEMORY_REGION(pool->high, (size_t)(pool->end - pool->high));
    release_memory(pool->pages, page_table_size(pool));
    release_memory(pool->start, (size_t)(pool->end - pool->start));
}

/* Whole cache lines come from the low end, which keeps them aligned at no cost. */
void *pool_cut(struct pool *pool, size_t block_size)
{
    if (block_size > (size_t)(pool->high - pool->low))
        pool_run_out(block_size);
    if (block_size % CACHE_LINE != 0)
        return pool->high -= block_size;
    pool->low += block_size;
    return pool->low - block_size;
}

void *pool_refill(struct pool *pool, size_t block_size)
{
    if (block_size != CACHE_LINE || !pool->first_cold_page)
        return pool_cut(pool, block_size);
    void **list = &pool->free_blocks[pool_class(CACHE_LINE)], *first = NULL;
    for (int count = 0; count < LEAST_REFILL && pool->first_cold_page;) {
        struct cold_page *page = pool->first_cold_page;
        char *start = pool->start + (size_t)(page - pool->pages) * PAGE;
        pool->first_cold_page = page->next;
        for (; page->lines; page->lines &= page->lines - 1, count++) {
            void **block = (void **)(start + (size_t)__builtin_ctzll(page->lines) * CACHE_LINE);
            __builtin_prefetch(block, 1);
            ASAN_UNPOISON_MEMORY_REGION(block, count ? sizeof *block : CACHE_LINE);
            if (count == 0) {
                first = block;
            } else {
                *list = block;
                list = block;
            }
        }
    }
    *list = NULL;
    return first;
}

void *pool_resize(struct pool *pool, void *block, size_t old_size, size_t new_size)
{
    void *resized = pool_allocate(pool, new_size);
    if (block) {
        memcpy(resized, block, min_u64(old_size, new_size));
        pool_free(pool, block, old_size);
    }
    return resized;
}
