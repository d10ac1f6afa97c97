/* Deadlock breaking. In every k-th phase each worker sends the host its part of that phase's
 * consistent state, which is the key of its earliest event. The host finds the shortest paths, and
 * tells each what its channels can still bring. Workers go on with their phases meanwhile.
 *
 * All of this travels along the workers' tree, many records to a frame, so that the host exchanges
 * frames with its children alone.
 *
 * The few events that follow no channel, such as a stop, go by way of the host too: ahead of their
 * sender's local state, and so ahead of the estimate that would overtake them. */
#include "sim/sync/cut.h"
#include "sim/sync/phased/phased.h"

#define WIDEST_SPACING 64
/* About what a global pass takes. */
#define PASS_PHASES 3

struct local_state {
    struct key earliest;
    uint32_t label;
    uint16_t worker;
    uint8_t is_stuck; /* null messages alone would not soon let it run */
    uint8_t is_last;  /* from the subtree of the worker that passes it on */
};

struct estimate {
    struct key arrival, relayed;
    uint64_t global_time;
    uint32_t spacing; /* phases until the next pass */
    uint16_t worker;
    uint16_t is_recorded; /* that phase is a snapshot */
};

struct relayed_event {
    struct message message;
    uint64_t worker;
};

struct host_state {
    struct key *earliest; /* of each worker */
    uint32_t *scratch;
    struct local_state first; /* of the worker with the earliest event */
};

static void forget_states(struct host_state *host, uint32_t count)
{
    for (uint32_t worker = 0; worker < count; worker++)
        host->earliest[worker] = KEY_NEVER;
    host->first = (struct local_state){.earliest = KEY_NEVER};
}

/* The first pass is made on phase 0, and no event is safe before it. */
void global_init(struct phased *phased)
{
    const struct plan *plan = phased->sync.plan;
    phased->passes = (struct passes){
        .due_phase = NEVER, .spacing = 1, .family = plan_family(plan, phased->sync.self)};
    uint32_t count = plan->layout.worker_count;
    phased->is_own_host = phased->input_count == count - 1 && !plan->scenario->sync.global_every;
    if (phased->sync.self != HOST)
        return;
    struct pool *pool = phased->sync.pool;
    struct host_state *host = phased->passes.host = pool_allocate(pool, sizeof *host);
    host->earliest = pool_allocate(pool, count * sizeof *host->earliest);
    host->scratch = pool_allocate(pool, (size_t)2 * count * sizeof *host->scratch);
    forget_states(host, count);
}

static struct link *link_up(const struct phased *phased)
{
    return endpoint_link(phased->sync.endpoint, phased->passes.family.parent);
}

/* To the child in whose subtree the worker is, or NULL. */
static struct link *link_down(const struct phased *phased, uint32_t worker)
{
    const struct plan *plan = phased->sync.plan;
    for (; worker < plan->layout.worker_count; worker = plan->parents[worker])
        if (plan->parents[worker] == phased->sync.self)
            return endpoint_link(phased->sync.endpoint, worker);
    return NULL;
}

static bool pass_on(struct link *link, struct record record)
{
    if (link)
        link_write(link, record.kind, record.body, record.size, "", 0);
    return link != NULL;
}

/* All events that were sent before the cut have now arrived, also those that the host relayed. */
static void record_local_state(struct phased *phased)
{
    CHECK(phased->is_delivered && phased->awaited == 0 && phased->period.events == 0);
    snapshot_record(&phased->sync);
}

/* A worker's own estimate comes after those of its subtree. */
static void use_estimate(struct phased *phased, const struct estimate *estimate)
{
    struct passes *passes = &phased->passes;
    for (uint32_t i = 0; i < passes->family.child_count; i++)
        link_flush(endpoint_link(phased->sync.endpoint, passes->family.children[i]));
    if (passes->is_recorded)
        record_local_state(phased);
    passes->helpful += estimate->arrival.time > phased->arrival.time;
    key_raise(&phased->arrival, &estimate->arrival);
    key_raise(&phased->relayed, &estimate->relayed);
    raise_safe_bound(phased);
    phased->global_time = estimate->global_time;
    passes->spacing = estimate->spacing;
    passes->next_phase += estimate->spacing;
    passes->due_phase = NEVER;
    passes->is_recorded = estimate->is_recorded;
}

/* Workers wait for an estimate once half the spacing has gone by, so it can at most be halved. */
static uint32_t half_spacing(const struct passes *passes)
{
    return (passes->spacing + 1) / 2;
}

static uint32_t next_spacing(const struct phased *phased)
{
    const struct passes *passes = &phased->passes;
    uint32_t fixed = phased->sync.plan->scenario->sync.global_every;
    if (fixed) /* a snapshot waits for a pass */
        return phased->sync.cuts ? (uint32_t)min_u64(fixed, WIDEST_SPACING) : fixed;
    return passes->host->first.is_stuck
               ? half_spacing(passes)
               : (uint32_t)min_u64(2 * (uint64_t)passes->spacing, WIDEST_SPACING);
}

static struct key earliest_arrival(const struct graph *inputs, const struct key *earliest,
                                   uint32_t worker)
{
    struct key least = KEY_NEVER;
    for (size_t i = inputs->first[worker]; i < inputs->first[worker + 1]; i++)
        lower_by(&least, &earliest[inputs->edges[i].to], inputs->edges[i].delay);
    return least;
}

