/* Puts the run's output into event order, on worker 0. Workers commit at different paces, so their
 * text waits in a heap until all have committed past it. That makes the output the same under every
 * layout. */
#pragma once

#include "base/pool.h"
#include "sim/engine/types/key.h"
#include "sim/simulation.h"

struct output_merge {
    struct text_piece **heap;
    uint32_t count, capacity;
    uint64_t arrivals;
    size_t taken;     /* bytes of the first piece that the host has */
    uint64_t written; /* all bytes that it has, over all invocations */
    struct key released;
    struct pool *pool;
    const struct host *host;
};

void output_merge_add(struct output_merge *output, const struct key *key, const char *text,
                      size_t size);
/* Hands the host all text below `released`. False if the host could not take it all yet. */
bool output_merge_write(struct output_merge *output);
/* Shows, in order, the text that the host does not have yet. */
void output_merge_visit(struct output_merge *output,
                        void (*visit)(void *context, const struct key *, const char *text,
                                      size_t size),
                        void *context);
