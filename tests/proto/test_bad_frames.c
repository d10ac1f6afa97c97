#include "network.h"

#include "proto/frame_auth.h"

#include <stdlib.h>

static char key_file[] = "key";

static void give_key(struct peer *peer, uint8_t key)
{
    peer->scenario.cluster.key_file = key ? key_file : NULL;
    peer->scenario.cluster.key[0] = key;
}

static void give_all(struct network *network, uint8_t key)
{
    for (uint32_t i = 0; i < network->count; i++) {
        give_key(&network->peers[i], key);
        peer_start(&network->peers[i]);
    }
}

static void converse(struct network *network)
{
    for (uint32_t turn = 0; turn < 8; turn++) {
        peer_write(&network->peers[turn % 2], !(turn % 2), (size_t)turn * 400);
        peer_set_time(&network->peers[turn % 2], !(turn % 2), turn % TIME_TOPICS);
        network_step(network);
    }
    CU_ASSERT(network_drain(network, SECOND));
}

/* A pair whose tape holds a whole run, from the first greeting to the last farewell. */
static struct network *after_a_run(uint8_t key)
{
    struct network *network = network_create(2, 1);
    network->filter = network_record;
    give_all(network, key);
    network_join(network);
    converse(network);
    endpoint_leave(network->peers[1].endpoint, 0, "done");
    CU_ASSERT(network_reach(network, ENDPOINT_LEFT, SECOND));
    network->filter = NULL;
    return network;
}

/* Plays the tape to a lone worker, to both as they join, and into their run. */
static struct link_counters replay_into_next_run(struct network *network, uint8_t key)
{
    give_all(network, key);
    peer_kill(&network->peers[1]);
    for (unsigned i = 0; i < 30; i++) {
        network_replay(network);
        network_run(network, 10 * MILLISECOND);
    }
    CU_ASSERT_EQUAL(network->peers[0].state, ENDPOINT_JOINING);
    peer_start(&network->peers[1]);
    network_replay(network);
    network_join(network);
    network_replay(network);
    network_run(network, SECOND);
    CU_ASSERT(network_reach(network, ENDPOINT_RUNNING, MICROSECOND));
    CU_ASSERT_EQUAL(network->peers[0].streams[1].read + network->peers[1].streams[0].read, 0);
    converse(network);
    struct link_counters sum = network_counters(network);
    network_destroy(network);
    return sum;
}

static void an_earlier_run_changes_nothing(void)
{
    for (uint8_t key = 0; key < 2; key++) {
        CU_ASSERT(replay_into_next_run(after_a_run(key), key).stale > 8);

        struct network *network = after_a_run(key);
        for (uint32_t i = 0; i < network->count; i++) {
            network->peers[i].options.identity.scenario++;
            network->peers[i].scenario.cluster.workers += key; /* another layout, too */
        }
        CU_ASSERT(replay_into_next_run(network, key).foreign > 8);
    }
}

static void a_replay_does_not_keep_a_dead_peer_alive(void)
{
    struct network *network = network_create(2, 1);
    network->filter = network_record;
    give_all(network, 1);
    network_join(network);
    network_run(network, SECOND);
    network->filter = NULL;
    peer_kill(&network->peers[1]);
    for (unsigned i = 0; i < 6; i++) {
        network_replay(network);
        network_run(network, SECOND);
    }
    CU_ASSERT(peer_ended(&network->peers[0], FAREWELL_SILENCE, "silent"));
    network_destroy(network);
}

static void a_missing_or_wrong_key_changes_nothing(void)
{
    for (uint8_t key = 0; key <= 2; key += 2) {
        struct network *network = network_create(2, 1);
        give_all(network, 1);
        give_key(&network->peers[1], key);
        peer_start(&network->peers[1]);
        CU_ASSERT(network_reach(network, ENDPOINT_LEFT, 31 * SECOND));
        CU_ASSERT(peer_ended(&network->peers[0], FAREWELL_SILENCE, "cluster.key_file"));
        CU_ASSERT(peer_ended(&network->peers[1], FAREWELL_SILENCE, "cluster.key_file"));
        CU_ASSERT_EQUAL(network_counters(network).frames_received, 0);
        network_destroy(network);
    }
}

