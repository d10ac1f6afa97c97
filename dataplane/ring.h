/* Frames from one worker to another in the same process.
 *
 * What a frame costs here is the cache lines that change cores one after the other. A ring of
 * mbufs moves four (index, pointer, mbuf, data). So the elements of this rte_ring are cache lines,
 * and frames are written and read in place: the index moves, then the data. The reader gives room
 * back an eighth of the ring at a time, so the writer nearly always finds that index in its cache.
 */
#pragma once

#include "base/common.h"

#include <rte_prefetch.h>
#include <rte_ring.h>
#include <rte_ring_peek_zc.h>

#include <stdatomic.h>
#include <string.h>

enum ring_entry_kind {
    RING_FRAME,    /* for the reader's machine */
    RING_INBOUND,  /* a packet for the reader that arrived on the writer's queue */
    RING_OUTBOUND, /* a packet from a writer that has no queue of its own */
    RING_FILLER,   /* up to the end of the ring, so that no entry wraps */
};

/* Starts on a cache line. */
struct ring_entry {
    uint32_t kind, size;
    uint8_t bytes[];
};

/* The writer and the reader each have their own. */
struct ring_end {
    struct rte_ring *ring;
    uint8_t *lines;
    uint32_t line_count; /* a power of two */
    uint32_t position;   /* the next line to write or read */
    uint32_t held;       /* lines read, but not yet given back */
};

/* `size` is a power of two. The result serves as the first value of both ends. */
struct ring_end ring_create(size_t size, int numa_node);
void ring_destroy(struct ring_end *end);

static inline uint32_t ring_entry_lines(size_t size)
{
    return (uint32_t)((sizeof(struct ring_entry) + size + CACHE_LINE - 1) / CACHE_LINE);
}

static inline struct ring_entry *ring_line(const struct ring_end *end, uint32_t ahead)
{
    size_t line = (end->position + ahead) & (end->line_count - 1);
    return (struct ring_entry *)(end->lines + line * CACHE_LINE);
}

/* False if there is no room. */
static inline bool ring_write(struct ring_end *writer, enum ring_entry_kind kind, const void *bytes,
                              size_t size)
{
    uint32_t lines = ring_entry_lines(size);
    uint32_t to_end = writer->line_count - writer->position;
    uint32_t filler = lines > to_end ? to_end : 0;
    if (UNLIKELY(rte_ring_free_count(writer->ring) < filler + lines))
        return false;
    atomic_thread_fence(memory_order_acquire); /* pairs with the release in ring_give_back() */
    if (UNLIKELY(filler))
        *ring_line(writer, 0) = (struct ring_entry){
            .kind = RING_FILLER, .size = filler * CACHE_LINE - (uint32_t)sizeof(struct ring_entry)};
    struct ring_entry *entry = ring_line(writer, filler);
    *entry = (struct ring_entry){.kind = kind, .size = (uint32_t)size};
    memcpy(entry->bytes, bytes, size);

    struct rte_ring_zc_data written;
    rte_ring_enqueue_zc_bulk_elem_start(writer->ring, CACHE_LINE, filler + lines, &written, NULL);
    rte_ring_enqueue_zc_elem_finish(writer->ring, filler + lines);
    writer->position = (writer->position + filler + lines) & (writer->line_count - 1);
    return true;
}

/* How many lines wait. Asks for the first of them all at once, so that their misses overlap. */
static inline uint32_t ring_waiting(const struct ring_end *reader)
{
    uint32_t lines = rte_ring_count(reader->ring) - reader->held;
    atomic_thread_fence(memory_order_acquire); /* pairs with the release in ring_write() */
    for (uint32_t line = 0; line < lines && line < 32; line++)
        rte_prefetch0(ring_line(reader, line));
    return lines;
}

/* The next of the entries that wait. It stays valid until ring_give_back(). */
static inline const struct ring_entry *ring_read(struct ring_end *reader)
{
    const struct ring_entry *entry = ring_line(reader, 0);
    uint32_t lines = ring_entry_lines(entry->size);
    reader->position = (reader->position + lines) & (reader->line_count - 1);
    reader->held += lines;
    return entry;
}

static inline void ring_give_back(struct ring_end *reader)
{
    if (reader->held < reader->line_count / 8)
        return;
    struct rte_ring_zc_data read;
    rte_ring_dequeue_zc_bulk_elem_start(reader->ring, CACHE_LINE, reader->held, &read, NULL);
    rte_ring_dequeue_zc_elem_finish(reader->ring, reader->held);
    reader->held = 0;
}
