/* A ring buffer in an LP's memory, so that it rolls back. Items are numbered without end, and item
 * n is at n modulo the capacity. It doubles when the items in use outgrow it, so a short flow costs
 * next to nothing. A zeroed ring is empty. */
#pragma once

#include <linewarp/lp.h>
#include <string.h>

struct ring {
    lw_ref block;
    uint32_t capacity; /* a power of two */
};

static inline const void *ring_read(lw_lp *lp, struct ring ring, uint32_t n, size_t item_size)
{
    return (const char *)lw_read(lp, ring.block) + (n & (ring.capacity - 1)) * item_size;
}

static inline void *ring_write(lw_lp *lp, struct ring ring, uint32_t n, size_t item_size)
{
    return lw_write_range(lp, ring.block, (n & (ring.capacity - 1)) * item_size, item_size);
}

/* Makes room for the items from `first` to `last`. New room is zeroed. */
static inline void ring_reserve(lw_lp *lp, struct ring *ring, uint32_t first, uint32_t last,
                                size_t item_size)
{
    if (__builtin_expect(last - first < ring->capacity, 1))
        return;
    struct ring larger = {.capacity = 4};
    while (larger.capacity <= last - first)
        larger.capacity *= 2;
    larger.block = lw_alloc(lp, larger.capacity * item_size);
    for (uint32_t n = first; n != first + ring->capacity; n++)
        memcpy(ring_write(lp, larger, n, item_size), ring_read(lp, *ring, n, item_size), item_size);
    lw_free(lp, ring->block);
    *ring = larger;
}
