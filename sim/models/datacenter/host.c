/* A host starts flows, at their time or on a trigger, and holds both kinds of their ends. Its link
 * sends headers first, and takes data from the flows that are ready, one packet from each in turn.
 * A packet is made only when the link is free for it, so a host has no queue. */
#include "datacenter.h"

#include <inttypes.h>

#define FINISHED UINT32_MAX

/* A host has one for each flow that it sends or receives, and for each trigger that lives here. An
 * end has memory of its own only while its flow runs. */
struct slot {
    union {
        lw_ref end;        /* 0 before the flow starts, and FINISHED after it */
        uint32_t progress; /* of a barrier: its activations; else the last flow started, plus 1 */
    };
    uint32_t next_ready; /* a flow plus 1, in a circle; 0 if it does not wait for the link */
};

struct sending_end {
    lw_time started;
    lw_timer timer;
    uint64_t state[];
};

struct receiving_end {
    uint64_t delivered;
    uint64_t state[];
};

struct host {
    lw_time free_at; /* its link */
    lw_ref slots;
    uint32_t last_ready; /* a flow plus 1, or 0 */
    uint32_t rack_switch;
    bool awaits_turn; /* a LINK_FREE is on its way */
};

/* Any event that is not a packet. */
struct signal {
    enum signal_kind {
        START_FLOW,
        ACTIVATE_TRIGGER,
        LINK_FREE,
        TIME_OUT
    } kind;
    uint32_t subject; /* a flow or a trigger */
};

static const struct datacenter *datacenter_of(const lw_lp *lp)
{
    return lw_shared(lp);
}

static const struct flow *flow_of(const lw_lp *lp, uint32_t flow)
{
    return &datacenter_of(lp)->workload.flows[flow];
}

static const struct slot *read_slot(lw_lp *lp, const struct host *host, uint32_t slot)
{
    return (const struct slot *)lw_read(lp, host->slots) + slot;
}

static struct slot *write_slot(lw_lp *lp, const struct host *host, uint32_t slot)
{
    return lw_write_range(lp, host->slots, slot * sizeof(struct slot), sizeof(struct slot));
}

static struct flow_end make_end(lw_lp *lp, struct host *host, uint32_t flow, void *state)
{
    return (struct flow_end){.lp = lp,
                             .transport = datacenter_of(lp)->transport,
                             .state = state,
                             .bytes = flow_of(lp, flow)->bytes,
                             .host = host,
                             .flow = flow};
}

/* Its `state` is NULL if the flow has finished. */
static struct flow_end open_sender(lw_lp *lp, struct host *host, uint32_t flow)
{
    lw_ref ref = read_slot(lp, host, flow_of(lp, flow)->sender_slot)->end;
    struct sending_end *sending = ref == FINISHED ? NULL : lw_write(lp, ref);
    return make_end(lp, host, flow, sending ? sending->state : NULL);
}

#define END_AROUND(end, type) ((type *)((char *)(end)->state - offsetof(type, state)))

/* Triggers. */

static uint32_t home_of(const struct workload *workload, const struct trigger *trigger)
{
    return workload->flows[trigger->first_waiting].from;
}

static void signal_host(lw_lp *lp, uint32_t host, enum signal_kind kind, uint32_t subject)
{
    lw_time delay = host == lw_self(lp) ? 0 : datacenter_of(lp)->trigger_delay;
    lw_send(lp, host, delay, &(struct signal){kind, subject}, sizeof(struct signal));
}

static void activate(lw_lp *lp, uint32_t trigger)
{
    const struct workload *workload = &datacenter_of(lp)->workload;
    if (trigger != NONE && workload->triggers[trigger].first_waiting != NONE)
        signal_host(lp, home_of(workload, &workload->triggers[trigger]), ACTIVATE_TRIGGER, trigger);
}

static void count_activation(lw_lp *lp, struct host *host, const struct trigger *trigger)
{
    uint32_t *progress = &write_slot(lp, host, trigger->slot)->progress;
    uint32_t flow = trigger->first_waiting;
    if (trigger->count) {
        if (++*progress == trigger->count)
            for (; flow != NONE; flow = flow_of(lp, flow)->next_waiting)
                signal_host(lp, flow_of(lp, flow)->from, START_FLOW, flow);
        return;
    }
    if (*progress)
        flow = flow_of(lp, *progress - 1)->next_waiting;
    if (flow != NONE) {
        *progress = flow + 1;
        signal_host(lp, flow_of(lp, flow)->from, START_FLOW, flow);
    }
}

/* The link. */

static struct slot *write_sender_slot(lw_lp *lp, const struct host *host, uint32_t flow)
{
    return write_slot(lp, host, flow_of(lp, flow)->sender_slot);
}

static void join_ready(lw_lp *lp, struct host *host, uint32_t flow)
{
    struct slot *slot = write_sender_slot(lp, host, flow);
    if (slot->next_ready)
        return;
    struct slot *last = host->last_ready ? write_sender_slot(lp, host, host->last_ready - 1) : slot;
    slot->next_ready = last->next_ready;
    last->next_ready = host->last_ready = flow + 1;
}

