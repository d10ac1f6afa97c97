/* The links that wait for a moment in time, in a binary heap. */
#include "base/heap.h"
#include "proto/links.h"

static bool wakes_earlier(UNUSED const void *context, const void *a, const void *b)
{
    return (*(struct channel *const *)a)->wake < (*(struct channel *const *)b)->wake;
}

static void note_place(UNUSED void *context, const void *item, uint32_t place)
{
    (*(struct channel *const *)item)->place = place;
}

static const struct heap_order by_wake = {
    .item_size = sizeof(struct channel *), .precedes = wakes_earlier, .placed = note_place};

void link_timers_advance(struct channel *channel, uint64_t wake)
{
    struct links *links = channel->links;
    uint32_t place = channel->wake == NEVER ? links->timer_count++ : channel->place;
    channel->wake = wake;
    heap_rise(by_wake, links->timers, place, &channel);
    links->due = min_u64(links->due, wake);
}

struct channel *link_timers_take_first(struct links *links)
{
    struct channel *first = links->timers[0];
    heap_remove(by_wake, links->timers, --links->timer_count, 0);
    first->wake = NEVER;
    return first;
}
