/* Binary heaps (priority queues) over items of any type, in arrays that their users own. All is
 * inlined, so that a constant `struct heap_order` compiles to a heap for that one type, with no
 * call for a comparison. */
#pragma once

#include "base/common.h"

#include <string.h>

struct heap_order {
    size_t item_size;
    bool (*precedes)(const void *context, const void *a, const void *b);
    /* Optional, for items that must be found again. */
    void (*placed)(void *context, const void *item, uint32_t place);
    void *context;
};

static ALWAYS_INLINE void *heap_item(struct heap_order order, void *items, size_t place)
{
    return (char *)items + place * order.item_size;
}

static ALWAYS_INLINE void heap_put(struct heap_order order, void *items, size_t place,
                                   const void *item)
{
    memcpy(heap_item(order, items, place), item, order.item_size);
    if (order.placed)
        order.placed(order.context, item, (uint32_t)place);
}

/* Puts `item`, which lies outside the heap, at `hole` or as far above it as it belongs. The hole is
 * the end for a new item, or the old place of one that has come to be earlier. */
static ALWAYS_INLINE void heap_rise(struct heap_order order, void *items, size_t hole,
                                    const void *item)
{
    for (; hole > 0; hole = (hole - 1) / 2) {
        const void *parent = heap_item(order, items, (hole - 1) / 2);
        if (!order.precedes(order.context, item, parent))
            break;
        heap_put(order, items, hole, parent);
    }
    heap_put(order, items, hole, item);
}

/* Closes a hole with the last item. `count` is what is left. */
static ALWAYS_INLINE void heap_remove(struct heap_order order, void *items, size_t count,
                                      size_t hole)
{
    const void *last = heap_item(order, items, count);
    if (hole == count)
        return;
    for (size_t child; (child = 2 * hole + 1) < count; hole = child) {
        child +=
            child + 1 < count && order.precedes(order.context, heap_item(order, items, child + 1),
                                                heap_item(order, items, child));
        if (!order.precedes(order.context, heap_item(order, items, child), last))
            break;
        heap_put(order, items, hole, heap_item(order, items, child));
    }
    heap_rise(order, items, hole, last);
}
