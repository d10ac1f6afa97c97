#include "dataplane/framing.h"
#include "proto/frame.h"
#include "support/harness.h"

#include <rte_ip.h>
#include <stdlib.h>
#include <string.h>

#define NODES 2
#define WORKERS 2
#define QUEUE_LIMIT 8

struct packet {
    size_t size;
    uint8_t bytes[PACKET_LIMIT];
};

/* The first worker of each of two nodes, on a cable. */
struct cable {
    struct scenario scenario;
    struct node_settings nodes[NODES];
    struct dataplane_options options[NODES];
    struct framing ends[NODES];
    struct packet queue[QUEUE_LIMIT];
    size_t queued, largest; /* a larger packet is lost */
    uint64_t now;
};

static void enqueue(void *context, UNUSED uint32_t to, const void *bytes, size_t size)
{
    struct cable *cable = context;
    CHECK(cable->queued < QUEUE_LIMIT);
    if (size > cable->largest)
        return;
    cable->queue[cable->queued].size = size;
    memcpy(cable->queue[cable->queued++].bytes, bytes, size);
}

static struct cable *cable_create(char *first_address, char *second_address, uint32_t mtu)
{
    struct cable *cable = must_allocate(1, sizeof *cable);
    cable->nodes[0] = (struct node_settings){.port = PORT_AF_PACKET, .address = first_address};
    cable->nodes[1] = (struct node_settings){.port = PORT_AF_PACKET, .address = second_address};
    cable->scenario.cluster = (struct cluster_settings){
        .node_count = NODES, .workers = WORKERS, .nodes = cable->nodes, .udp_port = 7000};
    cable->largest = PACKET_LIMIT;
    cable->now = SECOND;
    for (uint8_t node = 0; node < NODES; node++) {
        cable->options[node] = (struct dataplane_options){
            .scenario = &cable->scenario, .node = node, .rendezvous = "cable"};
        framing_init(&cable->ends[node],
                     &(struct framing_options){.dataplane = &cable->options[node],
                                               .worker = node * WORKERS,
                                               .address = {{2, 0, 0, 0, 0, node}},
                                               .mtu = mtu,
                                               .context = cable,
                                               .transmit = enqueue});
    }
    return cable;
}

static void cable_destroy(struct cable *cable)
{
    for (int node = 0; node < NODES; node++)
        framing_free(&cable->ends[node]);
    free(cable);
}

static struct packet hello_to(const struct cable *cable, uint32_t to)
{
    struct packet packet;
    packet.size = framing_wrap(&cable->ends[1 - to / WORKERS], to, "hello", 5, packet.bytes);
    return packet;
}

static struct unwrapped arrive(struct cable *cable, uint32_t node, const struct packet *packet)
{
    struct unwrapped found =
        framing_unwrap(&cable->ends[node], packet->bytes, packet->size, NULL, true, cable->now);
    framing_end_packet(&cable->ends[node]);
    return found;
}

static void greet(struct cable *cable, uint32_t node)
{
    struct packet packet = hello_to(cable, node * WORKERS);
    CU_ASSERT_EQUAL(arrive(cable, node, &packet).verdict, VERDICT_FRAME);
}

/* One node ticks, and all that follows from it crosses the cable. */
static void tick(struct cable *cable, uint32_t node)
{
    cable->now += FRAMING_TICK;
    framing_tick(&cable->ends[node], cable->now);
    for (size_t i = 0; i < cable->queued; i++)
        arrive(cable, 1U - cable->queue[i].bytes[11], &cable->queue[i]);
    cable->queued = 0;
}

static bool is_broadcast(struct packet packet)
{
    return packet.bytes[0] == 0xff;
}

static void a_short_frame_is_padded_and_comes_back_whole(void)
{
    struct cable *cable = cable_create(NULL, NULL, 1500);
    struct packet packet = hello_to(cable, 2);
    CU_ASSERT_EQUAL(packet.size, 60);
    CU_ASSERT(packet.bytes[12] == 0x88 && packet.bytes[13] == 0xb5);
    struct unwrapped found = arrive(cable, 1, &packet);
    CU_ASSERT_FATAL(found.verdict == VERDICT_FRAME && found.size == 5);
    CU_ASSERT_EQUAL(memcmp(found.frame, "hello", 5), 0);
    CU_ASSERT_EQUAL(arrive(cable, 0, &packet).verdict, VERDICT_IGNORED);

    packet = hello_to(cable, 3);
    found = arrive(cable, 1, &packet);
    CU_ASSERT(found.verdict == VERDICT_HAND_ON && found.worker == 1);
    cable_destroy(cable);
}

