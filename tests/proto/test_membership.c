/* Strays. A twin is a second process for one of the workers, at another site. */
#include "network.h"

static const struct fault_settings ROUGH = {
    .loss = 0.2, .duplicate = 0.1, .reorder = 0.2, .corrupt = 0.05};

static struct network *rough_network(uint64_t seed)
{
    struct network *network = network_create(2 + seed % 6, seed);
    network->jitter = 200 * MICROSECOND;
    network_set_faults(network, seed % 2 ? ROUGH : (struct fault_settings){0});
    return network;
}

static struct peer *any_peer(struct network *network)
{
    return &network->peers[network_random(network, network->count)];
}

static bool all_run_in(struct network *network, uint64_t epoch)
{
    bool all = network_reach(network, ENDPOINT_RUNNING, MICROSECOND);
    for (uint32_t i = 0; i < network->count; i++)
        all &= endpoint_epoch(network->peers[i].endpoint) == epoch;
    return all;
}

/* As nodes with snapshots do: whoever has lost a peer joins again. */
static void run_with_recovery(struct network *network, uint64_t span)
{
    for (uint64_t end = network->now + span; network->now < end;) {
        network_run(network, 10 * MILLISECOND);
        for (uint32_t i = 0; i < network->count + !!network->twin; i++) {
            struct peer *peer = &network->peers[i];
            if (peer->endpoint && peer->state == ENDPOINT_LEFT &&
                endpoint_farewell(peer->endpoint)->cause == FAREWELL_SILENCE)
                peer_rejoin(peer);
        }
    }
}

static void a_duplicate_or_a_misfit_is_told_and_the_run_goes_on(void)
{
    for (uint64_t seed = 0; seed < seed_count(100); seed++) {
        struct network *network = rough_network(seed);
        network_join(network);
        uint64_t epoch = endpoint_epoch(network->peers[0].endpoint);
        struct peer *twin = network_add_twin(network, any_peer(network));
        twin->options.identity.model += seed % 5 == 0;
        peer_start(twin);
        network_run(network, 2 * SECOND);
        CU_ASSERT(peer_ended(twin, FAREWELL_TURNED_AWAY, seed % 5 ? "already" : "different model"));
        network_run(network, 6 * SECOND);
        CU_ASSERT(all_run_in(network, epoch));
        CU_ASSERT(network_counters(network).strays > 0);
        network_destroy(network);
    }
}

/* Were each to win some of the edges, the run would never begin. */
static void of_two_that_start_together_exactly_one_stays(void)
{
    unsigned twins_won = 0;
    for (uint64_t seed = 0; seed < seed_count(200); seed++) {
        struct network *network = rough_network(seed);
        struct peer *first = any_peer(network), *twin = network_add_twin(network, first);
        peer_start(seed % 4 < 2 ? first : twin);
        network_run(network, MILLISECOND);
        for (uint32_t i = 0; i <= network->count; i++)
            if (!network->peers[i].endpoint)
                peer_start(&network->peers[i]);
        run_with_recovery(network, 12 * SECOND);
        bool has_twin_won = twin->state == ENDPOINT_RUNNING;
        struct peer *loser = has_twin_won ? first : twin;
        CU_ASSERT(peer_ended(loser, FAREWELL_TURNED_AWAY, "refused this process"));
        peer_kill(loser);
        CU_ASSERT(network_reach(network, ENDPOINT_RUNNING, MICROSECOND));
        twins_won += has_twin_won;
        network_destroy(network);
    }
    CU_ASSERT(twins_won > 50 && twins_won < seed_count(200) - 50);
}

static void a_stall_does_not_cost_a_node_its_place(void)
{
    struct network *network = network_create(3, 1);
    network_join(network);
    uint64_t epoch = endpoint_epoch(network->peers[0].endpoint);
    struct peer *twin = network_add_twin(network, &network->peers[1]);
    network->peers[1].stalled = true;
    peer_start(twin);
    network_run(network, 4 * SECOND);
    CU_ASSERT_EQUAL(twin->state, ENDPOINT_JOINING);
    network->peers[1].stalled = false;
    network_run(network, 2 * SECOND);
    CU_ASSERT(peer_ended(twin, FAREWELL_TURNED_AWAY, "already"));
    CU_ASSERT(all_run_in(network, epoch));
    network_destroy(network);
}

