#include "network.h"

#include "proto/digest.h"
#include "proto/frame_auth.h"

#include <stdio.h>
#include <stdlib.h>

#define PADDED_SIZE 64
#define POOL_SIZE ((size_t)1 << 28)

struct test_time {
    uint64_t count, records_before;
    uint8_t filler[TIME_LIMIT - 16];
};

uint64_t seed_count(uint64_t usual)
{
    const char *soak = getenv("LINEWARP_SOAK");
    return usual * (soak ? max_u64(strtoull(soak, NULL, 10), 1) : 1);
}

uint64_t network_random(struct network *network, uint64_t below)
{
    network->random = wire_digest(&network->random, sizeof network->random, 1);
    return network->random % below;
}

static uint32_t process_count(const struct network *network)
{
    return network->count + (network->twin != NULL);
}

static void enqueue(struct peer *peer, struct packet *packet)
{
    struct packet **place = &peer->queue;
    while (*place && (*place)->arrival <= packet->arrival)
        place = &(*place)->next;
    packet->next = *place;
    *place = packet;
}

static void send_frame(void *driver, uint32_t to, const void *frame, size_t size)
{
    struct peer *sender = driver;
    struct network *network = sender->network;
    CHECK(size <= TEST_FRAME_LIMIT && to < sender->options.worker_count);
    struct packet *packet = must_allocate(1, sizeof *packet);
    packet->from = sender->options.self;
    packet->to = to;
    packet->size = max_u64(size, PADDED_SIZE);
    memcpy(packet->bytes, frame, size);
    uint64_t cable_ns = network->frame_ns * size / TEST_FRAME_LIMIT;
    sender->sending = max_u64(sender->sending, network->now) + cable_ns;
    packet->arrival =
        sender->sending + network->latency + network_random(network, network->jitter + 1);
    if (!network->filter || network->filter(network, packet)) {
        if (network->twin && network->twin->options.self == to && network->twin->endpoint)
            enqueue(network->twin,
                    memcpy(must_allocate(1, sizeof *packet), packet, sizeof *packet));
        if (network->peers[to].endpoint) {
            enqueue(&network->peers[to], packet);
            return;
        }
    }
    free(packet);
}

static size_t frame_limit(UNUSED void *driver, UNUSED uint32_t to)
{
    return TEST_FRAME_LIMIT;
}

static uint8_t byte_of(uint64_t record, size_t offset)
{
    return (uint8_t)((record >> offset % 3 * 8) + offset * 7 + (offset >> 8));
}

static void take_records(void *context, uint32_t from, const uint8_t *records, size_t size)
{
    struct peer *peer = context;
    const uint8_t *end = records + size;
    bool right = peer->state == ENDPOINT_RUNNING;
    while (records < end) {
        struct record record = record_next(&records);
        uint64_t number = peer->streams[from].read++;
        right &= record.kind == (uint8_t)(number + record.size);
        for (size_t i = 0; i < record.size; i++)
            right &= record.body[i] == byte_of(number, i);
        peer->bytes_read += record.size;
    }
    peer->network->broken_promises += records != end || !(right || peer->network->unchecked);
}

static void take_time(void *context, uint32_t from, unsigned topic, const void *value, size_t size)
{
    struct peer *peer = context;
    CHECK(topic < TIME_TOPICS && size <= TIME_LIMIT);
    if (peer->network->unchecked)
        return;
    struct stream *stream = &peer->streams[from];
    struct test_time time = {0};
    memcpy(&time, value, size);
    peer->network->broken_promises += peer->state != ENDPOINT_RUNNING ||
                                      time.count <= stream->time_seen[topic] ||
                                      time.records_before > stream->read;
    stream->time_seen[topic] = time.count;
    stream->times_delivered++;
}

static void add_offers(UNUSED void *context, void *offer, const void *child_offer)
{
    *(uint64_t *)offer += *(const uint64_t *)child_offer;
}

struct network *network_create(uint32_t count, uint64_t seed)
{
    struct network *network = must_allocate(1, sizeof *network);
    network->count = count;
    network->random = seed;
    network->nonces = seed << 32;
    network->step = MICROSECOND;
    network->latency = 3 * MICROSECOND;
    for (uint32_t i = 0; i < PEERS; i++)
        network->parents[i] = i ? (i - 1) / 2 : NO_WORKER;
    for (uint32_t i = 0; i < count; i++) {
        struct peer *peer = &network->peers[i];
        peer->network = network;
        peer->offer = i + 1;
        peer->scenario.cluster = (struct cluster_settings){.node_count = count,
                                                           .workers = 1,
                                                           .timeout_ns = 5 * SECOND,
                                                           .join_timeout_ns = 30 * SECOND,
                                                           .seed = seed};
        pool_init(&peer->pool, POOL_SIZE);
        peer->options = (struct endpoint_options){
            .scenario = &peer->scenario,
            .self = i,
            .worker_count = count,
            .parents = network->parents,
            .identity = {1, 2, 3, 4},
            .offer = &peer->offer,
            .offer_size = sizeof peer->offer,
            .pool = &peer->pool,
            .wire = {.driver = peer, .send = send_frame, .frame_limit = frame_limit},
            .listener = {peer, take_records, take_time, .combine_offers = add_offers},
        };
    }
    return network;
}