static void an_address_is_learned_doubted_and_forgotten(void)
{
    struct cable *cable = cable_create(NULL, NULL, 1500);
    CU_ASSERT(is_broadcast(hello_to(cable, 2)));
    greet(cable, 0);
    CU_ASSERT(!is_broadcast(hello_to(cable, 2)) && hello_to(cable, 2).bytes[5] == 1);

    struct packet rival = hello_to(cable, 0);
    rival.bytes[11] = 9;
    arrive(cable, 0, &rival);
    arrive(cable, 0, &rival);
    CU_ASSERT(is_broadcast(hello_to(cable, 2)));
    greet(cable, 0);
    cable->now += 3 * SECOND;
    greet(cable, 0);
    CU_ASSERT_EQUAL(hello_to(cable, 2).bytes[5], 1);

    cable->now += 3 * SECOND;
    tick(cable, 0);
    CU_ASSERT(is_broadcast(hello_to(cable, 2)));
    cable_destroy(cable);
}

static void a_given_address_is_never_unlearned(void)
{
    struct cable *cable = cable_create(NULL, "02:00:00:00:00:77", 1500);
    greet(cable, 0);
    CU_ASSERT_EQUAL(hello_to(cable, 2).bytes[5], 0x77);
    cable_destroy(cable);
}

static void another_run_teaches_nothing_but_is_noticed(void)
{
    struct cable *cable = cable_create(NULL, NULL, 1500);
    cable->ends[1].run++;
    struct packet packet = hello_to(cable, 0);
    CU_ASSERT_EQUAL(arrive(cable, 0, &packet).verdict, VERDICT_FOREIGN);
    CU_ASSERT(is_broadcast(hello_to(cable, 2)));
    for (int i = 0; i < 400; i++)
        tick(cable, 0);
    CU_ASSERT_PTR_NOT_NULL(strstr(cable->ends[0].suspicion.message, "--run-name"));
    cable_destroy(cable);
}

static void another_layout_is_noticed(void)
{
    for (uint32_t worker = 1; worker <= NODES * WORKERS; worker += NODES * WORKERS - 1) {
        struct cable *cable = cable_create(NULL, NULL, 1500);
        cable->ends[1].options.worker = worker; /* of node 0, or of no node */
        struct packet packet = hello_to(cable, 0);
        CU_ASSERT_EQUAL(arrive(cable, 0, &packet).verdict, VERDICT_FOREIGN);
        for (int i = 0; i < 400; i++)
            tick(cable, 0);
        CU_ASSERT_PTR_NOT_NULL(strstr(cable->ends[0].suspicion.message, "cluster.workers"));
        cable_destroy(cable);
    }
}

static void udp_waits_for_arp(void)
{
    struct cable *cable = cable_create("10.0.0.1/24", "10.0.0.2/24", 1500);
    CU_ASSERT_EQUAL(cable->ends[0].frame_limit, 1500 - 20 - 8 - 12);
    CU_ASSERT_EQUAL(hello_to(cable, 3).size, 0);
    tick(cable, 0);
    struct packet packet = hello_to(cable, 3);
    CU_ASSERT_FATAL(packet.size > 0);
    CU_ASSERT_EQUAL(packet.bytes[5], 1);
    CU_ASSERT_EQUAL(rte_raw_cksum(packet.bytes + 14, 20), 0xffff);
    CU_ASSERT_EQUAL(packet.bytes[36] << 8 | packet.bytes[37], 7001);
    greet(cable, 0); /* the question told node 1 enough */
    packet.bytes[37]++;
    CU_ASSERT_EQUAL(arrive(cable, 1, &packet).verdict, VERDICT_IGNORED);
    cable_destroy(cable);
}

