#include "network.h"

static const struct fault_settings ROUGH = {
    .loss = 0.2, .duplicate = 0.1, .reorder = 0.2, .corrupt = 0.05};

static void assert_all_ended(const struct network *network, enum farewell_cause cause,
                             const char *words)
{
    for (uint32_t i = 0; i < network->count; i++)
        CU_ASSERT(!network->peers[i].endpoint || peer_ended(&network->peers[i], cause, words));
}

static void assert_agreement(const struct network *network)
{
    uint64_t sum = 0;
    for (uint32_t i = 0; i < network->count; i++)
        sum += network->peers[i].offer;
    for (uint32_t i = 0; i < network->count; i++)
        CU_ASSERT_EQUAL(*(const uint64_t *)endpoint_agreement(network->peers[i].endpoint), sum);
}

static struct peer *any_peer(struct network *network)
{
    return &network->peers[network_random(network, network->count)];
}

static void start_all(struct network *network)
{
    for (uint32_t i = 0; i < network->count; i++)
        peer_start(&network->peers[i]);
}

static void workers_join_in_any_order_and_leave_promptly(void)
{
    for (uint64_t seed = 0; seed < seed_count(48); seed++) {
        struct network *network = network_create(1 + seed % 12, seed);
        network_set_faults(network, ROUGH);
        for (uint32_t i = 1; i < network->count; i++) {
            struct peer *peer = any_peer(network);
            if (!peer->endpoint)
                peer_start(peer);
            network_run(network, network_random(network, 2 * SECOND));
            CU_ASSERT_EQUAL(peer->state, ENDPOINT_JOINING);
        }
        network_join(network);
        assert_agreement(network);
        endpoint_leave(any_peer(network)->endpoint, 42, "all\033 done");
        CU_ASSERT(network_reach(network, ENDPOINT_LEFT, 50 * MILLISECOND));
        assert_all_ended(network, FAREWELL_ENDED, " done");
        CU_ASSERT_EQUAL(endpoint_farewell(any_peer(network)->endpoint)->code, 42);
        network_destroy(network);
    }
}

static void a_difference_is_refused_by_name(void)
{
    static const char *const words[] = {"version", "scenario", "model", "input files"};
    for (uint64_t seed = 0; seed < seed_count(40); seed++) {
        struct network *network = network_create(2 + seed % 7, seed);
        network_set_faults(network, ROUGH);
        struct peer *misfit = &network->peers[1 + network_random(network, network->count - 1)];
        struct identity *identity = &misfit->options.identity;
        uint64_t *parts[] = {&identity->version, &identity->scenario, &identity->model,
                             &identity->inputs};
        *parts[seed % 4] += 1;
        start_all(network);
        network_run(network, 2 * SECOND);
        CU_ASSERT(peer_ended(misfit, FAREWELL_TURNED_AWAY, words[seed % 4]));
        peer_kill(misfit);
        CU_ASSERT(network_reach(network, ENDPOINT_JOINING, MICROSECOND));
        network_destroy(network);
    }
}

/* Node 0 has no better claim to be right than the other, so it does not wait long. */
static void two_that_disagree_on_the_layout_both_say_so(void)
{
    struct network *network = network_create(3, 1);
    network->peers[0].options.worker_count = 2;
    peer_start(&network->peers[0]);
    peer_start(&network->peers[1]);
    CU_ASSERT(network_reach(network, ENDPOINT_LEFT, 7 * SECOND));
    CU_ASSERT(peer_ended(&network->peers[0], FAREWELL_REFUSED, "layout"));
    CU_ASSERT(peer_ended(&network->peers[1], FAREWELL_TURNED_AWAY, "layout"));
    network_destroy(network);
}