static void free_packets(struct packet **list)
{
    for (struct packet *packet; (packet = *list); free(packet))
        *list = packet->next;
}

void network_destroy(struct network *network)
{
    CU_ASSERT_EQUAL(network->broken_promises, 0);
    for (uint32_t i = 0; i < process_count(network); i++) {
        struct peer *peer = &network->peers[i];
        peer_kill(peer);
        membership_destroy(&peer->membership);
        CU_ASSERT_EQUAL(peer->pool.used, 0);
        pool_destroy(&peer->pool);
        free_packets(&peer->queue);
    }
    free_packets(&network->tape);
    free(network);
}

void network_set_faults(struct network *network, struct fault_settings faults)
{
    for (uint32_t i = 0; i < network->count; i++)
        network->peers[i].scenario.faults = faults;
}

/* The switch: a frame waits for the receiver's cable, or finds the buffer full. */
static bool passes_switch(struct peer *peer, struct packet *packet)
{
    struct network *network = peer->network;
    if (!network->switch_frames || packet->from == NO_WORKER)
        return true;
    uint64_t start = max_u64(peer->receiving, packet->arrival);
    if (start - packet->arrival > network->switch_frames * network->frame_ns) {
        network->overflows++;
        free(packet);
        return false;
    }
    packet->arrival = peer->receiving = start + network->frame_ns * packet->size / TEST_FRAME_LIMIT;
    packet->from = NO_WORKER;
    enqueue(peer, packet);
    return false;
}

static void peer_step(struct peer *peer, uint64_t now)
{
    while (peer->queue && peer->queue->arrival <= now) {
        struct packet *packet = peer->queue;
        peer->queue = packet->next;
        if (passes_switch(peer, packet)) {
            endpoint_receive(peer->endpoint, packet->bytes, packet->size, now);
            free(packet);
        }
    }
    peer->state = endpoint_poll(peer->endpoint, now);
    endpoint_flush(peer->endpoint);
}

static bool is_active(const struct peer *peer)
{
    return peer->endpoint && !peer->stalled && peer->state != ENDPOINT_LEFT;
}

void network_step(struct network *network)
{
    network->now += network->step;
    uint64_t first = network_random(network, network->count);
    for (uint32_t i = 0; i < process_count(network); i++) {
        struct peer *peer = &network->peers[(first + i) % process_count(network)];
        if (is_active(peer))
            peer_step(peer, network->now);
    }
}

/* Steps, then skips the time in which nothing is due, which also puts endpoint_due() to the test.
 */
static bool run_until(struct network *network, uint64_t span,
                      bool (*done)(const struct network *, int), int argument)
{
    for (uint64_t end = network->now + span; network->now < end;) {
        network_step(network);
        if (done && done(network, argument))
            return true;
        uint64_t next = end;
        for (uint32_t i = 0; i < process_count(network); i++) {
            const struct peer *peer = &network->peers[i];
            if (is_active(peer))
                next = min_u64(min_u64(next, endpoint_due(peer->endpoint)),
                               peer->queue ? peer->queue->arrival : NEVER);
        }
        if (next > network->now + network->step)
            network->now = next - network->step;
    }
    return false;
}

void network_run(struct network *network, uint64_t span)
{
    run_until(network, span, NULL, 0);
}

static bool all_in_state(const struct network *network, int state)
{
    for (uint32_t i = 0; i < network->count; i++)
        if (network->peers[i].endpoint && (int)network->peers[i].state != state)
            return false;
    return true;
}

bool network_reach(struct network *network, enum endpoint_state state, uint64_t span)
{
    return run_until(network, span, all_in_state, (int)state);
}

void network_join(struct network *network)
{
    for (uint32_t i = 0; i < network->count; i++)
        if (!network->peers[i].endpoint)
            peer_start(&network->peers[i]);
    CU_ASSERT(network_reach(network, ENDPOINT_RUNNING, SECOND));
}

