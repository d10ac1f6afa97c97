/* A hash table from a worker's number to what this worker keeps about it, such as their link. Most
 * workers deal with few others, and an array over all of them would make a run's memory grow with
 * the square of its workers. */
#pragma once

#include "base/pool.h"

struct directory_entry {
    void *item; /* NULL: the entry is free */
    uint32_t worker;
};

struct directory {
    struct directory_entry *entries; /* hashed, and at most half full */
    uint32_t capacity, count;
    struct pool *pool;
};

void directory_init(struct directory *directory, struct pool *pool);
void directory_destroy(struct directory *directory);
/* The worker must not be in it yet. Returns `item`. */
void *directory_add(struct directory *directory, uint32_t worker, void *item);

/* The worker's entry, or the free one that it would take. */
static inline struct directory_entry *directory_entry(const struct directory *directory,
                                                      uint32_t worker)
{
    for (uint32_t place = worker * 0x9e3779b1U >> 16;; place++) {
        struct directory_entry *entry = &directory->entries[place & (directory->capacity - 1)];
        if (LIKELY(entry->worker == worker) || !entry->item)
            return entry;
    }
}

/* NULL if it was never added. */
static inline void *directory_find(const struct directory *directory, uint32_t worker)
{
    return directory_entry(directory, worker)->item;
}
