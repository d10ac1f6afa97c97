#include "tools/linewarp/linktest/trial.h"

#define PING_SPAN (30 * MILLISECOND)
#define FLOOD_SPAN (50 * MILLISECOND)
#define WARM_UP_PINGS 4 /* the far node may have been napping */
#define LEAST_PINGS 10

#define BARE_MAGIC UINT32_C(0x65726162) /* "bare" */
#define BARE_WINDOW 128                 /* frames, as the link's */
#define BARE_BURST 16
#define BARE_PATIENCE (10 * MILLISECOND)

#define EVENTS_PER_STEP 1024

/* A ping asks how many bytes of events have arrived in this trial, and the pong says. */
struct probe {
    uint32_t trial, unused;
    uint64_t serial, bytes;
};

struct bare_head {
    uint32_t magic;
    uint16_t kind, from;
    struct probe probe;
};

static void send_probe(struct trials *trials, enum path path, uint32_t to, enum trial_record kind,
                       struct probe probe)
{
    if (path == PATH_BARE) {
        struct bare_head head = {BARE_MAGIC, kind, (uint16_t)trials->self, probe};
        trials->wire.send(trials->wire.driver, to, &head, sizeof head);
        return;
    }
    struct link *link = endpoint_link(trials->endpoints[path], to);
    memcpy(link_reserve(link, kind, sizeof probe), &probe, sizeof probe);
    link_flush(link);
}

static void ask(struct trials *trials, uint64_t now)
{
    send_probe(trials, trials->path, trials->far, RECORD_PING,
               (struct probe){.trial = trials->number, .serial = trials->sent});
    trials->asked_at = now;
    trials->is_waiting = true;
}

static void hear_pong(struct trials *trials, struct probe probe, uint64_t now)
{
    if (probe.trial != trials->number || probe.serial > trials->sent ||
        probe.serial < trials->acknowledged)
        return;
    trials->acknowledged = probe.serial;
    trials->delivered = probe.bytes;
    trials->heard_at = now;
    if (probe.serial != trials->sent || !trials->is_waiting)
        return;
    trials->is_waiting = false;
    if (trials->kind == TRIAL_PING && trials->sent > WARM_UP_PINGS)
        trials->round_trips[trials->round_trip_count++] =
            (uint32_t)min_u64(now - trials->asked_at, UINT32_MAX);
}

static void receive_probe(struct trials *trials, enum path path, uint32_t from, unsigned kind,
                          struct probe probe, uint64_t now)
{
    if (kind == RECORD_PONG) {
        hear_pong(trials, probe, now);
        return;
    }
    if (probe.trial != trials->counted_trial)
        trials->counted_bytes = 0;
    trials->counted_trial = probe.trial;
    probe.bytes = trials->counted_bytes;
    send_probe(trials, path, from, RECORD_PONG, probe);
}

bool trial_receive_frame(struct trials *trials, const void *frame, size_t size, uint64_t now)
{
    struct bare_head head;
    if (size < sizeof head)
        return false;
    memcpy(&head, frame, sizeof head);
    if (head.magic != BARE_MAGIC || head.from >= trials->node_count || head.from == trials->self)
        return false;
    if (head.kind == RECORD_EVENT)
        trials->counted_bytes += size;
    else
        receive_probe(trials, PATH_BARE, head.from, head.kind, head.probe, now);
    return true;
}

void trial_receive_record(struct trials *trials, enum path path, uint32_t from,
                          struct record record, uint64_t now)
{
    struct probe probe;
    if (record.size != sizeof probe)
        return;
    memcpy(&probe, record.body, sizeof probe);
    receive_probe(trials, path, from, record.kind, probe, now);
}

void trial_begin(struct trials *trials, enum path path, enum trial_kind kind, uint32_t far,
                 uint64_t now)
{
    trials->path = path;
    trials->kind = kind;
    trials->far = far;
    /* Each node numbers its own trials, and no two nodes' numbers meet. */
    trials->number += trials->number ? trials->node_count : trials->node_count + trials->self;
    trials->began = trials->heard_at = now;
    trials->sent = trials->acknowledged = trials->delivered = 0;
    ask(trials, now); /* which sets the far node's count to zero */
}

static void flood_bare(struct trials *trials, uint64_t now)
{
    if (trials->sent - trials->acknowledged + BARE_BURST > BARE_WINDOW)
        return;
    size_t size = trials->wire.frame_limit(trials->wire.driver, trials->far);
    struct bare_head head = {BARE_MAGIC, RECORD_EVENT, (uint16_t)trials->self, {0}};
    memcpy(trials->filler, &head, sizeof head);
    for (int i = 0; i < BARE_BURST; i++)
        trials->wire.send(trials->wire.driver, trials->far, trials->filler, size);
    trials->sent += BARE_BURST;
    ask(trials, now);
}

static void flood_link(struct trials *trials)
{
    struct endpoint *endpoint = trials->endpoints[trials->path];
    if (endpoint_backlog(endpoint) > 0)
        return;
    struct link *link = endpoint_link(endpoint, trials->far);
    const size_t size = TRIAL_EVENT_SIZE - RECORD_HEAD;
    const uint8_t *events = trials->filler;
    for (size_t i = 0; i < EVENTS_PER_STEP; i++)
        memcpy(link_reserve(link, RECORD_EVENT, size), events + i % 64 * size, size);
    trials->sent += EVENTS_PER_STEP;
}

static bool step_ping(struct trials *trials, uint64_t now)
{
    if (trials->is_waiting)
        return false;
    if (trials->sent == TRIAL_PING_LIMIT ||
        (now - trials->began > PING_SPAN && trials->sent >= WARM_UP_PINGS + LEAST_PINGS))
        return true;
    trials->sent++;
    ask(trials, now);
    return false;
}

/* The clock runs from the answer to the first ping until the answer to the last. */
static bool step_flood(struct trials *trials, uint64_t now)
{
    if (trials->sent == 0 && trials->is_waiting)
        return false;
    if (trials->sent == 0)
        trials->began = now;
    if (now - trials->began < FLOOD_SPAN) {
        if (trials->path == PATH_BARE)
            flood_bare(trials, now);
        else
            flood_link(trials);
    } else if (trials->acknowledged < trials->sent && !trials->is_waiting) {
        ask(trials, now);
    }
    return now - trials->began >= FLOOD_SPAN && !trials->is_waiting;
}

bool trial_step(struct trials *trials, uint64_t now)
{
    if (trials->path == PATH_BARE && trials->is_waiting && now - trials->asked_at > BARE_PATIENCE) {
        /* The pong may only be late, and must not be taken for the answer to this ping. */
        trials->sent += trials->kind == TRIAL_PING && trials->sent < TRIAL_PING_LIMIT;
        ask(trials, now);
    }
    return trials->kind == TRIAL_PING ? step_ping(trials, now) : step_flood(trials, now);
}

double trial_bits_per_second(const struct trials *trials)
{
    uint64_t elapsed = max_u64(trials->heard_at, trials->began + FLOOD_SPAN) - trials->began;
    return 8.0 * (double)trials->delivered * SECOND / (double)elapsed;
}
