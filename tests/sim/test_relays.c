/* Time Warp through relays. */
#include "sim/sync/common/grid.h"
#include "sim/sync/common/gvt.h"
#include "trial.h"

static void the_grid_joins_any_two_in_two_steps(void)
{
    for (uint32_t count = 2; count < 70; count++) {
        for (uint32_t per_node = 1; per_node <= count; per_node += 3) {
            struct grid grid = grid_of(count, per_node);
            bool is_joined = true;
            for (uint32_t pair = 0; pair < count * count; pair++) {
                uint32_t from = pair / count, to = pair % count, via = grid_step(grid, from, to);
                is_joined &= from == to || via == to ||
                             (via < count && via != from && grid_step(grid, via, to) == to);
            }
            CU_ASSERT(is_joined);
        }
    }
}

static void relays_pass_on_events_and_their_cancellations(void)
{
    const char *yaml = "model: {name: phold, lps: 60, start_events: 2, random_share: 0.8, "
                       "lookahead: 0s}\nend: 8s";
    struct trial oracle = trial_oracle(NULL, yaml);
    uint64_t relayed = 0, cancelled = 0;
    for (unsigned seed = 0; seed < 60 * soak_factor(); seed++) {
        struct trial trial =
            trial_run(NULL, yaml, "cluster.nodes=%u cluster.seed=%u sync.direct_peers=%u %s %s %s",
                      3 + seed % 11, seed, seed % 4, seed % 3 ? ALL_FAULTS : "",
                      seed % 5 ? "sync.optimism=2s" : "", seed % 2 ? "" : "sync.cancellation=lazy");
        CU_ASSERT(trial_agrees(&trial, &oracle));
        relayed += trial_count(&trial, "sync", "relayed");
        cancelled += trial_count(&trial, "events", "anti_messages");
        trial_free(&trial);
    }
    CU_ASSERT(relayed > 5000 && cancelled > 5000);
    trial_free(&oracle);
}

/* An anti-message counts with its event's key, so GVT may pass the time at which that event was
 * sent. The receiver must still know the event. */
static void gvt_settles_sends_an_epoch_late(void)
{
    struct gvt gvt;
    gvt_init(&gvt, NULL, (struct family){.parent = NO_WORKER}, 0);
    gvt_report(&gvt, &(struct key){.time = 10});
    unsigned colour = gvt_count_sent(&gvt, &(struct key){.time = 50, .sent = 20});
    for (int wave = 0; wave < 3; wave++)
        gvt_report(&gvt, &(struct key){.time = 30});
    CU_ASSERT(gvt.value.next.time == 30 && gvt.settled == 10);
    gvt_count_received(&gvt, colour);
    gvt_report(&gvt, &(struct key){.time = 30});
    CU_ASSERT_EQUAL(gvt.settled, 30);
}

TEST_MAIN(TEST(the_grid_joins_any_two_in_two_steps),
          TEST(relays_pass_on_events_and_their_cancellations),
          TEST(gvt_settles_sends_an_epoch_late))
