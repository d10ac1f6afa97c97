#include "sim/sync/common/exchange.h"

#include "sim/sync/common/event_codec.h"

enum {
    RECORD_RED = 2, /* the colour */
    RECORD_FINAL = 4,
    RECORD_ANTI = 8,
};

/* Marks the ticket of an event that went to a relay. */
#define TICKET_RELAYED (UINT64_C(1) << 63)

struct __attribute__((packed)) anti_message {
    uint64_t ticket;
    uint32_t cascade_depth;
};

struct receipt {
    union {
        struct event *event; /* if it was for this worker */
        uint64_t ticket;     /* under which it was passed on */
    };
    uint64_t sent;
    uint32_t worker; /* NO_WORKER once it is cancelled */
};

struct correspondent {
    struct link *link;
    uint64_t tickets; /* given out for events to it */
    /* A ring of its events numbered oldest..received, which it may still cancel. */
    struct receipt *receipts;
    uint64_t oldest, received, capacity;
};

void exchange_init(struct exchange *exchange, const struct sync_context *sync, struct family family,
                   unsigned topic)
{
    *exchange = (struct exchange){.sync = *sync, .direct_peers = UINT32_MAX};
    directory_init(&exchange->correspondents, sync->pool);
    gvt_init(&exchange->gvt, sync->endpoint, family, topic);
}

void exchange_allow_relays(struct exchange *exchange)
{
    const struct plan *plan = exchange->sync.plan;
    exchange->grid = grid_of(plan->layout.worker_count, plan->scenario->cluster.workers);
    if (2 * plan->scenario->sync.direct_peers < plan->layout.worker_count)
        exchange->direct_peers = plan->scenario->sync.direct_peers;
}

static NOINLINE struct correspondent *meet(struct exchange *exchange, uint32_t worker)
{
    struct correspondent *peer = pool_allocate(exchange->sync.pool, sizeof *peer);
    *peer = (struct correspondent){.link = endpoint_link(exchange->sync.endpoint, worker)};
    return directory_add(&exchange->correspondents, worker, peer);
}

static ALWAYS_INLINE struct correspondent *correspondent(struct exchange *exchange, uint32_t worker)
{
    struct correspondent *peer = directory_find(&exchange->correspondents, worker);
    return LIKELY(peer) ? peer : meet(exchange, worker);
}

static struct correspondent *relay_toward(struct exchange *exchange, uint32_t worker)
{
    return correspondent(exchange, grid_step(exchange->grid, exchange->sync.self, worker));
}

static ALWAYS_INLINE uint64_t send_to(struct exchange *exchange, struct correspondent *peer,
                                      const struct message *message, const void *data, bool final,
                                      bool is_for_neighbour)
{
    unsigned colour = gvt_count_sent(&exchange->gvt, &message->key);
    gvt_note_reach(&exchange->gvt, message->key.time, is_for_neighbour);
    uint64_t ticket = peer->tickets;
    peer->tickets += !final;
    event_encode(peer->link,
                 (uint8_t)(EXCHANGE_RECORD | colour * RECORD_RED | final * RECORD_FINAL), message,
                 data);
    return ticket;
}

static NOINLINE uint64_t send_to_stranger(struct exchange *exchange, uint32_t worker,
                                          const struct message *message, const void *data,
                                          bool final)
{
    /* A stop names no LP, by which a relay could tell where it is going. */
    if (exchange->correspondents.count >= exchange->direct_peers &&
        message->kind != EVENT_BROADCAST)
        return send_to(exchange, relay_toward(exchange, worker), message, data, final, false) |
               TICKET_RELAYED;
    return send_to(exchange, meet(exchange, worker), message, data, final, false);
}

uint64_t exchange_send(void *context, uint32_t worker, const struct message *message,
                       const void *data, bool final)
{
    struct exchange *exchange = context;
    struct correspondent *peer = directory_find(&exchange->correspondents, worker);
    return LIKELY(peer)
               ? send_to(exchange, peer, message, data, final, worker == exchange->gvt.neighbour)
               : send_to_stranger(exchange, worker, message, data, final);
}

static void write_anti_message(struct correspondent *peer, uint8_t kind, struct anti_message anti)
{
    memcpy(link_reserve(peer->link, kind, sizeof anti), &anti, sizeof anti);
}

