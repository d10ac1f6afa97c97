#include "dataplane/cores.h"
#include "dataplane/ring.h"
#include "support/harness.h"

#include <string.h>

/* Two sockets of two cores of two threads, numbered as Linux does. */
static uint32_t rank(struct core cores[8], int port_numa_node, uint32_t wanted)
{
    for (uint32_t cpu = 0; cpu < 8; cpu++)
        cores[cpu] =
            (struct core){.cpu = cpu, .numa_node = (int)cpu / 2 % 2, .is_sibling = cpu > 3};
    return cores_rank(cores, 8, port_numa_node, wanted);
}

static void cores_near_the_port_come_first_and_siblings_last(void)
{
    static const uint32_t expected[] = {2, 3, 0, 1, 6, 7, 4, 5};
    struct core cores[8];
    CU_ASSERT_EQUAL(rank(cores, 1, 1), 2);
    for (int i = 0; i < 8; i++)
        CU_ASSERT_EQUAL(cores[i].cpu, expected[i]);
    CU_ASSERT_EQUAL(rank(cores, 1, 3), 4);
    CU_ASSERT_EQUAL(rank(cores, 1, 5), 6);
    CU_ASSERT_EQUAL(rank(cores, 1, 99), 8);
    CU_ASSERT_EQUAL(rank(cores, ANY_NUMA_NODE, 1), 4);
}

static void a_core_outside_the_mask_is_refused(void)
{
    struct node_settings node = {.cores = (uint32_t[]){100000}};
    struct scenario scenario = {.cluster = {.node_count = 1, .workers = 1, .nodes = &node}};
    struct error error = {0};
    CU_ASSERT_FALSE(cores_check(&(struct dataplane_options){.scenario = &scenario}, &error));
    CU_ASSERT_PTR_NOT_NULL(strstr(error.message, "core 100000"));
}

static size_t size_of_frame(uint32_t number)
{
    return number * 131 % 900;
}

static void a_full_ring_refuses_and_loses_nothing(void)
{
    struct ring_end writer = ring_create(8192, ANY_NUMA_NODE), reader = writer;
    uint8_t frame[900];
    uint32_t written = 0, read = 0, fillers = 0;
    for (int lap = 0; lap < 200; lap++) {
        while (memset(frame, (int)written, sizeof frame),
               ring_write(&writer, RING_FRAME, frame, size_of_frame(written)))
            written++;
        CU_ASSERT_FATAL(written > read);
        while (ring_waiting(&reader)) {
            const struct ring_entry *entry = ring_read(&reader);
            fillers += entry->kind == RING_FILLER;
            if (entry->kind == RING_FILLER)
                continue;
            memset(frame, (int)read, sizeof frame);
            CU_ASSERT_FATAL(entry->size == size_of_frame(read++));
            CU_ASSERT_FATAL(memcmp(entry->bytes, frame, entry->size) == 0);
        }
        ring_give_back(&reader);
        CU_ASSERT_FATAL(written == read);
    }
    CU_ASSERT(fillers > 100);
    ring_destroy(&reader);
}

TEST_MAIN(TEST(cores_near_the_port_come_first_and_siblings_last),
          TEST(a_core_outside_the_mask_is_refused), TEST(a_full_ring_refuses_and_loses_nothing))