static void retag(struct packet *packet, const struct peer *peer)
{
    struct frame_auth auth;
    frame_auth_init(&auth, &peer->scenario, 0, 0, peer->options.wire, NULL);
    size_t length = ((const struct frame_head *)packet->bytes)->length;
    if (length >= FRAME_TAG && length <= packet->size)
        frame_auth_tag(&auth, packet->bytes, length - FRAME_TAG);
}

static bool raise_version(struct network *network, struct packet *packet)
{
    ((struct frame_head *)packet->bytes)->version++;
    retag(packet, &network->peers[0]);
    return true;
}

static void another_wire_format_is_refused(void)
{
    struct network *network = network_create(2, 1);
    network->filter = raise_version;
    give_all(network, 0);
    CU_ASSERT(network_reach(network, ENDPOINT_LEFT, 7 * SECOND));
    CU_ASSERT(peer_ended(&network->peers[1], FAREWELL_TURNED_AWAY, "version"));
    network_destroy(network);
}

/* In a block of its own, so that the sanitizer sees a read past its end. */
static void receive_exactly(struct peer *peer, const uint8_t *bytes, size_t size)
{
    uint8_t *copy = must_allocate(size, 1);
    memcpy(copy, bytes, size);
    endpoint_receive(peer->endpoint, copy, size, peer->network->now);
    free(copy);
}

static void every_flipped_bit_and_every_cut_is_caught(void)
{
    for (uint8_t key = 0; key < 2; key++) {
        struct network *network = after_a_run(key);
        struct peer *peer = &network->peers[0];
        peer_start(peer);
        uint64_t damaged = 0;
        for (struct packet *packet = network->tape; packet; packet = packet->next) {
            size_t length = ((const struct frame_head *)packet->bytes)->length;
            for (size_t i = 0; i < length; i++, damaged += 2) {
                uint8_t bit = (uint8_t)(1 << network_random(network, 8));
                packet->bytes[i] ^= bit;
                receive_exactly(peer, packet->bytes, length);
                packet->bytes[i] ^= bit;
                receive_exactly(peer, packet->bytes, i);
            }
        }
        const struct link_counters *seen = endpoint_counters(peer->endpoint);
        CU_ASSERT(damaged > 10000 && seen->frames_received == 0);
        CU_ASSERT_EQUAL(seen->corrupt + seen->unauthentic + seen->foreign + seen->malformed,
                        damaged);
        network_destroy(network);
    }
}

static bool mutate(struct network *network, struct packet *packet)
{
    if (network_random(network, 8))
        return true;
    for (uint64_t n = 1 + network_random(network, 3); n; n--) {
        size_t reach = network_random(network, 2) ? sizeof(struct link_head) + 8 : packet->size;
        uint8_t *byte = &packet->bytes[network_random(network, reach)];
        *byte = network_random(network, 2) ? *byte + 1U : network_random(network, 256);
    }
    retag(packet, &network->peers[0]);
    return true;
}

/* With a good tag, nonsense may spoil a run, but not memory, and records still fit. */
static void nonsense_under_a_good_tag_is_safe(void)
{
    uint64_t malformed = 0;
    for (uint64_t seed = 0; seed < seed_count(300); seed++) {
        struct network *network = network_create(3, seed);
        network->unchecked = true;
        give_all(network, 0);
        if (seed % 4)
            network_join(network);
        network->filter = mutate;
        for (uint32_t step = 0; step < 300; step++) {
            peer_write(&network->peers[step % 3], (step + 1 + step / 3 % 2) % 3,
                       network_random(network, step % 7 ? 100 : 3000));
            peer_set_time(&network->peers[step % 3], (step + 1) % 3, step % TIME_TOPICS);
            network_run(network, 10 * MICROSECOND);
        }
        malformed += network_counters(network).malformed;
        for (uint32_t i = 0; i < network->count; i++)
            endpoint_leave(network->peers[i].endpoint, 0, "done");
        CU_ASSERT(network_reach(network, ENDPOINT_LEFT, 2 * SECOND));
        network_destroy(network);
    }
    CU_ASSERT(malformed > 1000);
}

TEST_MAIN(TEST(an_earlier_run_changes_nothing), TEST(a_replay_does_not_keep_a_dead_peer_alive),
          TEST(a_missing_or_wrong_key_changes_nothing), TEST(another_wire_format_is_refused),
          TEST(every_flipped_bit_and_every_cut_is_caught), TEST(nonsense_under_a_good_tag_is_safe))
