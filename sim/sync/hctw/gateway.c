/* A message for another cluster waits in the output queue until it is released. Then it goes up
 * from gateway to gateway, crosses one link, and descends to its worker. */
#include "sim/simulation.h"
#include "sim/sync/common/event_codec.h"
#include "sim/sync/hctw/hctw.h"

static bool is_broadcast(const struct message *message)
{
    return message->kind == EVENT_BROADCAST;
}

static uint32_t next_gateway(const struct hctw *hctw, uint32_t target)
{
    const struct clusters *clusters = hctw->clusters;
    uint32_t own = hctw->leaf;
    for (; !cluster_holds(clusters, own, target); own = clusters->all[own].parent)
        if (clusters->all[own].gateway != hctw->sync->self)
            return clusters->all[own].gateway;
    while (clusters->all[target].parent != own)
        target = clusters->all[target].parent;
    return clusters->all[target].gateway;
}

static NOINLINE struct hop find_hop(struct hctw *hctw, uint32_t leaf)
{
    struct round *outermost = hctw->round_count ? &hctw->rounds[hctw->round_count - 1] : NULL;
    bool leaves =
        outermost && outermost->is_pair && !cluster_holds(hctw->clusters, outermost->cluster, leaf);
    return (struct hop){.leaves = leaves ? outermost : NULL,
                        .link = endpoint_link(hctw->sync->endpoint, next_gateway(hctw, leaf)),
                        .least_delay = leaf_delay(hctw->clusters, hctw->leaf, leaf),
                        .leaf = leaf};
}

static const struct hop *hop_to(struct hctw *hctw, uint32_t leaf)
{
    struct hop *hop = &hctw->hops[leaf % COUNT_OF(hctw->hops)];
    if (UNLIKELY(hop->leaf != leaf))
        *hop = find_hop(hctw, leaf);
    return hop;
}

void gateway_init(struct hctw *hctw)
{
    const struct clusters *clusters = hctw->clusters;
    const struct sync_context *sync = hctw->sync;
    uint32_t served[DEEPEST_CLUSTER], count = 0;
    for (uint32_t own = hctw->leaf; own != WHOLE_RUN && clusters->all[own].gateway == sync->self;
         own = clusters->all[own].parent)
        served[count++] = own;
    hctw->round_count = count;
    hctw->rounds = pool_allocate(sync->pool, count * sizeof *hctw->rounds);
    hctw->schedule = count ? group_schedule_create(sync->plan->model, sync->pool) : NULL;
    for (uint32_t i = 0; i < count; i++) {
        round_init(&hctw->rounds[i], sync, hctw->schedule, served[i]);
        hctw->rounds[i].outer = i + 1 < count ? &hctw->rounds[i + 1] : NULL;
    }
}

struct round *gateway_round_with(const struct hctw *hctw, uint32_t worker)
{
    const struct clusters *clusters = hctw->clusters;
    uint32_t leaf = clusters->leaf_of[worker];
    for (uint32_t i = 0; leaf != hctw->leaf && i < hctw->round_count; i++)
        if (cluster_holds(clusters, clusters->all[hctw->rounds[i].cluster].parent, leaf))
            return &hctw->rounds[i];
    return NULL;
}

/* Takes the next step on the way to a leaf. */
static ALWAYS_INLINE void pass_on(const struct hop *hop, const struct message *message,
                                  const void *data)
{
    if (hop->leaves)
        key_lower(&hop->leaves->left, &message->key);
    event_encode(hop->link, RECORD_CROSSING, message, data);
}

static void reconfigure(struct hctw *hctw, const struct change *change)
{
    if (group_schedule_apply(hctw->schedule, change))
        for (struct round *round = hctw->rounds; round; round = round->outer)
            round_follow(round, hctw->schedule);
}

void gateway_resume(struct hctw *hctw)
{
    const struct group_schedule *known = engine_group_schedule(hctw->sync->engine);
    for (uint32_t i = 0; known && i < known->count; i++)
        reconfigure(hctw, &known->changes[i].is);
}

static void note_request(struct hctw *hctw, const struct message *message, const void *data)
{
    struct change change;
    if (hctw->schedule && broadcast_read(hctw->schedule->model, message, data, &change))
        reconfigure(hctw, &change);
}

/* A broadcast has no receiver, so between clusters `to` is its worker. A message that breaks the
 * scenario's links ends the run: only now is it certain to be the model's doing. */
static NOINLINE void release_unusual(struct hctw *hctw, uint32_t worker,
                                     const struct message *message, const void *data)
{
    uint32_t leaf = hctw->clusters->leaf_of[worker];
    const struct key *key = &message->key;
    if (is_broadcast(message)) {
        struct message addressed = *message;
        addressed.to = worker;
        note_request(hctw, message, data);
        pass_on(hop_to(hctw, leaf), &addressed, data);
        return;
    }
    struct error error = {0};
    clusters_allow(hctw->clusters, hctw->leaf, leaf, key->sender, message->to,
                   key->time - key->sent, &error);
    endpoint_leave(hctw->sync->endpoint, STOP_FAILED, error.message);
}

