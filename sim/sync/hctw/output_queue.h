/* Under `hctw`, a worker's messages for other clusters that may not leave yet, since they could
 * still be undone. The paper keeps them at the cluster's gateway. Here they wait beside their
 * senders, so cancelling one takes no anti-message. */
#pragma once

#include "base/pool.h"
#include "sim/engine/types/event.h"

struct waiting {
    struct message message;
    uint32_t worker;
    uint32_t place, data_size;
    char data[];
};

struct output_queue {
    struct waiting **heap; /* least key first */
    uint32_t count, capacity;
    struct pool *pool;
};

/* Keeps a copy of the payload, unless `data` is NULL. */
struct waiting *output_queue_add(struct output_queue *queue, uint32_t worker,
                                 const struct message *message, const void *data);
void output_queue_remove(struct output_queue *queue, struct waiting *waiting);

static inline struct key output_queue_least(const struct output_queue *queue)
{
    return queue->count ? queue->heap[0]->message.key : KEY_NEVER;
}
