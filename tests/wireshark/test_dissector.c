/* What real endpoints send, in the dataplane's own framing, as tshark reads it. */
#include "../proto/network.h"
#include "dataplane/framing.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define SKIPPED 77

static struct network *record_a_run(void)
{
    struct network *network = network_create(2, 3);
    network->filter = network_record;
    network_set_faults(network, (struct fault_settings){.loss = 0.2});
    network_join(network);
    for (size_t i = 0; i < 60; i++) {
        peer_write(&network->peers[1], 0, i % 9 ? i : 4000);
        peer_set_time(&network->peers[1], 0, i % TIME_TOPICS);
        network_step(network);
    }
    CU_ASSERT(network_drain(network, SECOND));
    endpoint_leave(network->peers[0].endpoint, 0, "all done");
    CU_ASSERT(network_reach(network, ENDPOINT_LEFT, 2 * SECOND));
    return network;
}

static void capture(FILE *pcap, const struct packet *packet, bool udp, size_t cut)
{
    char addresses[2][16] = {"10.0.0.1", "10.0.0.2"};
    struct node_settings nodes[2];
    for (unsigned i = 0; i < 2; i++)
        nodes[i] =
            (struct node_settings){.port = PORT_AF_PACKET, .address = udp ? addresses[i] : NULL};
    struct scenario scenario = {.cluster = {.node_count = 2, .workers = 1, .nodes = nodes}};
    struct dataplane_options dataplane = {
        .scenario = &scenario, .node = packet->from, .rendezvous = "test"};
    struct framing framing;
    framing_init(&framing, &(struct framing_options){
                               .dataplane = &dataplane, .worker = packet->from, .mtu = 9000});
    framing.neighbours[packet->to].location.mac = (struct rte_ether_addr){{2}};

    uint8_t bytes[PACKET_LIMIT];
    uint32_t size =
        (uint32_t)framing_wrap(&framing, packet->to, packet->bytes, packet->size - cut, bytes);
    uint32_t head[] = {0, 0, size, size};
    CHECK(fwrite(head, sizeof head, 1, pcap) && fwrite(bytes, size, 1, pcap));
    framing_free(&framing);
}

/* The line that tshark should print. Returns bits for the rarer parts that the frame has. */
static unsigned describe(FILE *out, const struct packet *packet)
{
    const struct link_head *link = (const void *)packet->bytes;
    const struct greeting *greeting = (const void *)packet->bytes;
    uint64_t tag;
    memcpy(&tag, packet->bytes + link->frame.length - FRAME_TAG, sizeof tag);
    fprintf(out, "%u;0x%016lx;", packet->from, tag);
    if (link->frame.kind == FRAME_GREETING) {
        bool leaving = greeting->stage == STAGE_LEAVING;
        fprintf(out, "%u;%s;;;;;\n", greeting->stage, leaving ? "all done" : "");
        return leaving;
    }
    fprintf(out, ";;%u;%u;", link->sequence, link->ack);
    const uint8_t *data = packet->bytes + sizeof *link, *cursor = data + link->piece_size;
    for (const char *comma = ""; cursor < data + link->data_size; comma = ",")
        fprintf(out, "%s%u", comma, record_next(&cursor).size);
    fputc(';', out);
    cursor += link->sack_words * sizeof(uint64_t);
    for (unsigned i = 0; i < link->time_count; i++) {
        struct time_head time;
        memcpy(&time, cursor, sizeof time);
        fprintf(out, "%s%u", i ? "," : "", time.behind);
        cursor += sizeof time + time.size;
    }
    fputs(";\n", out);
    return (link->sack_words ? 2 : 0) | (link->piece_size ? 4 : 0) | (link->time_count ? 8 : 0);
}

static void assert_tshark_prints(const char *path, const char *expected)
{
    char *command = must_format(
        "tshark -n -X lua_script:tools/wireshark/linewarp.lua -r %s -T fields -E separator=';' "
        "-e linewarp.envelope.from -e linewarp.seal -e linewarp.greeting.stage "
        "-e linewarp.greeting.reason -e linewarp.sequence -e linewarp.ack -e linewarp.record.size "
        "-e linewarp.time.behind -e _ws.expert.message",
        path);
    FILE *tshark = popen(command, "r"); // NOLINT(cert-env33-c)
    CHECK(tshark);
    char *printed = must_allocate(2 * strlen(expected), 1);
    CU_ASSERT(fread(printed, 1, 2 * strlen(expected) - 1, tshark) > 0);
    CU_ASSERT_EQUAL(pclose(tshark), 0);
    CU_ASSERT_STRING_EQUAL(printed, expected);
    if (strcmp(printed, expected) != 0)
        fprintf(stderr, "expected:\n%s\nprinted:\n%s", expected, printed);
    free(printed);
    free(command);
}

static void tshark_reads_every_frame(void)
{
    char path[] = "/tmp/linewarp-capture-XXXXXX", *expected;
    size_t expected_size;
    FILE *pcap = fdopen(mkstemp(path), "w"), *out = open_memstream(&expected, &expected_size);
    static const uint32_t ethernet_pcap[] = {0xa1b2c3d4, 0x00040002, 0, 0, 65535, 1};
    CHECK(pcap && out && fwrite(ethernet_pcap, sizeof ethernet_pcap, 1, pcap));

    struct network *network = record_a_run();
    unsigned parts = 0;
    for (int udp = 0; udp < 2; udp++) {
        for (const struct packet *packet = network->tape; packet; packet = packet->next) {
            capture(pcap, packet, udp, 0);
            parts |= describe(out, packet);
        }
        capture(pcap, network->tape, udp, 50);
        fprintf(out, "%u;;;;;;;;Malformed Linewarp packet\n", network->tape->from);
    }
    CU_ASSERT_EQUAL(parts, 15);
    network_destroy(network);
    CHECK(fclose(pcap) == 0 && fclose(out) == 0);
    assert_tshark_prints(path, expected);
    free(expected);
    unlink(path);
}

int main(int argc, char **argv)
{
    if (system("command -v tshark >/dev/null") != 0) { // NOLINT(cert-env33-c)
        puts("skipped: tshark is not installed");
        const char *ci = getenv("CI");
        return ci && strcmp(ci, "true") == 0 ? 1 : SKIPPED;
    }
    static const struct test tests[] = {TEST(tshark_reads_every_frame)};
    return run_tests(tests, COUNT_OF(tests), argc, argv);
}
