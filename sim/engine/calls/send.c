/* A handler's sends: check them against what the model declared, key them and route them. */
#include "sim/engine/calls/calls.h"
#include "sim/engine/types/hash.h"

#include <inttypes.h>

#define DEPTH_LIMIT 1000000

/* lw_time has no sign, so a negative delay arrives as one of the highest values. */
#define LEAST_NEGATIVE (-(UINT64_C(1) << 56))

static NOINLINE _Noreturn void refuse_delay(struct engine *engine, lw_time delay)
{
    if (delay >= LEAST_NEGATIVE)
        lw_fail(&engine->call.running,
                "a delay of %" PRId64 " ticks is negative, or overflows the 64-bit time",
                (int64_t)delay);
    lw_fail(&engine->call.running, "a delay of %" PRIu64 " ticks overflows the 64-bit time", delay);
}

static ALWAYS_INLINE struct key next_key(struct engine *engine, lw_time delay)
{
    const struct event *cause = engine->call.event;
    struct key key = {.time = cause->key.time + delay, .sent = cause->key.time};
    /* One test rules both out for all but the last half of time. */
    if (UNLIKELY((int64_t)(delay | key.sent) < 0) &&
        (delay >= LEAST_NEGATIVE || delay >= NEVER - key.sent))
        refuse_delay(engine, delay);
    if (UNLIKELY(delay == 0)) {
        key.depth = cause->key.depth + 1;
        if (key.depth > DEPTH_LIMIT)
            lw_fail(&engine->call.running,
                    "%d events in a row had no delay: LP %" PRIu64 " and LP %" PRIu64
                    " are in a cycle that takes no time",
                    DEPTH_LIMIT, cause->key.sender, cause->lp->id);
    }
    if (UNLIKELY(cause->lp->sends == UINT32_MAX))
        lw_fail(&engine->call.running, "more than %u sends in one tick", UINT32_MAX);
    key.sender = cause->lp->id;
    key.index = cause->lp->sends++;
    return key;
}

struct key send_key(struct engine *engine, lw_time delay)
{
    return next_key(engine, delay);
}

inline void check_payload(struct engine *engine, const void *data, size_t size)
{
    if (size > LW_PAYLOAD_LIMIT)
        lw_fail(&engine->call.running, "it sends %zu bytes of data; the limit is %zu", size,
                LW_PAYLOAD_LIMIT);
    /* A bad pointer must fault now, before anything is half done. */
    if (size > 0) {
        (void)((const volatile char *)data)[0];
        (void)((const volatile char *)data)[size - 1];
    }
}

static const struct edge *find_edge(struct engine *engine, uint32_t from, uint32_t to)
{
    const struct model *model = engine->model;
    const struct edge *edges = model->edges + model->first_edge[from], *edge = edges;
    size_t count = model->first_edge[from + 1] - model->first_edge[from];
    for (; count > 1; count -= count / 2)
        edge += edge[count / 2].to <= to ? count / 2 : 0;
    engine->call.next_edge = (size_t)(edge - edges) + 1;
    return count && edge->to == to ? edge : NULL;
}

/* An LP that fans out usually goes through its edges in order, and one that picks an edge usually
 * has few. So this looks at four, from the one after the last send on. NEVER if none is right. */
static ALWAYS_INLINE uint64_t guess_least_delay(struct engine *engine, uint32_t from, uint32_t to)
{
    const struct model *model = engine->model;
    size_t first = model->first_edge[from], end = model->first_edge[from + 1];
    size_t place = first + engine->call.next_edge;
    const struct edge *edges = model->edges;
    if (UNLIKELY(place >= end))
        return NEVER;
    place += 2 * (size_t)((place + 2 < end) & (edges[min_u64(place + 2, end - 1)].to <= to));
    place += (place + 1 < end) & (edges[min_u64(place + 1, end - 1)].to <= to);
    engine->call.next_edge = place + 1 - first;
    return LIKELY(edges[place].to == to) ? edges[place].delay : NEVER;
}

uint32_t check_route(struct engine *engine, lw_id to, lw_time delay)
{
    const struct layout *layout = engine->layout;
    lw_lp *lp = &engine->call.running;
    if (UNLIKELY(!layout_knows(layout, to)))
        lw_fail(lp, "it sends to LP %" PRIu64 ", which never existed; set-up added %" PRIu64, to,
                lp->lp_count);
    uint32_t from = layout_home(layout, lp->self), home = layout_home(layout, to);
    uint64_t least = from == home ? 0 : engine->model->lookahead;
    if (engine->model->edges && from != home) {
        const struct edge *edge = find_edge(engine, from, home);
        if (UNLIKELY(!edge))
            lw_fail(lp, "it sends to LP %" PRIu64 ", with no lw_connect from LP %u to LP %u", to,
                    from, home);
        least = edge->delay;
    }
    if (UNLIKELY(delay < least))
        lw_fail(lp,
                "it sends to LP %" PRIu64 " with a delay of %" PRIu64
                " ticks, below the declared lookahead of %" PRIu64,
                to, delay, least);
    if (UNLIKELY(engine->schedule != NULL))
        groups_check_send(engine, to, delay);
    return layout->locations[home].worker;
}

