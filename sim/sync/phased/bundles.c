/* One bundle for each channel and phase: the phase's events, and then a null message with its
 * label. The link is the paper's mailbox, so a bundle's full frames leave while it is still being
 * filled. */
#include "sim/sync/common/event_codec.h"
#include "sim/sync/phased/phased.h"

struct __attribute__((packed)) null_message {
    struct key bound; /* no later bundle holds an earlier event */
    /* The least key that the sender's present events, and those in this phase's bundles, can cause
     * to cross from any worker to another. */
    struct key unprompted;
    uint32_t label;
};

static uint64_t save_in_mailbox(void *self, uint32_t worker, const struct message *message,
                                const void *data, bool final)
{
    struct phased *phased = self;
    CHECK(final);
    phased->period.sent += sizeof(struct event) + message->size;
    uint32_t channel = channel_find(&phased->channels->outputs, phased->sync.self, worker);
    bool follows_connections = message->kind == EVENT_PLAIN || message->kind == EVENT_BIRTH;
    if (UNLIKELY(channel == NO_CHANNEL || !follows_connections)) {
        relay_by_host(phased, worker, message, data);
        return 0;
    }
    phased->outputs[channel].has_events = true;
    key_lower(&phased->least_sent, &message->key);
    event_encode(phased->outputs[channel].link, RECORD_EVENT, message, data);
    return 0;
}

void bundles_init(struct phased *phased)
{
    const struct sync_context *sync = &phased->sync;
    const struct graph *outputs = &phased->channels->outputs;
    phased->output_count = graph_degree(outputs, sync->self);
    phased->outputs = pool_allocate(sync->pool, phased->output_count * sizeof *phased->outputs);
    for (uint32_t i = 0; i < phased->output_count; i++) {
        uint32_t peer = outputs->edges[outputs->first[sync->self] + i].to;
        phased->outputs[i] = (struct output_channel){.link = endpoint_link(sync->endpoint, peer)};
    }
    phased->awaited = phased->input_count = graph_degree(&phased->channels->inputs, sync->self);
    size_t size = phased->input_count * sizeof *phased->inputs;
    phased->inputs = memset(pool_allocate(sync->pool, size), 0, size);
    engine_set_outlet(sync->engine, (struct outlet){.context = phased, .send = save_in_mailbox});
}

/* Gives each channel its bound, and returns the sender's `unprompted` key. */
static struct key local_tne(struct phased *phased)
{
    struct causes causes;
    tne_find_causes(&phased->tne, &phased->relayed, &causes);
    struct key unprompted = key_after(&phased->least_sent, phased->sync.plan->layout.lookahead);
    for (uint32_t i = 0; i < phased->output_count; i++) {
        struct key own = tne_of_own_events(&phased->tne, &causes, i);
        phased->outputs[i].bound = tne_of_arrivals(&phased->tne, &phased->arrival, i);
        key_lower(&phased->outputs[i].bound, &own);
        key_lower(&unprompted, &own);
    }
    return unprompted;
}

void deliver_mailboxes(struct phased *phased)
{
    struct null_message null = {.unprompted = local_tne(phased), .label = phased->label};
    for (uint32_t i = 0; i < phased->output_count; i++) {
        struct output_channel *output = &phased->outputs[i];
        null.bound = output->bound;
        memcpy(link_reserve(output->link, RECORD_NULL, sizeof null), &null, sizeof null);
        phased->null_messages += !output->has_events;
        output->has_events = false;
    }
    endpoint_flush(phased->sync.endpoint);

    /* What this worker sets off must pass through another before it comes back. */
    struct key unprompted = null.unprompted;
    uint64_t lookahead = phased->sync.plan->layout.lookahead;
    lower_by(&phased->least_unprompted, &unprompted, lookahead);
    lower_by(&phased->least_unprompted, &phased->least_sent, lookahead);
    phased->least_sent = KEY_NEVER;
    phased->earliest = engine_next_key(phased->sync.engine);
    phased->is_delivered = true;
}

