/* A worker's share in `snapshots.copies`: sim/snapshot/copier.h does the work. */
#include "sim/worker/worker.h"

static uint32_t workers_per_node(const struct worker *worker)
{
    return worker->sync.plan->scenario->cluster.workers;
}

bool copies_receive(struct worker *worker, uint32_t from, struct record record)
{
    if (worker->copier)
        message_queue_put(&worker->copier->inbox, from / workers_per_node(worker), record.body,
                          record.size, NULL, 0);
    return worker->copier != NULL;
}

void copies_send(struct worker *worker)
{
    struct endpoint *endpoint = worker->sync.endpoint;
    struct node_message *message;
    while (endpoint_backlog(endpoint) < BACKLOG_LIMIT &&
           (message = message_queue_take(&worker->copier->outbox))) {
        struct link *link = endpoint_link(endpoint, message->node * workers_per_node(worker));
        link_write(link, RECORD_COPY, message->bytes, message->size, "", 0);
        link_flush(link);
        free(message);
    }
}

bool copies_restore(struct worker *worker)
{
    struct copier *copier = store_copier(worker->host->store);
    if (!copier)
        return false;
    if (worker->copier && copier->restoring == RESTORING_UNASKED)
        copier->restoring = RESTORING_ASKED;
    if (worker->sync.self == 0 && copier->restoring == RESTORING_DONE)
        endpoint_rejoin(worker->sync.endpoint, LEAVE_RESTORED,
                        "the nodes have put a snapshot together from its copies");
    return copier->restoring != RESTORING_FAILED;
}
