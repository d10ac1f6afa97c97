/* Committed output on its way to disk: a lock-free ring from one worker to one writer, so that a
 * pinned core never waits for a file. */
#pragma once

#include "base/common.h"

#include <stdalign.h>
#include <stdatomic.h>

#define OUTPUT_RING_SIZE ((size_t)4 << 20)

struct output_ring {
    alignas(CACHE_LINE) _Atomic uint64_t offered; /* bytes, counted by the worker */
    alignas(CACHE_LINE) _Atomic uint64_t drained; /* and by the writer */
    char *ring;
    int file;                /* negative: the text is dropped */
    _Atomic uint64_t cut_at; /* a size that the file is still to be given, or UINT64_MAX */
    _Atomic int
        problem; /* the errno of the first write that failed; all text after it is dropped */
};

void output_open(struct output_ring *output, int file);
/* Drains the ring and closes the file. Returns 0 or an errno. */
int output_close(struct output_ring *output);
/* Only once the worker is gone. */
void output_free(struct output_ring *output);

/* The worker's side. Returns how much it took: all, or else whole lines, as far as they fit. */
size_t output_offer(struct output_ring *output, const char *text, size_t size);
/* While the ring is empty: the next text is to follow the file's first `size` bytes. */
void output_cut(struct output_ring *output, uint64_t size);
/* Any other thread's: waits until all that was offered is durable. Returns 0 or an errno. */
int output_sync(struct output_ring *output);
/* The writer's side. Returns how much it moved. */
size_t output_drain(struct output_ring *output);
uint64_t output_size(const struct output_ring *output); /* of the file */
