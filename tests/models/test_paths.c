/* The search from both ends must choose as the plain search does, also among equal paths. */
#include "sim/models/network/paths.h"
#include "sim/setup/setup.h"
#include "support/harness.h"

#include <stdlib.h>
#include <string.h>

enum {
    ROUTERS = 4000,
    DEGREE = 3
};

static uint32_t draw(uint64_t *state, uint32_t below)
{
    *state = *state * 6364136223846793005U + 1442695040888963407U;
    return (uint32_t)(*state >> 33) % below;
}

static void compare_searches(uint64_t seed, uint32_t distinct_delays)
{
    static struct arc arcs[ROUTERS * DEGREE];
    static uint32_t first[ROUTERS + 1];
    for (uint32_t i = 0; i < ROUTERS * DEGREE; i++) {
        arcs[i] = (struct arc){.from = i / DEGREE, .to = draw(&seed, ROUTERS), .rate = 1000000000};
        arcs[i].delay = draw(&seed, distinct_delays);
        first[i / DEGREE + 1] = i + 1;
    }
    const struct graph graph = {arcs, first, .router_count = ROUTERS};
    const lw_setup setup = {.scenario = &(struct scenario){.tick_fs = 1000000}};
    struct path_finder *fresh = path_finder_create(&setup, &graph);
    struct path_finder *plain = path_finder_create(&setup, &graph);
    struct path quick, wanted;
    uint32_t routed = 0;
    for (int source = 0; source < 10; source++) {
        uint32_t from = draw(&seed, ROUTERS);
        /* So many paths from one source use up the budget, and the plain search takes over. */
        for (uint32_t to = 0; to < ROUTERS / 10; to++)
            path_finder_find(plain, from, to, 1, &wanted);
        for (int target = 0; target < 40; target++) {
            uint32_t to = draw(&seed, ROUTERS);
            path_finder_find(fresh, to, to, 1, &quick);
            bool is_routed = path_finder_find(fresh, from, to, 1, &quick);
            CU_ASSERT_EQUAL_FATAL(is_routed, path_finder_find(plain, from, to, 1, &wanted));
            CU_ASSERT(!is_routed ||
                      (quick.length == wanted.length &&
                       memcmp(quick.arcs, wanted.arcs, quick.length * sizeof *quick.arcs) == 0));
            routed += is_routed;
        }
    }
    CU_ASSERT(routed > 300 && routed < 400);
    path_finder_destroy(fresh);
    path_finder_destroy(plain);
}

static void ties_are_settled_alike(void)
{
    compare_searches(1, 1);
    compare_searches(2, 3);
    compare_searches(3, 1000);
}

TEST_MAIN(TEST(ties_are_settled_alike))
