#include "runtime/limits.h"

#include "base/pool.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

#define MIB ((uint64_t)1 << 20)
#define POOLS_PER_WORKER 4 /* for events, links, statistics and the send log */
#define LEAST_POOL (8 * MIB)
#define THREAD_SPACE (80 * MIB) /* a stack, and an arena of the C library's allocator */
#define OTHER_THREADS 2

bool limits_allow_descriptors(uint32_t needed, struct error *error)
{
    struct rlimit limit;
    CHECK(getrlimit(RLIMIT_NOFILE, &limit) == 0);
    setrlimit(RLIMIT_NOFILE, &(struct rlimit){limit.rlim_max, limit.rlim_max});
    return limit.rlim_max >= needed ||
           fail(error, "this run needs %u open files, and `ulimit -n` allows %" PRIu64 "; raise it",
                needed, (uint64_t)limit.rlim_max);
}

static uint64_t address_space_in_use(void)
{
    char pages[32] = "";
    FILE *file = fopen("/proc/self/statm", "re");
    if (file && !fgets(pages, sizeof pages, file))
        pages[0] = '\0';
    if (file)
        fclose(file);
    return strtoull(pages, NULL, 10) * (uint64_t)getpagesize();
}

bool limits_divide_address_space(const struct scenario *scenario, uint32_t workers,
                                 struct error *error)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_AS, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY)
        return true;
    uint64_t threads =
        OTHER_THREADS + (scenario->cluster.nodes->port == PORT_VIRTUAL ? 1 : workers);
    uint64_t taken = address_space_in_use() + threads * THREAD_SPACE;
    /* A quarter is left to the LPs' states, the model and the snapshots. */
    uint64_t each = (limit.rlim_cur - min_u64(taken, limit.rlim_cur)) / 4 * 3 / workers;
    uint64_t pools = POOLS_PER_WORKER * LEAST_POOL, history = scenario->cluster.memory;
    if (each >= add_saturating(history, pools)) {
        pool_limit_reservations((each - history) / POOLS_PER_WORKER);
        return true;
    }
    /* Whether other threads have their arenas yet differs from start to start. */
    taken += OTHER_THREADS * THREAD_SPACE;
    uint64_t enough_kib = (taken + (history + pools + MIB) * workers / 3 * 4) >> 10;
    char lower[64] = "";
    if (each > 2 * pools)
        snprintf(lower, sizeof lower, ", or set cluster.memory=%" PRIu64 "MiB",
                 each / (POOLS_PER_WORKER + 1) / MIB);
    return fail(
        error,
        "`ulimit -v` allows %" PRIu64
        " KiB of address space, too little for %u worker%s; raise it to %" PRIu64 " or more%s",
        (uint64_t)limit.rlim_cur >> 10, workers, workers == 1 ? "" : "s", enough_kib, lower);
}
