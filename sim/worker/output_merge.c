#include "sim/worker/output_merge.h"

#include "base/heap.h"

#include <stdlib.h>
#include <string.h>

struct text_piece {
    struct key key;
    uint64_t arrival; /* orders the pieces of one event */
    size_t size;
    char text[];
};

static bool is_before(UNUSED const void *context, const void *a, const void *b)
{
    const struct text_piece *first = *(struct text_piece *const *)a;
    const struct text_piece *second = *(struct text_piece *const *)b;
    return key_equal(&first->key, &second->key) ? first->arrival < second->arrival
                                                : key_less(&first->key, &second->key);
}

static const struct heap_order by_key = {.item_size = sizeof(struct text_piece *),
                                         .precedes = is_before};

void output_merge_add(struct output_merge *output, const struct key *key, const char *text,
                      size_t size)
{
    output->heap =
        pool_grow(output->pool, output->heap, output->count, &output->capacity, by_key.item_size);
    struct text_piece *piece = pool_allocate(output->pool, sizeof *piece + size);
    *piece = (struct text_piece){*key, output->arrivals++, size};
    memcpy(piece->text, text, size);
    heap_rise(by_key, output->heap, output->count++, &piece);
}

static void drop_first(struct output_merge *output)
{
    struct text_piece *first = output->heap[0];
    heap_remove(by_key, output->heap, --output->count, 0);
    pool_free(output->pool, first, sizeof *first + first->size);
}

bool output_merge_write(struct output_merge *output)
{
    const struct host *host = output->host;
    while (output->count && key_less(&output->heap[0]->key, &output->released)) {
        const struct text_piece *piece = output->heap[0];
        size_t taken = host->write_output(host->context, piece->text + output->taken,
                                          piece->size - output->taken);
        output->taken += taken;
        output->written += taken;
        if (output->taken < piece->size)
            return false;
        output->taken = 0;
        drop_first(output);
    }
    return true;
}

static int in_order(const void *a, const void *b)
{
    return is_before(NULL, b, a) - is_before(NULL, a, b);
}

/* A sorted array is still a heap. */
void output_merge_visit(struct output_merge *output,
                        void (*visit)(void *context, const struct key *, const char *text,
                                      size_t size),
                        void *context)
{
    if (output->count)
        qsort((void *)output->heap, output->count, sizeof(void *), in_order);
    for (size_t i = 0, skipped = output->taken; i < output->count; i++, skipped = 0) {
        const struct text_piece *piece = output->heap[i];
        visit(context, &piece->key, piece->text + skipped, piece->size - skipped);
    }
}
