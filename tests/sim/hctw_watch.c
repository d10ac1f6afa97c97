#include "hctw_watch.h"

#include "sim/sync/common/event_codec.h"
#include "sim/sync/hctw/hctw.h"

#include <stdio.h>

#define MOST_WORKERS 64

struct hctw_watch hctw_watch;

static struct protocol watched;
static struct {
    struct hctw *state;
    struct key ivt, cvt;
} workers[MOST_WORKERS];

#define EXPECT(condition) ((condition) ? (void)0 : violated(#condition))

static void violated(const char *condition)
{
    if (hctw_watch.violations++ == 0)
        printf("\nviolated: %s\n", condition);
}

static void *create(const struct sync_context *sync)
{
    CHECK(sync->self < MOST_WORKERS);
    workers[sync->self].ivt = workers[sync->self].cvt = KEY_FIRST;
    return workers[sync->self].state = hctw_protocol.create(sync);
}

static void watch_clock(struct key *seen, const struct key *clock)
{
    EXPECT(!key_less(clock, seen));
    *seen = *clock;
}

static bool step(void *self, uint64_t now)
{
    struct hctw *hctw = self;
    bool is_busy = hctw_protocol.step(self, now);
    const struct cluster *leaf = &hctw->clusters->all[hctw->leaf];
    uint32_t worker = hctw->sync->self;
    EXPECT(!key_less(&hctw->ivt, &hctw->cvt));
    hctw_watch.ivt_ahead += key_less(&hctw->cvt, &hctw->ivt);
    watch_clock(&workers[worker].ivt, &hctw->ivt);
    watch_clock(&workers[worker].cvt, &hctw->cvt);
    struct key next = engine_next_key(hctw->sync->engine);
    struct key held = output_queue_least(&hctw->output);
    EXPECT(!key_less(&held, &hctw->ovt));
    EXPECT(!key_less(&next, &workers[leaf->gateway].cvt));
    return is_busy;
}

/* CVT >= OVT, with OVT read off the links: the protocol's own is a copy of its CVT. What has left a
 * cluster must have a cause that is final there, and under the paper's rule be below CVT itself. */
static void watch_output(const struct plan *plan, const struct message *message)
{
    const struct hctw *sender = workers[layout_worker(&plan->layout, message->key.sender)].state;
    EXPECT(message->key.sent <= engine_safe(sender->sync->engine)->time);
    if (plan->scenario->sync.release == RELEASE_AT_TIMESTAMP) {
        struct key ovt = key_within(&message->key, plan->scenario->end);
        EXPECT(!key_less(&sender->cvt, &ovt));
        hctw_watch.timestamp_releases++;
    }
}

/* Only events cross, only from gateway to gateway, and none below the IVT of its cluster. */
static void watch_crossing(const struct hctw *hctw, uint32_t from, struct record record)
{
    const struct clusters *clusters = hctw->clusters;
    struct message message = {0};
    hctw_watch.crossings++;
    EXPECT((record.kind & ~EVENT_LONG_FORM) == RECORD_CROSSING);
    EXPECT(clusters->all[clusters->leaf_of[from]].gateway == from);
    EXPECT(clusters->all[hctw->leaf].gateway == hctw->sync->self);
    EXPECT(event_decode(record, &message));
    uint32_t worker = message.kind == EVENT_PLAIN || message.kind == EVENT_BIRTH
                          ? layout_worker(&hctw->sync->plan->layout, message.to)
                          : (uint32_t)message.to;
    uint32_t gateway = clusters->all[clusters->leaf_of[worker]].gateway;
    EXPECT(!key_less(&message.key, &workers[gateway].state->ivt));
    watch_output(hctw->sync->plan, &message);
}

static bool receive_record(void *self, uint32_t from, struct record record)
{
    const struct hctw *hctw = self;
    if (hctw->clusters->leaf_of[from] != hctw->leaf)
        watch_crossing(hctw, from, record);
    return hctw_protocol.record(self, from, record);
}

void hctw_watch_plan(struct plan *plan)
{
    if (plan->protocol != &hctw_protocol)
        return;
    watched = hctw_protocol;
    watched.create = create;
    watched.step = step;
    watched.record = receive_record;
    plan->protocol = &watched;
}
