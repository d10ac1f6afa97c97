/* Three endpoints join, talk and leave. The input says what they write, and which of their frames
 * are lost, cut short, or changed and tagged again. */
#include "fuzz.h"

#include "proto/frame_auth.h"
#include "proto/network.h"

#define PEER_COUNT 3
#define MOST_STEPS 400

const unsigned fuzz_quick_runs = 1000;

static struct input script;
static uint64_t frames_to_spare;

/* The test network asserts through CUnit, and here no suite is running. */
CU_BOOL CU_assertImplementation(CU_BOOL holds, unsigned line, const char *condition,
                                const char *file, UNUSED const char *function,
                                UNUSED CU_BOOL is_fatal)
{
    if (!holds)
        check_failed(condition, file, (int)line);
    return holds;
}

static bool tamper(struct network *network, struct packet *packet)
{
    if (frames_to_spare-- > 0 || !input_size(script))
        return true;
    uint64_t choice = input_take(&script, 1);
    frames_to_spare = choice / 8;
    if (choice % 8 == 0)
        return false;
    if (choice % 8 == 1)
        packet->size = input_take(&script, 2) % packet->size;
    network->unchecked = true;
    input_damage(&script, packet->bytes, packet->size);
    size_t length = ((const struct frame_head *)packet->bytes)->length;
    if (length >= FRAME_TAG && length <= packet->size)
        frame_auth_tag(&(struct frame_auth){0}, packet->bytes, length - FRAME_TAG);
    return true;
}

bool fuzz_one(struct input input)
{
    script = input;
    struct network *network = network_create(PEER_COUNT, 1);
    uint64_t sizes = 1 + input_take(&script, 1);
    frames_to_spare = input_take(&script, 1) / 4;
    network->filter = tamper;
    for (uint32_t i = 0; i < PEER_COUNT; i++)
        peer_start(&network->peers[i]);
    for (uint32_t step = 0; step < MOST_STEPS && (input_size(script) || step % 16); step++) {
        struct peer *peer = &network->peers[step % PEER_COUNT];
        uint32_t to = (step + 1 + step / PEER_COUNT % 2) % PEER_COUNT;
        peer_write(peer, to, network_random(network, step % 7 ? sizes : 16 * sizes));
        peer_set_time(peer, to, step % TIME_TOPICS);
        network_run(network, 10 * MICROSECOND);
    }
    bool is_taken = network_counters(network).malformed == 0;
    for (uint32_t i = 0; i < PEER_COUNT; i++)
        endpoint_leave(network->peers[i].endpoint, 0, "done");
    CHECK(network_reach(network, ENDPOINT_LEFT, 10 * SECOND));
    network_destroy(network);
    return is_taken;
}
