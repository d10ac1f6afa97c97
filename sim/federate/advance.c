/* Time management, after Fujimoto, "Time Management in the High Level Architecture".
 *
 * Each regulating federate reports to GVT the earliest moment for which it may send. A waiting
 * federate's own promise lies beyond the moment that it waits for, so the earliest is always
 * granted. */
#include "sim/federate/rti.h"

moment rti_promise(void *self)
{
    const struct rti *rti = self;
    return timeline_promise(&rti->timeline, rti_first_waiting(rti));
}

/* A flush may be granted less than it asked for, and so take back its promise. That is sound only
 * at the value of GVT to which the promise led, and before the next report. */
static void decide_flush(struct rti *rti)
{
    struct timeline *timeline = &rti->timeline;
    timeline->wanted = timeline_target(timeline, moment_min(rti_first_waiting(rti), rti->bound));
    rti_rely_below(rti, timeline->wanted);
    rti->is_flush_decided = true;
}

void rti_take_bound(struct rti *rti)
{
    if (rti->gvt.epoch < rti->first_valid_epoch)
        return;
    struct key safe = rti->gvt.value.next;
    key_lower(&safe, &rti->gvt.value.in_flight);
    rti->bound = moment_at(safe.time, safe.depth);
    if (rti->is_flush_reported && !rti->is_flush_decided && rti->constraint == POLICY_ON)
        decide_flush(rti);
    rti_settle_tentative(rti);
}

void rti_report(struct rti *rti)
{
    /* The federate is about to be granted, and its next request will be worth more. */
    const struct timeline *timeline = &rti->timeline;
    rti->has_put_off_report = !rti->has_put_off_report && timeline->request &&
                              timeline_target(timeline, rti_first_waiting(rti)) < rti->bound;
    if (rti->has_put_off_report)
        return;
    uint64_t epoch = rti->gvt.epoch;
    struct key promise =
        moment_key(rti->regulation == POLICY_OFF ? MOMENT_NEVER : rti->top.promise(rti->top.self));
    rti->is_flush_reported = timeline->request == REQUEST_FLUSH_QUEUE;
    gvt_report(&rti->gvt, &promise);
    if (rti->gvt.epoch != epoch)
        rti_take_bound(rti);
}

/* A new regulator may lower the bound. Every federate lowers its own at once, ignores values of GVT
 * that may lack the newcomer's promise, and answers how far it has relied on the old bound. */
static void make_way(struct rti *rti, moment floor, uint64_t epoch)
{
    rti->bound = moment_min(rti->bound, floor);
    rti->first_valid_epoch = max_u64(rti->first_valid_epoch, epoch + 2);
}

static moment relied_on(const struct rti *rti)
{
    return rti->constraint == POLICY_ON ? rti->relied : 0;
}

void rti_answer(struct rti *rti, struct rti_message *ask)
{
    make_way(rti, ask->at, ask->serial);
    rti->relied = relied_on(rti);
    ask->kind = RTI_ANSWER;
    ask->at = rti->relied;
}

/* Becoming a regulator is also an advance, to a time from which it can keep its promise. */
static void raise_floor(struct rti *rti, moment floor)
{
    struct timeline *timeline = &rti->timeline;
    timeline->floor = moment_max(timeline->floor, floor);
    lw_time time = moment_time(floor);
    timeline->wanted =
        moment_max(timeline->wanted, moment_at(time - min_u64(time, timeline->lookahead), 0));
}

void rti_enable_regulation(struct rti *rti, lw_time time, lw_time lookahead)
{
    struct timeline *timeline = &rti->timeline;
    *timeline = (struct timeline){.now = timeline->now,
                                  .wanted = moment_max(timeline->now, moment_at(time, 0)),
                                  .lookahead = lookahead,
                                  .request = REQUEST_TIME_ADVANCE_AVAILABLE};
    timeline->floor = timeline_earliest_send(timeline);
    raise_floor(rti, relied_on(rti));
    rti->regulation = POLICY_PENDING;
    rti->answers_awaited = rti->federation->count - 1;
    make_way(rti, timeline->floor, rti->gvt.epoch);
    struct rti_message *ask = rti_message_create(&rti->pool, RTI_ASK, timeline->floor);
    ask->serial = rti->gvt.epoch;
    rti_broadcast(rti, ask);
}

bool rti_take_answer(struct rti *rti, const struct rti_message *answer)
{
    raise_floor(rti, answer->at);
    return rti->answers_awaited-- > 0;
}

struct rti_message *rti_grant(struct rti *rti)
{
    timeline_grant(&rti->timeline);
    rti->is_flush_reported = rti->is_flush_decided = false;
    if (rti->regulation == POLICY_PENDING) {
        rti->regulation = POLICY_ON;
        return rti_message_create(&rti->pool, RTI_REGULATING, rti->timeline.now);
    }
    rti->counters.grants++;
    return rti_message_create(&rti->pool, RTI_GRANT, rti->timeline.now);
}

static struct rti_message *next_flushed(struct rti *rti)
{
    struct timeline *timeline = &rti->timeline;
    struct rti_message *message = rti_message_tree_take_until(&rti->ordered, MOMENT_NEVER);
    if (message) {
        timeline->wanted = timeline_target(timeline, message->at);
        if (message->at >= rti->bound) {
            rti_deliver_tentatively(rti, message);
            rti->flushed_until = moment_max(rti->flushed_until, moment_next(message->at));
        }
        return message;
    }
    return rti->is_flush_decided || rti_rely_below(rti, timeline->wanted) ? rti_grant(rti) : NULL;
}

static struct rti_message *next_safe(struct rti *rti)
{
    struct timeline *timeline = &rti->timeline;
    moment first = rti_message_tree_first(&rti->ordered), target = timeline_target(timeline, first);
    if (rti_rely_through(rti, target)) {
        timeline->wanted = target;
        struct rti_message *message = rti_message_tree_take_until(&rti->ordered, target);
        return message ? message : rti_grant(rti);
    }
    /* A long advance hands over its first messages while it waits for the rest. */
    bool is_early = timeline->request < REQUEST_NEXT_EVENT && first <= target;
    return is_early && rti_rely_through(rti, first)
               ? rti_message_tree_take_until(&rti->ordered, first)
               : NULL;
}

static struct rti_message *next_of_request(struct rti *rti)
{
    const struct timeline *timeline = &rti->timeline;
    if (rti->answers_awaited > 0)
        return NULL;
    if (rti->constraint == POLICY_OFF ||
        (rti->regulation == POLICY_PENDING && timeline->wanted == timeline->now))
        return rti_grant(rti);
    return timeline->request == REQUEST_FLUSH_QUEUE ? next_flushed(rti) : next_safe(rti);
}

struct rti_message *rti_next(void *self)
{
    struct rti *rti = self;
    struct timeline *timeline = &rti->timeline;
    struct rti_message *message = rti_next_unordered(rti);
    if (message)
        return message;
    if ((message = rti_messages_take(&rti->retractions))) {
        if (timeline->request == REQUEST_FLUSH_QUEUE)
            timeline->wanted = timeline_target(timeline, message->at);
        return message;
    }
    if (rti->constraint != POLICY_PENDING)
        return timeline->request ? next_of_request(rti) : NULL;
    if (!rti_rely_below(rti, timeline->now))
        return NULL;
    rti->constraint = POLICY_ON;
    return rti_message_create(&rti->pool, RTI_CONSTRAINED, timeline->now);
}
