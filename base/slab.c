#include "base/slab.h"

#define SLAB_SIZE ((size_t)32 << 10)

struct slab *slab_create(struct pool *pool, size_t block_size)
{
    size_t count = min_u64(max_u64(SLAB_SIZE / block_size, 1), 64);
    struct slab *slab = pool_cut(pool, round_up(sizeof *slab + count * block_size, CACHE_LINE));
    *slab = (struct slab){.free = UINT64_MAX >> (64 - count)};
    return slab;
}
