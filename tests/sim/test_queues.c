/* The ladder against a plain heap, under loads that each stress another of its paths. */
#include "sim/engine/queue/ladder.h"
#include "sim/engine/types/hash.h"
#include "support/harness.h"

struct pair {
    struct pool pool;
    struct ladder ladder;
    struct entries heap;
    uint64_t draws, now;
    uint32_t serial;
};

static uint64_t draw(struct pair *pair)
{
    pair->draws += HASH_0;
    return hash_mix(pair->draws, HASH_1 ^ pair->draws);
}

static void push(struct pair *pair, uint64_t time)
{
    struct event *event = pool_allocate(&pair->pool, sizeof *event);
    *event = (struct event){.key = {.time = time,
                                    .sent = draw(pair) % 3,
                                    .sender = draw(pair) % 50 << 58,
                                    .depth = draw(pair) % 2,
                                    .index = pair->serial++}};
    ladder_push(&pair->ladder, (struct entry){time, event});
    entries_push(&pair->heap, &pair->pool, (struct entry){time, event});
}

static bool pops_alike(struct pair *pair)
{
    struct event *event = ladder_peek(&pair->ladder);
    if (pair->heap.count == 0 || event != pair->heap.items[0].event)
        return pair->heap.count == 0 && !event;
    ladder_pop(&pair->ladder, event);
    entries_pop(&pair->heap);
    pair->now = event->key.time;
    pool_free(&pair->pool, event, sizeof *event);
    return true;
}

static bool keep_odd(void *context, struct event *event)
{
    ++*(size_t *)context;
    return event->key.index % 2;
}

static void filter_both(struct pair *pair)
{
    size_t seen = 0;
    ladder_filter(&pair->ladder, keep_odd, &seen);
    CU_ASSERT_EQUAL(seen, pair->heap.count);
    struct entries all = pair->heap;
    pair->heap = (struct entries){0};
    for (size_t i = 0; i < all.count; i++)
        if (keep_odd(&seen, all.items[i].event))
            entries_push(&pair->heap, &pair->pool, all.items[i]);
}

static void exercise(uint64_t origin, unsigned spread_bits, unsigned population)
{
    static struct pair pair;
    pair = (struct pair){.draws = origin + spread_bits + population, .now = origin};
    pool_init(&pair.pool, (size_t)1 << 30);
    ladder_init(&pair.ladder, &pair.pool);
    uint64_t mask = (UINT64_C(1) << spread_bits) - 1;
    bool alike = true;
    for (unsigned round = 0; round < 6; round++) {
        while (pair.heap.count < population)
            push(&pair, pair.now + (draw(&pair) & mask));
        for (unsigned i = 0; i < 3000; i++) {
            alike &= pops_alike(&pair);
            push(&pair, pair.now + ((draw(&pair) & mask) >> draw(&pair) % 3 * 4));
        }
        /* A deep rollback. */
        for (unsigned i = 0; round % 2 && i < 2000; i++)
            push(&pair, pair.now - min_u64(draw(&pair) & mask, pair.now));
        if (round % 3 == 0)
            filter_both(&pair);
    }
    while (alike && pair.heap.count)
        alike = pops_alike(&pair);
    CU_ASSERT(alike);
    CU_ASSERT_PTR_NULL(ladder_peek(&pair.ladder));
    pool_destroy(&pair.pool);
}

static void the_ladder_pops_in_key_order(void)
{
    static const uint64_t origins[] = {0, (UINT64_C(1) << 32) - 5, UINT64_C(1) << 63};
    static const unsigned spreads[] = {0, 2, 9, 20, 33, 47}, populations[] = {1, 70, 200, 20000};
    for (size_t i = 0; i < COUNT_OF(origins) * COUNT_OF(spreads) * COUNT_OF(populations); i++)
        exercise(origins[i % 3], spreads[i / 12], populations[i / 3 % 4]);
}

static void keys_sort_by_each_field_in_turn(void)
{
    const struct key keys[] = {
        {.time = 1, .sent = 1, .depth = 9, .sender = 9, .index = 9},
        {.time = 2, .sent = 0, .depth = 9, .sender = 9, .index = 9},
        {.time = 2, .sent = 1, .depth = 0, .sender = 9, .index = 9},
        {.time = 2, .sent = 1, .depth = 1, .sender = 0, .index = 9},
        {.time = 2, .sent = 1, .depth = 1, .sender = 1, .index = 0},
        {.time = 2, .sent = 1, .depth = 1, .sender = 1, .index = 1},
    };
    for (size_t a = 0; a < COUNT_OF(keys); a++)
        for (size_t b = 0; b < COUNT_OF(keys); b++)
            CU_ASSERT_EQUAL(key_less(&keys[a], &keys[b]), a < b);
}

TEST_MAIN(TEST(the_ladder_pops_in_key_order), TEST(keys_sort_by_each_field_in_turn))