static ALWAYS_INLINE void release(struct hctw *hctw, uint32_t worker, const struct message *message,
                                  const void *data)
{
    const struct hop *hop = hop_to(hctw, hctw->clusters->leaf_of[worker]);
    hctw->released++;
    if (UNLIKELY(is_broadcast(message) || message->key.time - message->key.sent < hop->least_delay))
        release_unusual(hctw, worker, message, data);
    else
        pass_on(hop, message, data);
}

static bool is_inside(const struct hctw *hctw, uint32_t worker)
{
    return hctw->clusters->leaf_of[worker] == hctw->leaf;
}

static struct waiting *waiting_of(const struct hctw *hctw, uint64_t ticket)
{
    return (struct waiting *)(hctw->output.pool->start + ticket);
}

static uint64_t send(void *self, uint32_t worker, const struct message *message, const void *data,
                     bool final)
{
    struct hctw *hctw = self;
    if (is_inside(hctw, worker))
        return exchange_send(&hctw->exchange, worker, message, data, final);
    CHECK(!key_less(&message->key, &hctw->ovt)); /* the paper's lemma 1 */
    if (final && !hctw->waits_for_timestamp) {
        release(hctw, worker, message, data);
        return 0;
    }
    struct waiting *waiting =
        output_queue_add(&hctw->output, worker, message, hctw->waits_for_timestamp ? data : NULL);
    return (uint64_t)((char *)waiting - hctw->output.pool->start);
}

static void cancel(void *self, uint32_t worker, const struct message *message, uint64_t ticket)
{
    struct hctw *hctw = self;
    if (is_inside(hctw, worker)) {
        exchange_cancel(&hctw->exchange, worker, message, ticket);
        return;
    }
    output_queue_remove(&hctw->output, waiting_of(hctw, ticket));
    hctw->withdrawn++;
}

static void commit(void *self, uint32_t worker, const struct message *message, const void *data,
                   uint64_t ticket)
{
    struct hctw *hctw = self;
    if (is_inside(hctw, worker))
        return;
    output_queue_remove(&hctw->output, waiting_of(hctw, ticket));
    release(hctw, worker, message, data);
}

struct outlet gateway_outlet(struct hctw *hctw)
{
    return (struct outlet){.context = hctw,
                           .send = send,
                           .cancel = cancel,
                           .commit = hctw->waits_for_timestamp ? NULL : commit};
}

void deliver_output_window(struct hctw *hctw)
{
    struct output_queue *queue = &hctw->output;
    if (queue->count && !hctw->waits_for_timestamp)
        engine_committed(hctw->sync->engine);
    while (queue->count && hctw->waits_for_timestamp) {
        struct waiting *first = queue->heap[0];
        struct key key = key_within(&first->message.key, hctw->sync->plan->scenario->end);
        if (key_less(&hctw->cvt, &key))
            break;
        release(hctw, first->worker, &first->message, first->data);
        output_queue_remove(queue, first);
    }
    hctw->ovt = hctw->cvt;
}

static bool deliver_input(struct hctw *hctw, uint32_t worker, struct message *message,
                          const void *data)
{
    struct engine *engine = hctw->sync->engine;
    if (UNLIKELY(is_broadcast(message)))
        message->to = 0;
    if (worker != hctw->sync->self)
        exchange_send(&hctw->exchange, worker, message, data, true);
    else if (LIKELY(engine_can_accept(engine, message)))
        engine_accept(engine, message, data);
    else
        return false;
    return true;
}

bool gateway_receive(struct hctw *hctw, uint32_t from, struct record record)
{
    const struct layout *layout = &hctw->sync->plan->layout;
    const struct clusters *clusters = hctw->clusters;
    struct message message;
    const void *data = event_decode(record, &message);
    if (UNLIKELY(!data || hctw->round_count == 0))
        return false;
    uint32_t worker = event_destination(layout, &message);
    if (UNLIKELY(worker == NO_WORKER))
        return false;
    if (UNLIKELY(is_broadcast(&message)))
        note_request(hctw, &message, data);
    uint32_t source = clusters->leaf_of[from], leaf = clusters->leaf_of[worker];
    for (struct round *round = hctw->rounds; round; round = round->outer)
        if (cluster_holds(clusters, round->cluster, leaf) &&
            !cluster_holds(clusters, round->cluster, source) &&
            !round_take_input(round, &message.key))
            return false;
    if (leaf == hctw->leaf)
        return source != leaf && deliver_input(hctw, worker, &message, data);
    pass_on(hop_to(hctw, leaf), &message, data);
    return true;
}