static ALWAYS_INLINE void add_to_state(struct phased *phased, const struct message *message,
                                       const void *data)
{
    if (phased->is_delivered)
        key_lower(&phased->earliest, &message->key);
    engine_accept(phased->sync.engine, message, data);
}

bool accept_event(struct phased *phased, const struct message *message, const void *data)
{
    if (!engine_can_accept(phased->sync.engine, message))
        return false;
    add_to_state(phased, message, data);
    return true;
}

static void accept_null_message(struct phased *phased, struct record record)
{
    struct key bound, unprompted;
    memcpy(&bound, record.body + offsetof(struct null_message, bound), sizeof bound);
    memcpy(&unprompted, record.body + offsetof(struct null_message, unprompted), sizeof unprompted);
    key_lower(&phased->least_null, &bound);
    key_lower(&phased->least_unprompted, &unprompted);
    phased->awaited--;
}

static NOINLINE void make_room(struct input_channel *input, struct pool *pool, size_t size)
{
    size_t used = input->end - input->start, capacity = max_u64(input->capacity, 2 * (used + size));
    if (capacity > input->capacity)
        input->held = pool_resize(pool, input->held, input->capacity, capacity);
    memmove(input->held, input->held + input->start, used);
    input->start = 0;
    input->end = used;
    input->capacity = capacity;
}

static void hold(struct input_channel *input, struct pool *pool, struct record record)
{
    size_t size = RECORD_HEAD + record.size;
    if (UNLIKELY(input->capacity - input->end < size))
        make_room(input, pool, size);
    memcpy(input->held + input->end, record.body - RECORD_HEAD, size);
    input->end += size;
}

/* A sender is less than N phases ahead, so N labels tell all its waiting bundles apart. */
static bool receive_null_message(struct phased *phased, struct input_channel *input,
                                 struct record record)
{
    struct null_message null;
    if (record.size != sizeof null)
        return false;
    memcpy(&null, record.body, sizeof null);
    uint64_t lag = null.label - phased->label + (null.label < phased->label ? phased->labels : 0);
    if (null.label >= phased->labels || lag != input->bundles++)
        return false;
    phased->most_lag = max_u64(phased->most_lag, lag);
    if (lag == 0)
        accept_null_message(phased, record);
    else
        hold(input, phased->sync.pool, record);
    return true;
}

bool bundle_receive(struct phased *phased, uint32_t from, struct record record)
{
    uint32_t channel = channel_find(&phased->channels->inputs, phased->sync.self, from);
    if (UNLIKELY(channel == NO_CHANNEL))
        return false;
    struct input_channel *input = &phased->inputs[channel];
    if (UNLIKELY(record.kind == RECORD_NULL))
        return receive_null_message(phased, input, record);
    struct message message;
    const void *data = event_decode(record, &message);
    if (UNLIKELY(!data || !engine_can_accept(phased->sync.engine, &message)))
        return false;
    if (input->bundles == 0) {
        add_to_state(phased, &message, data);
    } else {
        phased->held_events++;
        hold(input, phased->sync.pool, record);
    }
    return true;
}

static void accept_held_bundle(struct phased *phased, struct input_channel *input)
{
    while (input->start < input->end) {
        const uint8_t *cursor = input->held + input->start;
        struct record record = record_next(&cursor);
        input->start += RECORD_HEAD + record.size;
        if (record.kind == RECORD_NULL) {
            accept_null_message(phased, record);
            return;
        }
        struct message message;
        const void *data = event_decode(record, &message);
        CHECK(data);
        add_to_state(phased, &message, data);
    }
    input->start = input->end = 0;
}

/* Takes in what came early for the phase that has just begun. */
void accept_held_messages(struct phased *phased)
{
    phased->awaited = phased->input_count;
    phased->least_null = phased->least_unprompted = KEY_NEVER;
    for (uint32_t i = 0; i < phased->input_count; i++) {
        phased->inputs[i].bundles--;
        accept_held_bundle(phased, &phased->inputs[i]);
    }
}