static ALWAYS_INLINE void post(struct engine *engine, struct event *event, uint64_t time)
{
    if (engine->call.mode == RUN_SPECULATIVE)
        item_append(engine, ITEM_SENT, 0, 0)->event = event;
    queue_push(&engine->queue, event, time);
}

static ALWAYS_INLINE void send_remote(struct engine *engine, uint32_t worker,
                                      const struct message *message, const void *data)
{
    const struct outlet *outlet = &engine->outlet;
    bool final = engine->call.mode == RUN_FINAL;
    uint64_t ticket = outlet->send(outlet->context, worker, message, data, final);
    expect_answer(engine, message);
    engine->counters.remote++;
    engine->meter.traffic[worker >> engine->meter.traffic_shift]++;
    if (!final)
        item_append_remote_send(engine, worker, message, data, ticket);
}

inline void send_message(struct engine *engine, uint32_t worker, const struct message *message,
                         const void *data)
{
    if (engine->call.mode == RUN_COASTING)
        return;
    if (engine->history.held && lazy_reuse_send(engine, worker, message, data))
        return;
    if (worker == engine->worker)
        post(engine, event_create(engine, message, data), message->key.time);
    else
        send_remote(engine, worker, message, data);
}

static NOINLINE void send_generally(struct engine *engine, lw_id to, lw_time delay,
                                    const void *data, size_t size)
{
    begin_call(&engine->call.running);
    uint32_t worker =
        to == engine->call.running.self ? engine->worker : check_route(engine, to, delay);
    check_payload(engine, data, size);
    struct message message;
    message_write(&message, next_key(engine, delay), to, (uint32_t)size);
    send_message(engine, worker, &message, data);
}

/* The usual sends follow. Each leaves all else to send_generally() before it has changed anything,
 * so that it needs few registers and saves none. */
static NOINLINE void send_to_other_worker(struct engine *engine, lw_id to, lw_time delay,
                                          const void *data, size_t size, uint32_t worker)
{
    check_payload(engine, data, size);
    struct message message;
    message_write(&message, next_key(engine, delay), to, (uint32_t)size);
    send_remote(engine, worker, &message, data);
}

static ALWAYS_INLINE void send_on_this_worker(struct engine *engine, lw_id to, lw_time delay,
                                              const void *data, size_t size, struct lp *receiver)
{
    if (UNLIKELY(size > INLINE_PAYLOAD || !pool_has_free(&engine->pool, sizeof(struct event)))) {
        send_generally(engine, to, delay, data, size);
        return;
    }
    uint64_t words[2];
    load_words(words, data, size);
    struct key key = next_key(engine, delay);
    struct event *event = pool_take_free(&engine->pool, sizeof *event);
    *event = (struct event){
        .key = key, .lp = receiver, .size = (uint32_t)size, .words = {words[0], words[1]}};
    post(engine, event, key.time);
}

static NOINLINE void send_to_other_lp(struct engine *engine, lw_id to, lw_time delay,
                                      const void *data, size_t size)
{
    const struct model *model = engine->model;
    lw_id from = engine->call.running.self;
    if (UNLIKELY(to >= engine->call.running.lp_count || from >= CREATED_LP || engine->schedule ||
                 delay < (model->edges ? guess_least_delay(engine, (uint32_t)from, (uint32_t)to)
                                       : model->lookahead) ||
                 delay == NEVER)) {
        send_generally(engine, to, delay, data, size);
        return;
    }
    uint32_t worker = engine->layout->locations[to].worker;
    if (worker != engine->worker) {
        send_to_other_worker(engine, to, delay, data, size, worker);
        return;
    }
    struct lp *receiver = local_lp(engine, (uint32_t)to);
    __builtin_prefetch(receiver);
    send_on_this_worker(engine, to, delay, data, size, receiver);
}

void lw_send(lw_lp *lp, lw_id to, lw_time delay, const void *data, size_t size)
{
    struct engine *engine = engine_of(lp);
    if (UNLIKELY(engine->pool.used >= engine->guard.call_limit || engine->history.held ||
                 engine->call.mode == RUN_COASTING || to >= CREATED_LP))
        send_generally(engine, to, delay, data, size);
    else if (to != lp->self)
        send_to_other_lp(engine, to, delay, data, size);
    else
        send_on_this_worker(engine, to, delay, data, size, engine->call.event->lp);
}
