/* Time Warp, after Jefferson, "Virtual Time". A worker runs as far as its throttle allows, a
 * message leaves at once for its receiver, and what lies below GVT plus the lookahead
 * is final. */
#include "sim/sync/common/exchange.h"
#include "sim/sync/common/throttle.h"

#define GVT_TOPIC 0

struct timewarp {
    struct exchange exchange; /* first, so that it can take the protocol's records itself */
    struct throttle throttle;
};

static void *create(const struct sync_context *sync)
{
    struct timewarp *timewarp = pool_allocate(sync->pool, sizeof *timewarp);
    exchange_init(&timewarp->exchange, sync, plan_family(sync->plan, sync->self), GVT_TOPIC);
    exchange_allow_relays(&timewarp->exchange);
    timewarp->exchange.gvt.self = sync->self;
    timewarp->exchange.gvt.lookahead = sync->plan->layout.lookahead;
    throttle_init(&timewarp->throttle, sync);
    engine_set_outlet(sync->engine, (struct outlet){.context = &timewarp->exchange,
                                                    .send = exchange_send,
                                                    .cancel = exchange_cancel});
    return timewarp;
}

static void advance_safe_bound(struct exchange *exchange)
{
    struct key safe = gvt_safe(&exchange->gvt, exchange->sync.plan->layout.lookahead);
    engine_set_safe(exchange->sync.engine, &safe);
    engine_set_quiet(exchange->sync.engine, gvt_quiet(&exchange->gvt));
}

static bool step(void *self, uint64_t now)
{
    struct timewarp *timewarp = self;
    struct exchange *exchange = &timewarp->exchange;
    const struct sync_context *sync = &exchange->sync;
    uint32_t count = throttle_run(&timewarp->throttle, now, sync->plan->scenario->end);
    if (!gvt_wants_report(&exchange->gvt))
        return count > 0;
    struct key next = engine_next_key(sync->engine);
    bool was_safe = key_less(&next, engine_safe(sync->engine));
    gvt_report(&exchange->gvt, &next);
    advance_safe_bound(exchange);
    return count > 0 || was_safe != key_less(&next, engine_safe(sync->engine));
}

static bool receive_time(void *self, uint32_t from, unsigned topic, const void *value, size_t size)
{
    struct exchange *exchange = self;
    if (topic != GVT_TOPIC || !gvt_receive(&exchange->gvt, from, value, size))
        return false;
    advance_safe_bound(exchange);
    return true;
}

static void report(const void *self, json_t *figures)
{
    const struct timewarp *timewarp = self;
    report_count(figures, "max_gvt_rounds", timewarp->exchange.gvt.epoch);
    report_count(figures, "relayed", timewarp->exchange.relayed);
    throttle_report(&timewarp->throttle, figures);
}

const struct protocol timewarp_protocol = {
    .name = "timewarp",
    .create = create,
    .step = step,
    .record = exchange_receive,
    .time = receive_time,
    .report = report,
};
