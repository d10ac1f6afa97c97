#include "sim/sync/common/gvt.h"

struct gvt_call {
    uint64_t wave, epoch;
    struct gvt_value value;
};

#define NOTHING_REPORTED ((struct gvt_value){KEY_NEVER, KEY_NEVER, NEVER, NEVER, NO_WORKER})

static void join_wave(struct gvt *gvt, const struct gvt_call *call)
{
    if (call->epoch != gvt->epoch) {
        gvt->quiet =
            call->value.slowest == gvt->self ? call->value.second_reach : call->value.least_reach;
        gvt->quiet = gvt_quiet(gvt);
        gvt->least_sent = KEY_NEVER;
        gvt->earliest_sent[0] = gvt->earliest_sent[1] = NEVER;
        gvt->settled = min_u64(gvt->value.next.time, gvt->value.in_flight.time);
    }
    gvt->epoch = call->epoch;
    gvt->value = call->value;
    gvt->subtree = (struct gvt_report){.wave = call->wave, .value = NOTHING_REPORTED};
    gvt->awaited = gvt->family.child_count;
    gvt->has_reported = false;
    for (uint32_t i = 0; i < gvt->family.child_count; i++)
        link_set_time(endpoint_link(gvt->endpoint, gvt->family.children[i]), gvt->topic, call,
                      sizeof *call);
}

/* Everyone starts inside wave 0, with no call. */
void gvt_init(struct gvt *gvt, struct endpoint *endpoint, struct family family, unsigned topic)
{
    *gvt = (struct gvt){
        .least_sent = KEY_NEVER,
        .neighbour =
            family.parent == NO_WORKER && family.child_count ? family.children[0] : family.parent,
        .earliest_sent = {NEVER, NEVER},
        .subtree = {.value = NOTHING_REPORTED},
        .awaited = family.child_count,
        .endpoint = endpoint,
        .family = family,
        .topic = topic,
    };
}

static void add_to_subtree(struct gvt *gvt, int64_t unreceived, const struct gvt_value *value)
{
    struct gvt_value *all = &gvt->subtree.value;
    gvt->subtree.unreceived += unreceived;
    key_lower(&all->next, &value->next);
    key_lower(&all->in_flight, &value->in_flight);
    all->second_reach = min_u64(all->second_reach, value->second_reach);
    if (value->slowest != all->slowest)
        all->second_reach =
            min_u64(all->second_reach, max_u64(all->least_reach, value->least_reach));
    if (value->least_reach < all->least_reach) {
        all->least_reach = value->least_reach;
        all->slowest = value->slowest;
    }
}

bool gvt_receive(struct gvt *gvt, uint32_t from, const void *value, size_t size)
{
    struct gvt_call call;
    struct gvt_report report;
    if (from == gvt->family.parent && size == sizeof call) {
        memcpy(&call, value, size);
        join_wave(gvt, &call);
        return true;
    }
    if (size != sizeof report || gvt->awaited == 0)
        return false;
    memcpy(&report, value, size);
    add_to_subtree(gvt, report.unreceived, &report.value);
    gvt->awaited--;
    return report.wave == gvt->subtree.wave;
}

void gvt_report(struct gvt *gvt, const struct key *next)
{
    uint64_t reach = min_u64(add_saturating(next->time, gvt->lookahead), gvt->earliest_sent[0]);
    add_to_subtree(gvt, gvt->balance[~gvt->epoch & 1],
                   &(struct gvt_value){*next, gvt->least_sent, reach, NEVER, gvt->self});
    gvt->has_reported = true;
    if (gvt->family.parent != NO_WORKER) {
        link_set_time(endpoint_link(gvt->endpoint, gvt->family.parent), gvt->topic, &gvt->subtree,
                      sizeof gvt->subtree);
        return;
    }
    /* The child reported before it had the root's latest events, and may pass them on. */
    reach = add_saturating(gvt->earliest_sent[1], gvt->lookahead);
    add_to_subtree(gvt, 0, &(struct gvt_value){KEY_NEVER, KEY_NEVER, reach, NEVER, gvt->neighbour});
    bool is_cut = gvt->subtree.unreceived == 0;
    join_wave(gvt, &(struct gvt_call){.wave = gvt->subtree.wave + 1,
                                      .epoch = gvt->epoch + is_cut,
                                      .value = is_cut ? gvt->subtree.value : gvt->value});
}