static uint32_t first_ready(lw_lp *lp, const struct host *host)
{
    return read_slot(lp, host, flow_of(lp, host->last_ready - 1)->sender_slot)->next_ready - 1;
}

static void remove_first_ready(lw_lp *lp, struct host *host, uint32_t flow)
{
    struct slot *slot = write_sender_slot(lp, host, flow);
    if (host->last_ready == flow + 1)
        host->last_ready = 0;
    else
        write_sender_slot(lp, host, host->last_ready - 1)->next_ready = slot->next_ready;
    slot->next_ready = 0;
}

static void await_turn(lw_lp *lp, struct host *host)
{
    host->awaits_turn = true;
    lw_send(lp, lw_self(lp), host->free_at - lw_now(lp), &(struct signal){.kind = LINK_FREE},
            sizeof(struct signal));
}

/* Headers that have come since the link's turn was set go first, but only those: data must not
 * starve. */
static void take_turn(lw_lp *lp, struct host *host)
{
    host->awaits_turn = false;
    for (bool has_sent = false; host->last_ready && !has_sent;) {
        uint32_t flow = first_ready(lp, host);
        struct flow_end end = open_sender(lp, host, flow);
        has_sent = end.state && sender_is_ready(&end);
        if (has_sent) {
            struct packet packet = {.flow = flow, .to = flow_of(lp, flow)->to};
            lw_time leaves = later(lw_now(lp), host->free_at);
            sender_next_packet(&end, leaves, &packet);
            host->free_at = link_send(lp, &datacenter_of(lp)->host_link, host->rack_switch, leaves,
                                      &packet, sizeof packet);
        }
        if (has_sent && sender_is_ready(&end))
            host->last_ready = flow + 1;
        else
            remove_first_ready(lp, host, flow);
    }
    if (host->last_ready)
        await_turn(lp, host);
}

static void offer_link(const struct flow_end *end)
{
    if (!sender_is_ready(end))
        return;
    join_ready(end->lp, end->host, end->flow);
    if (end->host->awaits_turn)
        return;
    if (end->host->free_at <= lw_now(end->lp))
        take_turn(end->lp, end->host);
    else
        await_turn(end->lp, end->host);
}

void host_send_header(const struct flow_end *end, struct packet *packet, size_t size)
{
    lw_lp *lp = end->lp;
    struct host *host = end->host;
    const struct flow *flow = flow_of(lp, end->flow);
    packet->flow = end->flow;
    packet->to = packet->flags & PACKET_TO_SENDER ? flow->from : flow->to;
    packet->bytes = HEADER_BYTES;
    host->free_at = link_send(lp, &datacenter_of(lp)->host_link, host->rack_switch,
                              later(lw_now(lp), host->free_at), packet, size);
}

/* Flows. */

void host_set_timer(const struct flow_end *end, lw_time delay)
{
    END_AROUND(end, struct sending_end)->timer =
        lw_schedule(end->lp, delay, &(struct signal){TIME_OUT, end->flow}, sizeof(struct signal));
}

void host_deliver(const struct flow_end *end, uint32_t bytes)
{
    END_AROUND(end, struct receiving_end)->delivered += bytes;
    lw_count(end->lp, datacenter_of(end->lp)->delivered, bytes);
}

static void start_flow(lw_lp *lp, struct host *host, uint32_t flow)
{
    lw_ref ref = lw_alloc(lp, sizeof(struct sending_end) + sender_state_size);
    write_sender_slot(lp, host, flow)->end = ref;
    struct flow_end end = open_sender(lp, host, flow);
    END_AROUND(&end, struct sending_end)->started = lw_now(lp);
    lw_change_level(lp, datacenter_of(lp)->active_flows, 1);
    sender_start(&end);
    offer_link(&end);
}

static void free_end(lw_lp *lp, struct slot *slot)
{
    lw_free(lp, slot->end);
    slot->end = FINISHED;
}

static void finish_flow(const struct flow_end *end)
{
    lw_lp *lp = end->lp;
    const struct datacenter *datacenter = datacenter_of(lp);
    const struct flow *flow = flow_of(lp, end->flow);
    const struct sending_end *sending = END_AROUND(end, struct sending_end);
    lw_observe(lp, datacenter->finish_time, (double)lw_now(lp));
    lw_observe(lp, datacenter->completion_time, (double)(lw_now(lp) - sending->started));
    lw_change_level(lp, datacenter->active_flows, -1);
    lw_print(lp, "%u,%u,%u,%" PRIu64 ",%.12f,%.12f\n", flow->id, flow->from, flow->to, flow->bytes,
             (double)sending->started / datacenter->ticks_per_second,
             (double)lw_now(lp) / datacenter->ticks_per_second);
    lw_retract(lp, sending->timer);
    free_end(lp, write_slot(lp, end->host, flow->sender_slot));
    activate(lp, flow->on_sent);
}

