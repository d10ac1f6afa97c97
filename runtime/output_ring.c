#include "runtime/output_ring.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

void output_open(struct output_ring *output, int file)
{
    *output = (struct output_ring){
        .ring = must_allocate(OUTPUT_RING_SIZE, 1), .file = file, .cut_at = UINT64_MAX};
}

size_t output_offer(struct output_ring *output, const char *text, size_t size)
{
    uint64_t offered = atomic_load_explicit(&output->offered, memory_order_relaxed);
    /* Pairs with the release in output_drain(). */
    size_t used = offered - atomic_load_explicit(&output->drained, memory_order_acquire);
    if (size > OUTPUT_RING_SIZE - used) {
        const char *newline = memrchr(text, '\n', OUTPUT_RING_SIZE - used);
        size = newline ? (size_t)(newline - text) + 1 : used == 0 ? OUTPUT_RING_SIZE : 0;
    }
    if (size == 0)
        return 0;
    size_t start = offered % OUTPUT_RING_SIZE, first = min_u64(size, OUTPUT_RING_SIZE - start);
    memcpy(output->ring + start, text, first);
    memcpy(output->ring, text + first, size - first);
    atomic_store_explicit(&output->offered, offered + size, memory_order_release);
    return size;
}

void output_cut(struct output_ring *output, uint64_t size)
{
    output->cut_at = size;
}

int output_sync(struct output_ring *output)
{
    for (uint64_t offered = output->offered; output->drained < offered;)
        usleep(500);
    if (output->problem || output->file < 0)
        return output->problem;
    return fdatasync(output->file) == 0 || errno == EINVAL ? 0 : errno;
}

uint64_t output_size(const struct output_ring *output)
{
    struct stat status;
    return output->file >= 0 && fstat(output->file, &status) == 0 ? (uint64_t)status.st_size : 0;
}

static void make_cut(struct output_ring *output)
{
    uint64_t size = atomic_exchange(&output->cut_at, UINT64_MAX);
    if (size != UINT64_MAX && output->file >= 0 &&
        (ftruncate(output->file, (off_t)size) != 0 || lseek(output->file, 0, SEEK_END) < 0))
        output->problem = errno;
}

size_t output_drain(struct output_ring *output)
{
    uint64_t from = atomic_load_explicit(&output->drained, memory_order_relaxed);
    /* Pairs with the release in output_offer(). */
    uint64_t to = atomic_load_explicit(&output->offered, memory_order_acquire);
    make_cut(output);
    for (uint64_t at = from; at < to && output->file >= 0 && !output->problem;) {
        size_t start = at % OUTPUT_RING_SIZE;
        ssize_t written =
            write(output->file, output->ring + start, min_u64(to - at, OUTPUT_RING_SIZE - start));
        if (written >= 0)
            at += (size_t)written;
        else if (errno != EINTR)
            output->problem = errno;
    }
    atomic_store_explicit(&output->drained, to, memory_order_release);
    return to - from;
}

int output_close(struct output_ring *output)
{
    output_drain(output);
    if (output->file < 0)
        return 0;
    /* The summary that follows vouches for the output, so the output reaches the disk first. */
    if (output->drained > 0 && fdatasync(output->file) != 0 && errno != EINVAL && !output->problem)
        output->problem = errno;
    close(output->file);
    return output->problem;
}

void output_free(struct output_ring *output)
{
    free(output->ring);
}