static void a_silent_peer_is_named(void)
{
    struct network *network = network_create(6, 1);
    for (uint32_t i = 0; i < network->count; i++)
        network->peers[i].scenario.cluster.workers = 2;
    network_join(network);
    network_run(network, 20 * SECOND);
    peer_kill(&network->peers[2]);
    network_run(network, 4800 * MILLISECOND);
    CU_ASSERT(network_reach(network, ENDPOINT_RUNNING, MICROSECOND));
    CU_ASSERT(network_reach(network, ENDPOINT_LEFT, 400 * MILLISECOND));
    assert_all_ended(network, FAREWELL_SILENCE, "node 1 (worker 2) has been silent");
    network_destroy(network);
}

static void a_peer_that_never_comes_is_named(void)
{
    struct network *network = network_create(5, 1);
    start_all(network);
    peer_kill(&network->peers[4]);
    CU_ASSERT_FALSE(network_reach(network, ENDPOINT_LEFT, 29 * SECOND));
    CU_ASSERT(network_reach(network, ENDPOINT_LEFT, 2 * SECOND));
    assert_all_ended(network, FAREWELL_SILENCE, "node 4 (worker 4) did not join");
    network_destroy(network);
}

static bool cut_siblings(UNUSED struct network *network, struct packet *packet)
{
    return packet->from == 0 || packet->to == 0;
}

static void a_broken_path_outside_the_tree_is_named(void)
{
    struct network *network = network_create(3, 1);
    network->filter = cut_siblings;
    network_join(network);
    peer_write(&network->peers[1], 2, 8);
    CU_ASSERT(network_reach(network, ENDPOINT_LEFT, 20 * SECOND));
    assert_all_ended(network, FAREWELL_SILENCE, "node 2 (worker 2) acknowledges nothing");
    network_destroy(network);
}

static void a_workers_own_stall_is_not_silence(void)
{
    struct network *network = network_create(3, 1);
    network_join(network);
    peer_write(&network->peers[1], 2, 8);
    network_step(network);
    network->now += 60 * SECOND;
    network_run(network, 10 * SECOND);
    CU_ASSERT(network_reach(network, ENDPOINT_RUNNING, MICROSECOND));
    network_destroy(network);
}

static void leaving_ends_when_the_last_frames_are_lost(void)
{
    for (unsigned steps = 1; steps < 16; steps++) {
        struct network *network = network_create(2, 1);
        network_join(network);
        endpoint_leave(network->peers[0].endpoint, 0, "done");
        network_run(network, steps * MICROSECOND);
        network->filter = network_drop_all;
        CU_ASSERT(network_reach(network, ENDPOINT_LEFT, 1100 * MILLISECOND));
        assert_all_ended(network, FAREWELL_ENDED, "done");
        network_destroy(network);
    }
}

static bool hide_start_from_2(struct network *network, struct packet *packet)
{
    const struct greeting *greeting = (const void *)packet->bytes;
    return packet->to != 2 || greeting->frame.kind != FRAME_GREETING ||
           greeting->stage != STAGE_RUNNING || network->now > 40 * MICROSECOND;
}

static void data_may_come_before_the_start(void)
{
    struct network *network = network_create(3, 1);
    network->filter = hide_start_from_2;
    start_all(network);
    peer_write(&network->peers[1], 2, 3000);
    peer_set_time(&network->peers[1], 2, 0);
    network_run(network, 100 * MICROSECOND);
    CU_ASSERT(network->peers[1].state == ENDPOINT_RUNNING &&
              network->peers[2].state == ENDPOINT_JOINING);
    CU_ASSERT(network_reach(network, ENDPOINT_RUNNING, MILLISECOND));
    CU_ASSERT(network_drain(network, MICROSECOND));
    network_destroy(network);
}

/* As a node does after a crash: whoever ends in silence starts over. Returns how many did. */
static unsigned recover(struct network *network)
{
    unsigned restarts = 0;
    for (unsigned calm = 0, turn = 0; calm < 10 && turn < 1000; turn++) {
        calm = network_reach(network, ENDPOINT_RUNNING, 10 * MILLISECOND) ? calm + 1 : 0;
        network_run(network, calm ? 50 * MILLISECOND : 0);
        for (uint32_t i = 0; i < network->count; i++)
            if (network->peers[i].state == ENDPOINT_LEFT) {
                CU_ASSERT(peer_ended(&network->peers[i], FAREWELL_SILENCE, "restarted"));
                peer_rejoin(&network->peers[i]);
                restarts++;
            }
    }
    CU_ASSERT(network_reach(network, ENDPOINT_RUNNING, MICROSECOND));
    return restarts;
}