static void global_tne(struct phased *phased)
{
    struct host_state *host = phased->passes.host;
    const struct layout *layout = &phased->sync.plan->layout;
    uint32_t count = layout->worker_count;
    struct key first = KEY_NEVER;
    for (uint32_t worker = 0; worker < count; worker++)
        key_lower(&first, &host->earliest[worker]);
    struct estimate estimate = {
        .relayed = key_after(&first, count > 1 ? layout->model->stop_delay : NEVER),
        .global_time = first.time,
        .spacing = next_spacing(phased),
        .is_recorded = snapshot_is_wanted(&phased->sync),
    };
    /* A change to the groups can wake any worker. */
    for (uint32_t worker = 0; worker < count; worker++)
        key_lower(&host->earliest[worker], &estimate.relayed);
    shortest_paths(&phased->channels->outputs, host->earliest, host->scratch);
    for (uint32_t worker = count; worker-- > 0;) {
        estimate.arrival = earliest_arrival(&phased->channels->inputs, host->earliest, worker);
        estimate.worker = (uint16_t)worker;
        if (worker != HOST)
            link_write(link_down(phased, worker), RECORD_ESTIMATE, &estimate, sizeof estimate, "",
                       0);
    }
    forget_states(host, count);
    use_estimate(phased, &estimate);
}

static void collect_local_state(struct phased *phased, struct local_state state)
{
    struct passes *passes = &phased->passes;
    struct host_state *host = passes->host;
    passes->reported += state.is_last;
    state.is_last = passes->reported > passes->family.child_count;
    if (state.is_last)
        passes->reported = 0;
    if (!host) {
        link_write(link_up(phased), RECORD_LOCAL_STATE, &state, sizeof state, "", 0);
        if (state.is_last)
            link_flush(link_up(phased));
        return;
    }
    key_lower(&host->earliest[state.worker], &state.earliest);
    if (key_less(&state.earliest, &host->first.earliest))
        host->first = state;
    if (state.is_last)
        global_tne(phased);
}

static bool is_stuck(const struct phased *phased)
{
    struct key next = engine_next_key(phased->sync.engine), soon = phased->arrival;
    for (int i = 0; i < PASS_PHASES; i++)
        soon = key_after(&soon, phased->sync.plan->layout.lookahead);
    bool creeps = !phased->is_own_host && next.time >= soon.time;
    return creeps || !key_less(&next, &phased->relayed) || period_is_paused(phased);
}

void send_local_state(struct phased *phased)
{
    struct passes *passes = &phased->passes;
    struct local_state state = {phased->earliest, phased->label, (uint16_t)phased->sync.self,
                                is_stuck(phased), true};
    passes->count++;
    passes->due_phase = phased->phase + half_spacing(passes);
    collect_local_state(phased, state);
}

void relay_by_host(struct phased *phased, uint32_t worker, const struct message *message,
                   const void *data)
{
    struct host_state *host = phased->passes.host;
    if (host)
        key_lower(&host->earliest[worker], &message->key);
    link_write(host ? link_down(phased, worker) : link_up(phased), RECORD_RELAYED,
               &(struct relayed_event){*message, worker}, sizeof(struct relayed_event),
               message->size ? data : "", message->size);
}

static bool receive_relayed(struct phased *phased, bool is_from_parent, struct record record)
{
    struct relayed_event event;
    if (record.size < sizeof event)
        return false;
    memcpy(&event, record.body, sizeof event);
    const uint8_t *data = record.body + sizeof event;
    if (event.message.size != record.size - sizeof event ||
        event.worker >= phased->sync.plan->layout.worker_count)
        return false;
    struct host_state *host = phased->passes.host;
    if (host)
        key_lower(&host->earliest[event.worker], &event.message.key);
    else if (!is_from_parent)
        return pass_on(link_up(phased), record);
    if (event.worker == phased->sync.self)
        return accept_event(phased, &event.message, data);
    return pass_on(link_down(phased, (uint32_t)event.worker), record);
}

static bool receive_local_state(struct phased *phased, struct record record)
{
    struct local_state state;
    if (record.size != sizeof state)
        return false;
    memcpy(&state, record.body, sizeof state);
    /* Another worker may not have its own estimate yet, when a child's next state comes. */
    if ((phased->passes.host && state.label != phased->passes.next_phase % phased->labels) ||
        state.worker >= phased->sync.plan->layout.worker_count || state.is_last > 1)
        return false;
    collect_local_state(phased, state);
    return true;
}

static bool receive_estimate(struct phased *phased, struct record record)
{
    struct estimate estimate;
    if (record.size != sizeof estimate || phased->passes.due_phase == NEVER)
        return false;
    memcpy(&estimate, record.body, sizeof estimate);
    if (estimate.worker != phased->sync.self)
        return pass_on(link_down(phased, estimate.worker), record);
    if (estimate.spacing < half_spacing(&phased->passes) ||
        (estimate.is_recorded && !phased->sync.cuts))
        return false;
    use_estimate(phased, &estimate);
    return true;
}

bool global_receive(struct phased *phased, uint32_t from, struct record record)
{
    bool is_from_parent = from == phased->passes.family.parent;
    if (!is_from_parent && phased->sync.plan->parents[from] != phased->sync.self)
        return false;
    if (record.kind == RECORD_LOCAL_STATE)
        return !is_from_parent && receive_local_state(phased, record);
    if (record.kind == RECORD_ESTIMATE)
        return is_from_parent && receive_estimate(phased, record);
    return record.kind == RECORD_RELAYED && receive_relayed(phased, is_from_parent, record);
}