static bool all_arrived(const struct network *network, UNUSED int argument)
{
    for (uint32_t from = 0; from < network->count; from++)
        for (uint32_t to = 0; to < network->count; to++) {
            const struct stream *out = &network->peers[from].streams[to];
            const struct stream *in = &network->peers[to].streams[from];
            if (out->written != in->read ||
                memcmp(out->time_set, in->time_seen, sizeof in->time_seen) != 0)
                return false;
        }
    return true;
}

bool network_drain(struct network *network, uint64_t span)
{
    return run_until(network, span, all_arrived, 0);
}

struct link_counters network_counters(const struct network *network)
{
    struct link_counters sum = {0};
    for (uint32_t i = 0; i < network->count; i++) {
        if (!network->peers[i].endpoint)
            continue;
        const struct link_counters *counters = endpoint_counters(network->peers[i].endpoint);
#define X(name) sum.name += counters->name;
        LINK_COUNTERS(X)
#undef X
    }
    return sum;
}

bool network_drop_all(UNUSED struct network *network, UNUSED struct packet *packet)
{
    return false;
}

bool network_record(struct network *network, struct packet *packet)
{
    struct packet *copy = must_allocate(1, sizeof *copy);
    *copy = *packet;
    copy->next = NULL;
    struct packet **end = &network->tape;
    while (*end)
        end = &(*end)->next;
    *end = copy;
    return true;
}

void network_replay(struct network *network)
{
    for (const struct packet *packet = network->tape; packet; packet = packet->next)
        if (network->peers[packet->to].endpoint) {
            endpoint_receive(network->peers[packet->to].endpoint, packet->bytes, packet->size,
                             network->now);
            network_step(network);
        }
}

struct peer *network_add_twin(struct network *network, const struct peer *peer)
{
    struct peer *twin = network->twin = &network->peers[network->count];
    *twin = (struct peer){.network = network,
                          .options = peer->options,
                          .scenario = peer->scenario,
                          .offer = peer->offer};
    pool_init(&twin->pool, POOL_SIZE);
    twin->options.pool = &twin->pool;
    twin->options.wire.driver = twin->options.listener.context = twin;
    return twin;
}

void peer_start(struct peer *peer)
{
    peer_kill(peer);
    membership_destroy(&peer->membership);
    membership_init(&peer->membership, PEERS, 2 * (uint64_t)(peer - peer->network->peers),
                    peer->network->now);
    peer->options.membership = &peer->membership;
    peer_rejoin(peer);
}

void peer_rejoin(struct peer *peer)
{
    peer_kill(peer);
    peer->options.nonce = peer->network->nonces++;
    peer->endpoint = endpoint_create(&peer->options);
    peer->state = ENDPOINT_JOINING;
    memset(peer->streams, 0, sizeof peer->streams);
}

void peer_kill(struct peer *peer)
{
    endpoint_destroy(peer->endpoint);
    peer->endpoint = NULL;
}

void peer_write(struct peer *peer, uint32_t to, size_t size)
{
    struct link *link = endpoint_link(peer->endpoint, to);
    uint64_t number = peer->streams[to].written++;
    uint8_t kind = (uint8_t)(number + size);
    bool in_place = size <= RECORD_SMALL && number % 2;
    uint8_t *body = in_place ? link_reserve(link, kind, size) : must_allocate(size, 1);
    for (size_t i = 0; i < size; i++)
        body[i] = byte_of(number, i);
    if (!in_place) {
        size_t front = network_random(peer->network, size + 1);
        link_write(link, kind, body, front, body + front, size - front);
        free(body);
    }
}

void peer_set_time(struct peer *peer, uint32_t to, unsigned topic)
{
    struct stream *stream = &peer->streams[to];
    struct test_time time = {.count = ++stream->time_set[topic], .records_before = stream->written};
    link_set_time(endpoint_link(peer->endpoint, to), topic, &time,
                  topic ? sizeof time : offsetof(struct test_time, filler));
}

void peer_saturate(struct peer *peer, uint32_t to)
{
    while (endpoint_backlog(peer->endpoint) < (size_t)8 * TEST_FRAME_LIMIT)
        peer_write(peer, to, 1400);
}

bool peer_ended(const struct peer *peer, enum farewell_cause cause, const char *words)
{
    const struct farewell *farewell = endpoint_farewell(peer->endpoint);
    if (peer->state == ENDPOINT_LEFT && farewell->cause == cause &&
        strstr(farewell->reason.message, words))
        return true;
    fprintf(stderr, "worker %u: state %d, cause %d, \"%s\"\n", peer->options.self, peer->state,
            farewell->cause, farewell->reason.message);
    return false;
}