static void restarts_at_any_moment_lead_to_one_new_run(void)
{
    unsigned restarts = 0;
    for (uint64_t seed = 0; seed < seed_count(300); seed++) {
        struct network *network = network_create(2 + seed % 6, seed);
        network->jitter = 200 * MICROSECOND;
        network_set_faults(network, seed % 2 ? ROUGH : (struct fault_settings){0});
        start_all(network);
        for (unsigned crash = 0; crash < 3; crash++) {
            network_run(network, network_random(network, 1500 * MICROSECOND));
            struct peer *peer = any_peer(network);
            peer->offer += 1000;
            peer_start(peer);
        }
        restarts += recover(network);
        assert_agreement(network);
        for (uint32_t i = 1; i < network->count; i++)
            peer_write(&network->peers[i], i - 1, 100);
        CU_ASSERT(network_drain(network, SECOND));
        network_destroy(network);
    }
    CU_ASSERT(restarts > 100);
}

static void a_restart_is_noticed_at_once(void)
{
    struct network *network = network_create(4, 1);
    network_join(network);
    peer_start(&network->peers[3]);
    network_run(network, MILLISECOND);
    CU_ASSERT_EQUAL(network->peers[3].state, ENDPOINT_JOINING);
    peer_kill(&network->peers[3]);
    assert_all_ended(network, FAREWELL_SILENCE, "node 3 (worker 3) has restarted");
    network_destroy(network);
}

static void a_delayed_greeting_is_not_a_restart(void)
{
    struct network *network = network_create(3, 1);
    network->filter = network_record;
    peer_start(&network->peers[0]);
    peer_start(&network->peers[1]);
    network_run(network, MILLISECOND);
    network->filter = NULL;
    /* The root lives on, so the greetings on the tape still echo its incarnation. */
    peer_start(&network->peers[1]);
    network_run(network, MILLISECOND);
    network_join(network);
    network_replay(network);
    network_run(network, SECOND);
    CU_ASSERT(network_reach(network, ENDPOINT_RUNNING, MICROSECOND));
    CU_ASSERT(endpoint_counters(network->peers[0].endpoint)->stale > 0);
    network_destroy(network);
}

static bool cut_root_when_it_runs(struct network *network, struct packet *packet)
{
    const struct greeting *greeting = (const void *)packet->bytes;
    return packet->from != 0 || greeting->stage != STAGE_RUNNING || network->now > 5 * MILLISECOND;
}

static void an_agreement_on_a_dead_workers_offer_is_void(void)
{
    struct network *network = network_create(4, 1);
    network->filter = cut_root_when_it_runs;
    start_all(network);
    network_run(network, MILLISECOND);
    CU_ASSERT_EQUAL(network->peers[0].state, ENDPOINT_RUNNING);
    peer_start(&network->peers[3]);
    CU_ASSERT(network_reach(network, ENDPOINT_LEFT, SECOND));
    assert_all_ended(network, FAREWELL_SILENCE, "restarted just as the run began");
    network_destroy(network);
}

TEST_MAIN(TEST(workers_join_in_any_order_and_leave_promptly), TEST(a_difference_is_refused_by_name),
          TEST(two_that_disagree_on_the_layout_both_say_so), TEST(a_silent_peer_is_named),
          TEST(a_peer_that_never_comes_is_named), TEST(a_broken_path_outside_the_tree_is_named),
          TEST(a_workers_own_stall_is_not_silence),
          TEST(leaving_ends_when_the_last_frames_are_lost), TEST(data_may_come_before_the_start),
          TEST(restarts_at_any_moment_lead_to_one_new_run), TEST(a_restart_is_noticed_at_once),
          TEST(a_delayed_greeting_is_not_a_restart),
          TEST(an_agreement_on_a_dead_workers_offer_is_void))
