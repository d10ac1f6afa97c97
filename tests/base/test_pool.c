/* Blocks that are freed in bulk come back in address order, however they were freed. */
#include "base/slab.h"
#include "support/harness.h"

#define BLOCKS 4096
#define STEP 1237 /* odd, so its multiples visit every block, in no useful order */

static size_t count_jumps(char *const *blocks, size_t size)
{
    size_t jumps = 0;
    for (size_t i = 1; i < BLOCKS; i++)
        jumps += blocks[i] != blocks[i - 1] + size;
    return jumps;
}

static void cold_lines_come_back_in_order(void)
{
    static char *blocks[BLOCKS];
    struct pool pool;
    pool_init(&pool, 1 << 20);
    for (int round = 0; round < 3; round++) {
        for (size_t i = 0; i < BLOCKS; i++)
            blocks[i] = pool_allocate(&pool, CACHE_LINE);
        CU_ASSERT(count_jumps(blocks, CACHE_LINE) <= BLOCKS / 64);
        CU_ASSERT_EQUAL(pool_footprint(&pool), (size_t)BLOCKS * CACHE_LINE);
        for (size_t i = 0; i < BLOCKS; i++)
            pool_free_cold_line(&pool, blocks[i * STEP % BLOCKS]);
        CU_ASSERT_EQUAL(pool.used, 0);
    }
    pool_destroy(&pool);
}

static void a_slab_s_blocks_come_back_in_order(void)
{
    static char *blocks[BLOCKS];
    static struct slab *slabs[BLOCKS];
    static uint8_t places[BLOCKS];
    const size_t size = 320;
    struct slab *list = NULL;
    struct pool pool;
    pool_init(&pool, 4 << 20);
    for (int round = 0; round < 3; round++) {
        for (size_t i = 0; i < BLOCKS; i++)
            blocks[i] = slab_allocate(&pool, &list, size, &slabs[i], &places[i]);
        CU_ASSERT(count_jumps(blocks, size) <= BLOCKS / 64);
        CU_ASSERT(pool_footprint(&pool) < BLOCKS * (size + 2));
        for (size_t i = 0; i < BLOCKS; i++)
            slab_free(&pool, &list, size, slabs[i * STEP % BLOCKS], places[i * STEP % BLOCKS]);
        CU_ASSERT_EQUAL(pool.used, 0);
    }
    pool_destroy(&pool);
}

TEST_MAIN(TEST(cold_lines_come_back_in_order), TEST(a_slab_s_blocks_come_back_in_order))
