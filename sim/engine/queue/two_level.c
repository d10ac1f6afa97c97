#include "sim/engine/queue/two_level.h"

static void put_at(struct two_level *queue, size_t rank, struct entry first)
{
    queue->firsts.items[rank] = first;
    first.event->lp->cold->rank = (uint32_t)rank;
}

static void promote(struct two_level *queue, size_t rank, struct entry first)
{
    const struct entry *items = queue->firsts.items;
    for (; rank > 0 && entry_less(&first, &items[(rank - 1) / 2]); rank = (rank - 1) / 2)
        put_at(queue, rank, items[(rank - 1) / 2]);
    put_at(queue, rank, first);
}

static void demote_top(struct two_level *queue, struct entry first)
{
    const struct entry *items = queue->firsts.items;
    size_t rank = 0, count = queue->firsts.count;
    for (size_t child = 1; child < count; rank = child, child = 2 * child + 1) {
        child += child + 1 < count && entry_less(&items[child + 1], &items[child]);
        if (!entry_less(&items[child], &first))
            break;
        put_at(queue, rank, items[child]);
    }
    put_at(queue, rank, first);
}

void two_level_push(struct two_level *queue, struct entry entry)
{
    struct lp_cold *cold = lp_cold(entry.event->lp, queue->pool);
    if (cold->pending.count == 0) {
        cold->rank = queue->firsts.count;
        entries_append(&queue->firsts, queue->pool, entry);
    }
    entries_push(&cold->pending, queue->pool, entry);
    if (cold->pending.items[0].event == entry.event)
        promote(queue, cold->rank, entry);
}

void two_level_pop(struct two_level *queue)
{
    struct entries *pending = &queue->firsts.items[0].event->lp->cold->pending;
    entries_pop(pending);
    if (pending->count)
        demote_top(queue, pending->items[0]);
    else if (--queue->firsts.count)
        demote_top(queue, queue->firsts.items[queue->firsts.count]);
}

void two_level_filter(struct two_level *queue, bool (*keep)(void *, struct event *), void *context)
{
    struct entries firsts = queue->firsts;
    queue->firsts = (struct entries){0};
    for (size_t i = 0; i < firsts.count; i++) {
        struct lp_cold *cold = firsts.items[i].event->lp->cold;
        struct entries pending = cold->pending;
        cold->pending = (struct entries){0};
        for (size_t j = 0; j < pending.count; j++)
            if (keep(context, pending.items[j].event))
                two_level_push(queue, pending.items[j]);
        entries_free(&pending, queue->pool);
    }
    entries_free(&firsts, queue->pool);
}
