/* Messages between a worker and the thread that reads and writes its node's snapshots
 * (sim/snapshot/store.h). That thread may block on the disk and a worker must not, so the queue
 * takes no lock. It is a linked stack, and keeps no order. */
#pragma once

#include "base/common.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

struct node_message {
    struct node_message *next;
    uint32_t node; /* at the other end */
    size_t size;
    _Alignas(8) char bytes[];
};

struct message_queue {
    _Atomic(struct node_message *) first;
};

/* The message is `front` followed by `rest`. */
static inline void message_queue_put(struct message_queue *queue, uint32_t node, const void *front,
                                     size_t front_size, const void *rest, size_t rest_size)
{
    struct node_message *message = must_resize(NULL, 1, sizeof *message + front_size + rest_size);
    *message = (struct node_message){queue->first, node, front_size + rest_size};
    memcpy(message->bytes, front, front_size);
    if (rest_size)
        memcpy(message->bytes + front_size, rest, rest_size);
    while (!atomic_compare_exchange_weak(&queue->first, &message->next, message))
        continue;
}

/* For one reader, who frees it. NULL if there is none. */
static inline struct node_message *message_queue_take(struct message_queue *queue)
{
    struct node_message *message = queue->first;
    while (message && !atomic_compare_exchange_weak(&queue->first, &message, message->next))
        continue;
    return message;
}

static inline void message_queue_clear(struct message_queue *queue)
{
    for (struct node_message *message; (message = message_queue_take(queue));)
        free(message);
}