/* Another process that takes itself for node 1, and has found node 0. */
static struct framing second_node_1(struct cable *cable, rte_be32_t ip)
{
    struct framing_options options = cable->ends[1].options;
    options.address.addr_bytes[4] = 9;
    struct framing second;
    framing_init(&second, &options);
    second.neighbours[0].location.mac = cable->ends[0].options.address;
    second.ip = second.neighbours[1].location.ip = ip;
    second.ticks = 25; /* so that the two announce themselves in turn */
    return second;
}

static void tick_second(struct cable *cable, struct framing *second)
{
    framing_tick(second, cable->now);
    for (size_t i = 0, count = cable->queued; i < count; i++)
        arrive(cable, 0, &cable->queue[i]);
    cable->queued = 0;
}

static bool leads_to(struct packet packet, const struct framing *end)
{
    return memcmp(packet.bytes, &end->options.address, RTE_ETHER_ADDR_LEN) == 0 &&
           memcmp(packet.bytes + 30, &end->ip, sizeof end->ip) == 0;
}

static void a_second_process_gets_only_answers_until_the_first_is_silent(void)
{
    for (uint32_t host = 2; host <= 3; host++) { /* with the first's address, and with its own */
        struct cable *cable = cable_create("10.0.0.1/24", "10.0.0.2/24", 1500);
        struct framing *first = &cable->ends[1];
        struct framing second = second_node_1(cable, htonl(RTE_IPV4(10, 0, 0, host)));
        tick(cable, 0);
        for (int i = 0; i < 500; i++) {
            tick(cable, 0), tick(cable, 1), tick_second(cable, &second);
            CU_ASSERT_FATAL(leads_to(hello_to(cable, 2), first));
        }
        struct packet question;
        question.size = framing_wrap(&second, 0, "hello", 5, question.bytes);
        framing_unwrap(&cable->ends[0], question.bytes, question.size, NULL, true, cable->now);
        CU_ASSERT(leads_to(hello_to(cable, 2), &second));
        CU_ASSERT(leads_to(hello_to(cable, 3), first));
        framing_end_packet(&cable->ends[0]);
        CU_ASSERT(leads_to(hello_to(cable, 2), first));

        tick(cable, 0);
        CU_ASSERT(cable->ends[0].neighbours[1].is_proven);
        for (int i = 0; i < 260; i++)
            tick(cable, 0), tick_second(cable, &second);
        CU_ASSERT(leads_to(hello_to(cable, 3), &second));
        CU_ASSERT(!cable->ends[0].neighbours[1].is_proven);
        framing_free(&second);
        cable_destroy(cable);
    }
}

static struct cable *talk_through(size_t largest)
{
    struct cable *cable = cable_create(NULL, NULL, 9000);
    cable->largest = largest;
    for (int i = 0; i < 400; i++) {
        greet(cable, 0);
        tick(cable, 0);
    }
    return cable;
}

static void probes_find_what_gets_through(void)
{
    struct cable *wide = talk_through(9014), *narrow = talk_through(9013), *dead = talk_through(0);
    CU_ASSERT(!has_failed(&wide->ends[0].trouble) && !has_failed(&wide->ends[0].suspicion));
    CU_ASSERT_EQUAL(wide->ends[0].neighbours[1].probes, 1);
    CU_ASSERT_PTR_NOT_NULL(strstr(narrow->ends[0].trouble.message, "MTU mismatch"));
    CU_ASSERT(!has_failed(&dead->ends[0].trouble));
    CU_ASSERT_PTR_NOT_NULL(strstr(dead->ends[0].suspicion.message, "gets no packet through"));
    cable_destroy(wide);
    cable_destroy(narrow);
    cable_destroy(dead);
}

static enum verdict take_greeting(struct cable *cable)
{
    struct frame_head head = {.kind = FRAME_GREETING};
    struct packet packet;
    packet.size = framing_wrap(&cable->ends[1], 0, &head, sizeof head, packet.bytes);
    return arrive(cable, 0, &packet).verdict;
}

