/* Sorting entries, at every size and with keys that tie in every way; and the ladder's batches. */
#include "sim/engine/queue/ladder.h"
#include "support/harness.h"

#include <linewarp/random.h>

#define MOST 3000

static struct event events[MOST];

/* Values that differ in a few bits, around a power of two, or in all bits. */
static uint64_t draw(lw_lp *random, unsigned bits)
{
    return bits == 0 ? 77 : (lw_random(random) >> (64 - bits)) + (UINT64_C(1) << 20) - 3;
}

static void any_keys_come_out_in_order(void)
{
    static const unsigned widths[] = {0, 0, 1, 3, 12, 31, 40, 64};
    static struct entry items[MOST], scratch[MOST];
    lw_lp random = {0};
    for (int round = 0; round < 600; round++) {
        size_t count = lw_random_below(&random, round % 4 ? 300 : MOST), wrong = 0, sum = 0;
        unsigned bits[5];
        for (size_t i = 0; i < COUNT_OF(bits); i++)
            bits[i] = widths[lw_random_below(&random, COUNT_OF(widths))];
        for (size_t i = 0; i < count; i++) {
            struct key *key = &events[i].key;
            key->time = draw(&random, bits[0]);
            key->sent = draw(&random, bits[1]);
            key->depth = (uint32_t)draw(&random, bits[2]);
            key->sender = draw(&random, bits[3]);
            key->index = (uint32_t)draw(&random, bits[4]);
            items[i] = (struct entry){key->time, &events[i]};
        }
        entries_sort(items, scratch, count);
        for (size_t i = 0; i < count; i++) {
            wrong += items[i].time != items[i].event->key.time;
            wrong += i > 0 && key_less(&items[i].event->key, &items[i - 1].event->key);
            sum += (size_t)(items[i].event - events) + 1;
        }
        CU_ASSERT(wrong == 0 && sum == count * (count + 1) / 2);
    }
}

static void push(struct ladder *ladder, size_t *count, uint64_t time)
{
    events[*count].key = (struct key){.time = time, .index = (uint32_t)*count};
    ladder_push(ladder, (struct entry){time, &events[(*count)++]});
}

/* A burst arrives with stragglers in it, and each of those brings back four events that had run. */
static void stragglers_leave_the_batch_large(void)
{
    static struct ladder ladder;
    struct pool pool;
    pool_init(&pool, 16 << 20);
    ladder_init(&ladder, &pool);
    for (uint64_t start = 1000000; start < 3000000; start += 16000) {
        size_t count = 0;
        for (uint64_t i = 0; i < 800; i++)
            push(&ladder, &count, start + 20 * i - (i % 20 ? 0 : 180000));
        for (struct event *event; (event = ladder_peek(&ladder));) {
            ladder_pop(&ladder, event);
            for (uint64_t i = 0; i < 4 && event->key.time < start - 160000; i++)
                push(&ladder, &count, event->key.time + 20000 + 40000 * i);
        }
    }
    CU_ASSERT(ladder.batch >= 256);
    pool_destroy(&pool);
}

TEST_MAIN(TEST(any_keys_come_out_in_order), TEST(stragglers_leave_the_batch_large))
