/* A linked list with a block for each item, so that an operation saves little for rollback. */
#include "sim/engine/calls/calls.h"

#include <linewarp/containers.h>

struct link {
    _Alignas(uint64_t) lw_ref next;
    uint32_t size; /* of the item, which follows */
};

void lw_queue_push(lw_lp *lp, lw_queue *queue, const void *item, size_t size)
{
    if (size > UINT32_MAX)
        lw_fail(lp, "lw_queue_push: an item of %zu bytes is too large", size);
    /* Handlers only read items, so only a sanitizer has a use for red zones. */
    struct engine *engine = begin_call(lp);
    lw_ref ref =
        memory_allocate(engine, sizeof(struct link) + size, engine->guard.poisons ? RED_ZONE : 0);
    struct link *link = lw_write(lp, ref);
    link->size = (uint32_t)size;
    if (size > 0)
        memcpy(link + 1, item, size);
    lw_touch(lp, queue, sizeof *queue);
    if (queue->count++ == 0)
        queue->first = ref;
    else
        *(lw_ref *)lw_write_range(lp, queue->last, offsetof(struct link, next), sizeof ref) = ref;
    queue->last = ref;
}

bool lw_queue_pop(lw_lp *lp, lw_queue *queue, void *item, size_t size)
{
    lw_ref ref = queue->first;
    if (!ref)
        return false;
    const struct link *link = lw_read(lp, ref);
    if (item && size != link->size)
        lw_fail(lp, "lw_queue_pop asks for %zu bytes, but the item has %u", size, link->size);
    if (item)
        memcpy(item, link + 1, size);
    lw_touch(lp, queue, sizeof *queue);
    queue->first = link->next;
    if (--queue->count == 0)
        queue->last = 0;
    lw_free(lp, ref);
    return true;
}

static const void *item_of(lw_lp *lp, lw_ref ref)
{
    return ref ? (const struct link *)lw_read(lp, ref) + 1 : NULL;
}

const void *lw_queue_first(lw_lp *lp, const lw_queue *queue)
{
    return item_of(lp, queue->first);
}

const void *lw_queue_next(lw_lp *lp, const void *item)
{
    return item_of(lp, ((const struct link *)item - 1)->next);
}

void lw_queue_clear(lw_lp *lp, lw_queue *queue)
{
    while (lw_queue_pop(lp, queue, NULL, 0))
        continue;
}
