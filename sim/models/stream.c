/* Flows of messages from one half of the workers to the other, at a set load, with a set share of
 * stragglers. A flow sends once a period. An ordinary message takes `depth` + 1 periods, and a
 * straggler half of one, so it lands before the `depth` messages that were sent just before it. */
#include "common/rounding.h"

#define LARGEST_MESSAGE 8192

enum role {
    SOURCE,
    SINK,
    COLLECTOR,
    ROLES
};

struct stream {
    uint64_t flows;
    lw_time period, delay, straggler_delay;
    double straggler_share, reply_share;
    size_t size;
};

static const char payload[LARGEST_MESSAGE];

static void start(lw_lp *lp, void *state)
{
    (void)state;
    const struct stream *stream = lw_shared(lp);
    lw_send(lp, lw_self(lp), 1 + stream->period / stream->flows * lw_self(lp), NULL, 0);
}

static void emit(lw_lp *lp, void *state, const lw_event *event)
{
    (void)state;
    (void)event;
    const struct stream *stream = lw_shared(lp);
    bool straggles = lw_random_chance(lp, stream->straggler_share);
    lw_send(lp, lw_self(lp) + stream->flows, straggles ? stream->straggler_delay : stream->delay,
            payload, stream->size);
    lw_send(lp, lw_self(lp), stream->period, NULL, 0);
}

/* The state depends on the order of events, so that the digest does. */
static void collect(lw_lp *lp, void *state, const lw_event *event)
{
    (void)lp;
    uint64_t *history = state;
    *history = *history * 31 + event->sent;
}

static void absorb(lw_lp *lp, void *state, const lw_event *event)
{
    const struct stream *stream = lw_shared(lp);
    collect(lp, state, event);
    if (lw_random_chance(lp, stream->reply_share))
        lw_send(lp, lw_self(lp) + stream->flows, stream->delay, NULL, 0);
}

static const lw_lp_type types[ROLES] = {
    [SOURCE] = {.name = "source", .init = start, .handle = emit},
    [SINK] = {.name = "sink", .state_size = sizeof(uint64_t), .handle = absorb},
    [COLLECTOR] = {.name = "collector", .state_size = sizeof(uint64_t), .handle = collect},
};

static uint32_t place(lw_id lp, uint32_t workers, const void *shared)
{
    const struct stream *stream = shared;
    uint64_t flow = lp % stream->flows;
    uint32_t senders = (workers + 1) / 2;
    if (lp / stream->flows == SINK && workers > 1)
        return senders + (uint32_t)(flow % (workers - senders));
    return (uint32_t)(flow % senders);
}

static const lw_param params[] = {
    LW_PARAM(LW_BIT_RATE, "load", "1Gbps", "the payload of all flows, in simulated time",
             .least = 1),
    LW_PARAM(LW_SIZE, "size", "256B", "a message's payload", .least = 1, .most = LARGEST_MESSAGE),
    LW_PARAM(LW_INTEGER, "flows", "1024", "how many sources, each with a sink of its own",
             .least = 1, .most = 1 << 24),
    LW_PARAM(LW_NUMBER, "straggler_share", "0.01", "the share of messages that overtake others",
             .most = 1),
    LW_PARAM(LW_INTEGER, "straggler_depth", "4", "how many of its flow's messages each overtakes",
             .least = 1, .most = 1 << 16),
    LW_PARAM(LW_NUMBER, "reply_share", "0.1",
             "the share of messages that are answered, so that a rollback has some to cancel",
             .most = 1),
    LW_END_PARAMS,
};

static void setup(lw_setup *model)
{
    struct stream *stream = lw_setup_alloc(model, 1, sizeof *stream);
    stream->flows = (uint64_t)lw_param_int(model, "flows");
    stream->size = lw_param_size(model, "size");
    stream->straggler_share = lw_param_number(model, "straggler_share");
    stream->reply_share = lw_param_number(model, "reply_share");
    double seconds =
        8.0 * (double)(stream->size * stream->flows) / (double)lw_param_bit_rate(model, "load");
    double period = seconds / lw_tick_seconds(model);
    double periods = (double)lw_param_int(model, "straggler_depth") + 1;
    if (period < 2 || period * periods > 0x1p62) {
        lw_refuse_value(model, lw_param_value(model, "load"),
                        "at this load a flow sends every %g ticks; change the load or the tick",
                        period);
        return;
    }
    stream->period = lw_ticks(period);
    struct rounding rounding = {0};
    rounding_note(&rounding, period, (double)stream->period, "the time between a flow's messages");
    rounding_warn(model, &rounding);
    stream->delay = stream->period * (lw_time)periods;
    stream->straggler_delay = stream->period / 2;
    lw_share(model, stream, NULL);
    lw_require_end(model);
    lw_declare_lookahead(model, stream->straggler_delay);
    lw_declare_placement(model, place);
    for (int role = 0; role < ROLES; role++)
        lw_add_lps(model, &types[role], stream->flows);
}

LW_MODEL(.name = "stream", .help = "a set load on the links, with a set share of stragglers",
         .params = params, .setup = setup);