static void greetings_wait_for_the_probes(void)
{
    for (size_t largest = 9013; largest <= 9014; largest++) {
        struct cable *cable = cable_create(NULL, NULL, 9000);
        cable->largest = largest;
        int ticks = 0;
        for (; ticks < 400 && take_greeting(cable) == VERDICT_CONSUMED; ticks++)
            tick(cable, 0);
        CU_ASSERT_EQUAL(ticks, largest == 9014 ? 1 : 101);
        CU_ASSERT_EQUAL(has_failed(&cable->ends[0].trouble), largest == 9013);
        cable_destroy(cable);
    }
}

static void spoil_and_unwrap(struct cable *cable, const struct packet *sound)
{
    unsigned seed = 1;
    for (int round = 0; round < 20000; round++) {
        size_t size = 1 + (size_t)rand_r(&seed) % sound->size;
        uint8_t *bytes = must_allocate(size, 1); /* exactly, for the address sanitizer */
        memcpy(bytes, sound->bytes, size);
        for (int flips = rand_r(&seed) % 3; flips > 0; flips--)
            bytes[(size_t)rand_r(&seed) % size] = (uint8_t)rand_r(&seed);
        struct unwrapped found =
            framing_unwrap(&cable->ends[1], bytes, size, NULL, true, cable->now);
        if (found.verdict == VERDICT_FRAME || found.verdict == VERDICT_FOREIGN)
            CU_ASSERT_FATAL(found.frame >= bytes && found.frame + found.size <= bytes + size);
        CU_ASSERT_FATAL(found.verdict != VERDICT_HAND_ON || found.worker == 1);
        cable->queued = 0;
        free(bytes);
    }
}

static void spoilt_packets_stay_within_their_bytes(void)
{
    struct cable *raw = cable_create(NULL, NULL, 1500);
    struct packet packet = hello_to(raw, 2);
    spoil_and_unwrap(raw, &packet);
    struct cable *udp = cable_create("10.0.0.1", "10.0.0.2", 1500);
    tick(udp, 0);
    struct packet question = udp->queue[0];
    packet = hello_to(udp, 2);
    spoil_and_unwrap(udp, &packet);
    spoil_and_unwrap(udp, &question);
    cable_destroy(raw);
    cable_destroy(udp);
}

static bool is_refused(char *own, char *gateway, char *other, const char *words)
{
    struct node_settings nodes[] = {{.address = own, .gateway = gateway}, {.address = other}};
    struct error error = {0};
    return !address_check(&(struct cluster_settings){.node_count = 2, .nodes = nodes}, 0, &error) &&
           strstr(error.message, words);
}

static void addresses_that_cannot_work_are_refused(void)
{
    CU_ASSERT(!is_refused("10.0.0.2/24", "10.0.0.1", "10.0.1.2/24", ""));
    CU_ASSERT(!is_refused("02:00:00:00:00:01", NULL, NULL, ""));
    CU_ASSERT(is_refused("10.0.0.2/24", NULL, "10.0.1.2/24", "needs a gateway"));
    CU_ASSERT(is_refused("10.0.0.2", "10.0.0.1", "10.0.1.2", "prefix length"));
    CU_ASSERT(is_refused("10.0.0.2/24", "router", "10.0.1.2", "'router'"));
    CU_ASSERT(is_refused("10.0.0.2", NULL, "10.0.0.2/8", "same address"));
    CU_ASSERT(is_refused("10.0.0.2", NULL, NULL, "only one"));
    CU_ASSERT(is_refused("10.0.0.2/33", NULL, "10.0.0.3", "'10.0.0.2/33'"));
    CU_ASSERT(is_refused(NULL, NULL, "ff:ff:ff:ff:ff:ff", "unicast"));
    CU_ASSERT(is_refused(NULL, NULL, "a.rather.long.host.name.example", "node 1's address"));
}

TEST_MAIN(TEST(a_short_frame_is_padded_and_comes_back_whole),
          TEST(an_address_is_learned_doubted_and_forgotten),
          TEST(a_given_address_is_never_unlearned),
          TEST(another_run_teaches_nothing_but_is_noticed), TEST(another_layout_is_noticed),
          TEST(udp_waits_for_arp),
          TEST(a_second_process_gets_only_answers_until_the_first_is_silent),
          TEST(greetings_wait_for_the_probes), TEST(probes_find_what_gets_through),
          TEST(spoilt_packets_stay_within_their_bytes),
          TEST(addresses_that_cannot_work_are_refused))