static void a_node_that_was_replaced_wakes_and_is_told(void)
{
    for (uint64_t seed = 0; seed < seed_count(40); seed++) {
        struct network *network = rough_network(seed);
        network_join(network);
        struct peer *old = any_peer(network), *replacement = network_add_twin(network, old);
        old->stalled = true;
        peer_start(replacement);
        run_with_recovery(network, 8 * SECOND);
        CU_ASSERT_EQUAL(replacement->state, ENDPOINT_RUNNING);
        uint64_t epoch = endpoint_epoch(replacement->endpoint);
        /* Half the time, it wakes just as the others have to join again. */
        if (seed % 4 < 2)
            peer_rejoin(replacement);
        old->stalled = false;
        run_with_recovery(network, 12 * SECOND);
        CU_ASSERT(peer_ended(old, FAREWELL_TURNED_AWAY, "replaced"));
        peer_kill(old);
        CU_ASSERT(network_reach(network, ENDPOINT_RUNNING, MICROSECOND));
        CU_ASSERT_EQUAL(endpoint_epoch(replacement->endpoint) == epoch, seed % 4 >= 2);
        network_destroy(network);
    }
}

static void survivors_name_the_missing_node_and_outlast_wrong_returns(void)
{
    struct network *network = network_create(7, 1);
    network_join(network);
    struct peer *lost = &network->peers[2];
    peer_kill(lost);
    run_with_recovery(network, 7 * SECOND);
    for (uint32_t i = 0; i < network->count; i++)
        CU_ASSERT(i == 2 || network->peers[i].membership.awaited_node == 2);

    lost->options.identity.inputs++;
    peer_start(lost);
    network_run(network, SECOND);
    CU_ASSERT(peer_ended(lost, FAREWELL_TURNED_AWAY, "input files"));
    lost->options.identity.inputs--;

    /* With one child away, it is met but the run cannot begin. */
    peer_kill(&network->peers[6]);
    peer_start(lost);
    network_run(network, SECOND);
    endpoint_leave(lost->endpoint, 1, "it failed");
    network_run(network, 2 * SECOND);
    peer_kill(lost);
    CU_ASSERT(network_reach(network, ENDPOINT_JOINING, MICROSECOND));
    network_join(network);
    network_destroy(network);
}

static void a_misfit_leaves_alone_before_the_first_start_too(void)
{
    struct network *network = network_create(5, 1);
    network->peers[1].options.identity.scenario++;
    for (uint32_t i = 0; i < network->count; i++)
        peer_start(&network->peers[i]);
    network_run(network, 20 * SECOND);
    CU_ASSERT(peer_ended(&network->peers[1], FAREWELL_TURNED_AWAY, "different scenario"));
    network->peers[1].options.identity.scenario--;
    peer_kill(&network->peers[1]);
    network_join(network);
    network_destroy(network);
}

static void a_second_node_0_with_another_scenario_turns_nobody_away(void)
{
    for (uint64_t seed = 0; seed < seed_count(24); seed++) {
        struct network *network = rough_network(seed);
        struct peer *twin = network_add_twin(network, &network->peers[0]);
        twin->options.identity.scenario++;
        peer_start(twin);
        network_join(network);
        network_run(network, 2 * SECOND);
        CU_ASSERT(peer_ended(twin, FAREWELL_TURNED_AWAY, "different scenario"));
        network_destroy(network);
    }
}

TEST_MAIN(TEST(a_second_node_0_with_another_scenario_turns_nobody_away),
          TEST(a_duplicate_or_a_misfit_is_told_and_the_run_goes_on),
          TEST(of_two_that_start_together_exactly_one_stays),
          TEST(a_stall_does_not_cost_a_node_its_place),
          TEST(a_node_that_was_replaced_wakes_and_is_told),
          TEST(survivors_name_the_missing_node_and_outlast_wrong_returns),
          TEST(a_misfit_leaves_alone_before_the_first_start_too))
