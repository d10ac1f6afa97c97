#include "runtime/output_ring.h"
#include "support/harness.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define TEXT_SIZE (5 * OUTPUT_RING_SIZE + 12345)

struct worker {
    struct output_ring output;
    char *text;
    atomic_bool done;
};

static void *offer_all(void *argument)
{
    struct worker *worker = argument;
    for (size_t at = 0; at < TEXT_SIZE; sched_yield())
        at += output_offer(&worker->output, worker->text + at, min_u64(TEXT_SIZE - at, 700001));
    worker->done = true;
    return NULL;
}

static void text_arrives_whole_and_in_order(void)
{
    struct worker worker = {.text = must_allocate(TEXT_SIZE, 1)};
    for (size_t i = 0; i < TEXT_SIZE; i++)
        worker.text[i] = (char)(i % 251);
    int file = memfd_create("output", 0);
    output_open(&worker.output, dup(file));
    pthread_t thread;
    CHECK(pthread_create(&thread, NULL, offer_all, &worker) == 0);
    for (; !worker.done; sched_yield())
        output_drain(&worker.output);
    pthread_join(thread, NULL);
    CU_ASSERT_EQUAL(output_close(&worker.output), 0);

    char *written = must_allocate(TEXT_SIZE + 1, 1);
    CU_ASSERT_EQUAL(pread(file, written, TEXT_SIZE + 1, 0), TEXT_SIZE);
    CU_ASSERT(memcmp(written, worker.text, TEXT_SIZE) == 0);
    close(file);
    output_free(&worker.output);
    free(written);
    free(worker.text);
}

static void a_full_ring_takes_whole_lines_only(void)
{
    struct output_ring output;
    char *line = must_allocate(OUTPUT_RING_SIZE + 1, 1);
    output_open(&output, -1);
    CU_ASSERT_EQUAL(output_offer(&output, line, OUTPUT_RING_SIZE - 6), OUTPUT_RING_SIZE - 6);
    CU_ASSERT_EQUAL(output_offer(&output, "one\ntwo\n", 8), 4);
    CU_ASSERT_EQUAL(output_offer(&output, "two\n", 4), 0);
    output_drain(&output);
    /* Unless a line is longer than the ring. */
    CU_ASSERT_EQUAL(output_offer(&output, line, OUTPUT_RING_SIZE + 1), OUTPUT_RING_SIZE);
    output_free(&output);
    free(line);
}

static void a_full_disk_is_reported(void)
{
    struct output_ring output;
    output_open(&output, open("/dev/full", O_WRONLY));
    output_offer(&output, "line\n", 5);
    CU_ASSERT_EQUAL(output_close(&output), ENOSPC);
    output_free(&output);
}

TEST_MAIN(TEST(text_arrives_whole_and_in_order), TEST(a_full_ring_takes_whole_lines_only),
          TEST(a_full_disk_is_reported))