void exchange_cancel(void *context, uint32_t worker, const struct message *message, uint64_t ticket)
{
    struct exchange *exchange = context;
    unsigned colour = gvt_count_sent(&exchange->gvt, &message->key);
    gvt_note_reach(&exchange->gvt, message->key.time,
                   worker == exchange->gvt.neighbour && !(ticket & TICKET_RELAYED));
    write_anti_message(ticket & TICKET_RELAYED ? relay_toward(exchange, worker)
                                               : correspondent(exchange, worker),
                       (uint8_t)(EXCHANGE_RECORD | colour * RECORD_RED | RECORD_ANTI),
                       (struct anti_message){ticket & ~TICKET_RELAYED,
                                             engine_cancel_depth(exchange->sync.engine)});
}

static struct receipt *receipt(const struct correspondent *peer, uint64_t ticket)
{
    return &peer->receipts[ticket & (peer->capacity - 1)];
}

static NOINLINE void make_room(struct exchange *exchange, struct correspondent *peer)
{
    uint64_t settled = exchange->gvt.settled;
    while (peer->oldest < peer->received && receipt(peer, peer->oldest)->sent < settled)
        peer->oldest++;
    if (peer->received - peer->oldest < peer->capacity)
        return;
    struct correspondent old = *peer;
    peer->capacity = max_u64(2 * old.capacity, 4);
    peer->receipts = pool_allocate(exchange->sync.pool, peer->capacity * sizeof *peer->receipts);
    for (uint64_t ticket = old.oldest; ticket < old.received; ticket++)
        *receipt(peer, ticket) = *receipt(&old, ticket);
    if (old.receipts)
        pool_free(exchange->sync.pool, old.receipts, old.capacity * sizeof *old.receipts);
}

static ALWAYS_INLINE void keep_receipt(struct exchange *exchange, uint32_t from,
                                       struct receipt kept)
{
    struct correspondent *peer = correspondent(exchange, from);
    if (UNLIKELY(peer->received - peer->oldest == peer->capacity))
        make_room(exchange, peer);
    *receipt(peer, peer->received++) = kept;
}

static NOINLINE bool receive_anti_message(struct exchange *exchange, uint32_t from,
                                          struct record record)
{
    const struct correspondent *peer = correspondent(exchange, from);
    struct anti_message anti;
    if (record.size != sizeof anti)
        return false;
    memcpy(&anti, record.body, sizeof anti);
    if (anti.ticket < peer->oldest || anti.ticket >= peer->received)
        return false;
    struct receipt kept = *receipt(peer, anti.ticket);
    receipt(peer, anti.ticket)->worker = NO_WORKER;
    if (kept.worker == exchange->sync.self) {
        gvt_count_received(&exchange->gvt, (record.kind & RECORD_RED) != 0);
        engine_cancel(exchange->sync.engine, kept.event, anti.cascade_depth);
    } else if (kept.worker != NO_WORKER) {
        anti.ticket = kept.ticket;
        write_anti_message(correspondent(exchange, kept.worker), record.kind, anti);
    }
    return kept.worker != NO_WORKER;
}

static NOINLINE bool relay(struct exchange *exchange, uint32_t from, struct record record,
                           const struct message *message)
{
    const struct layout *layout = &exchange->sync.plan->layout;
    if (exchange->direct_peers == UINT32_MAX || !layout_knows(layout, message->to))
        return false;
    uint32_t worker = layout_worker(layout, message->to);
    if (worker == exchange->sync.self)
        return false;
    struct correspondent *peer = correspondent(exchange, worker);
    link_write(peer->link, record.kind, record.body, record.size, NULL, 0);
    exchange->relayed++;
    if (!(record.kind & RECORD_FINAL))
        keep_receipt(exchange, from,
                     (struct receipt){
                         .ticket = peer->tickets++, .sent = message->key.sent, .worker = worker});
    return true;
}

bool exchange_receive(void *context, uint32_t from, struct record record)
{
    struct exchange *exchange = context;
    struct engine *engine = exchange->sync.engine;
    if (UNLIKELY(record.kind & RECORD_ANTI))
        return receive_anti_message(exchange, from, record);
    struct message message;
    const void *data = event_decode(record, &message);
    struct event *event = LIKELY(data) ? engine_accept(engine, &message, data) : NULL;
    if (UNLIKELY(!event))
        return data && relay(exchange, from, record, &message);
    gvt_count_received(&exchange->gvt, (record.kind & RECORD_RED) != 0);
    if (!(record.kind & RECORD_FINAL))
        keep_receipt(exchange, from,
                     (struct receipt){
                         .event = event, .sent = message.key.sent, .worker = exchange->sync.self});
    return true;
}