static void receive_as_sender(lw_lp *lp, struct host *host, const struct packet *packet)
{
    struct flow_end end = open_sender(lp, host, packet->flow);
    if (!end.state)
        return;
    if (sender_receive(&end, packet))
        finish_flow(&end);
    else
        offer_link(&end);
}

static void receive_as_receiver(lw_lp *lp, struct host *host, const struct packet *packet)
{
    const struct flow *flow = flow_of(lp, packet->flow);
    lw_ref ref = read_slot(lp, host, flow->receiver_slot)->end;
    if (!ref) {
        ref = lw_alloc(lp, sizeof(struct receiving_end) + receiver_state_size);
        write_slot(lp, host, flow->receiver_slot)->end = ref;
    }
    struct receiving_end *receiving = ref == FINISHED ? NULL : lw_write(lp, ref);
    struct flow_end end = make_end(lp, host, packet->flow, receiving ? receiving->state : NULL);
    if (!receiver_receive(&end, packet))
        return;
    LW_CHECK(lp, receiving && receiving->delivered == flow->bytes);
    free_end(lp, write_slot(lp, host, flow->receiver_slot));
    activate(lp, flow->on_received);
}

static void handle_signal(lw_lp *lp, struct host *host, struct signal signal)
{
    if (signal.kind == LINK_FREE) {
        take_turn(lp, host);
    } else if (signal.kind == START_FLOW) {
        start_flow(lp, host, signal.subject);
    } else if (signal.kind == ACTIVATE_TRIGGER) {
        count_activation(lp, host, &datacenter_of(lp)->workload.triggers[signal.subject]);
    } else {
        struct flow_end end = open_sender(lp, host, signal.subject);
        sender_time_out(&end);
        offer_link(&end);
    }
}

static void handle(lw_lp *lp, void *state, const lw_event *event)
{
    const struct packet *packet = event->data;
    if (event->size == sizeof(struct signal))
        handle_signal(lp, state, *(const struct signal *)event->data);
    else if (packet->flags & PACKET_TO_SENDER)
        receive_as_sender(lp, state, packet);
    else
        receive_as_receiver(lp, state, packet);
}

static void start(lw_lp *lp, void *state)
{
    const struct datacenter *datacenter = datacenter_of(lp);
    const struct host_plan *plan = &datacenter->hosts[lw_self(lp)];
    struct host *host = state;
    if (lw_self(lp) == 0)
        lw_print(lp, "flow,from,to,bytes,start,finish\n");
    host->slots = lw_alloc(lp, plan->slot_count * sizeof(struct slot));
    host->rack_switch = (uint32_t)(datacenter->switches[0].first +
                                   lw_self(lp) / datacenter->tree.tiers[0].hosts_below);
    for (uint32_t flow = plan->first_waiting; flow != NONE; flow = flow_of(lp, flow)->next_waiting)
        lw_send(lp, lw_self(lp), lw_ticks(flow_of(lp, flow)->start * datacenter->ticks_per_second),
                &(struct signal){START_FLOW, flow}, sizeof(struct signal));
}

static const lw_lp_type host_type = {
    .name = "host", .state_size = sizeof(struct host), .init = start, .handle = handle};

static bool lives_elsewhere(const struct workload *workload, uint32_t trigger, uint32_t host)
{
    return trigger != NONE && workload->triggers[trigger].first_waiting != NONE &&
           home_of(workload, &workload->triggers[trigger]) != host;
}

bool hosts_set_up(lw_setup *model, struct datacenter *datacenter)
{
    struct workload *workload = &datacenter->workload;
    struct host_plan *hosts = lw_setup_alloc(model, datacenter->tree.hosts, sizeof *hosts);
    datacenter->hosts = hosts;
    lw_add_lps(model, &host_type, datacenter->tree.hosts);
    for (uint32_t i = 0; i < datacenter->tree.hosts; i++)
        hosts[i].first_waiting = NONE;
    for (uint32_t i = 0; i < workload->trigger_count; i++)
        workload->triggers[i].first_waiting = NONE;

    /* Backwards, so that flows wait in the workload's order. */
    for (uint32_t i = workload->flow_count; i-- > 0;) {
        struct flow *flow = &workload->flows[i];
        uint32_t *first = flow->started_by == NONE
                              ? &hosts[flow->from].first_waiting
                              : &workload->triggers[flow->started_by].first_waiting;
        flow->next_waiting = *first;
        *first = i;
        flow->sender_slot = hosts[flow->from].slot_count++;
        flow->receiver_slot = hosts[flow->to].slot_count++;
    }
    for (uint32_t i = 0; i < workload->trigger_count; i++) {
        struct trigger *trigger = &workload->triggers[i];
        if (trigger->first_waiting != NONE)
            trigger->slot = hosts[home_of(workload, trigger)].slot_count++;
    }
    for (const struct flow *flow = workload->flows; flow < workload->flows + workload->flow_count;
         flow++)
        if (lives_elsewhere(workload, flow->started_by, flow->from) ||
            lives_elsewhere(workload, flow->on_sent, flow->from) ||
            lives_elsewhere(workload, flow->on_received, flow->to))
            return true;
    return false;
}
