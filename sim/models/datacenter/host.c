/* A host starts flows, at their time or on a trigger, and holds both kinds of their ends. Its link
 * sends headers first, and takes data from the flows that are ready, one packet from each in turn.
 * A packet is made only when the link is free for it, so a host has no queue. */
#include "datacenter.h"

#include <inttypes.h>

#define FINISHED UINT32_MAX

/* One end of a running flow, in a block of its own. */
struct end {
    uint64_t bytes;
    uint32_t flow, peer;
    uint64_t delivered; /* by a receiver */
    /* A sender's. */
    lw_time started;
    lw_timer timer;
    lw_ref next_ready; /* in a circle of those that wait for the link, or 0 */
    uint64_t state[];
};

enum side {
    SENDER,
    RECEIVER
};

struct host {
    lw_time free_at; /* its link */
    /* The end that each side used last. Most packets are for it, and finding it through the flow
     * and its slot would cost three cache misses. */
    struct recent {
        uint32_t flow;
        lw_ref end;
    } recent[2];
    /* A number for each flow that it sends or receives: 0, then the end's block, then FINISHED. And
     * one for each trigger that lives here: a barrier's activations, or else the last flow that it
     * started, plus 1. */
    lw_ref slots;
    lw_ref last_ready;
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

static uint32_t *write_slot(lw_lp *lp, const struct host *host, uint32_t slot)
{
    return lw_write_range(lp, host->slots, slot * sizeof(uint32_t), sizeof(uint32_t));
}

static uint32_t slot_of(const struct flow *flow, enum side side)
{
    return side == SENDER ? flow->sender_slot : flow->receiver_slot;
}

static struct end *write_end(lw_lp *lp, lw_ref ref)
{
    return lw_write(lp, ref);
}

/* Makes the end when it is first asked for. Returns FINISHED once it has been closed. */
static lw_ref find_end(lw_lp *lp, struct host *host, enum side side, uint32_t number)
{
    struct recent *recent = &host->recent[side];
    if (recent->end && recent->flow == number)
        return recent->end;
    const struct flow *flow = flow_of(lp, number);
    lw_ref ref = ((const lw_ref *)lw_read(lp, host->slots))[slot_of(flow, side)];
    if (!ref) {
        ref = lw_alloc(lp, sizeof(struct end) +
                               (side == SENDER ? sender_state_size : receiver_state_size));
        *write_slot(lp, host, slot_of(flow, side)) = ref;
        struct end *end = write_end(lp, ref);
        end->bytes = flow->bytes;
        end->flow = number;
        end->peer = side == SENDER ? flow->to : flow->from;
    }
    *recent = (struct recent){number, ref};
    return ref;
}

/* For the transport to work on. */
static struct flow_end open_end(lw_lp *lp, struct host *host, lw_ref ref)
{
    struct end *end = write_end(lp, ref);
    return (struct flow_end){.lp = lp,
                             .transport = datacenter_of(lp)->transport,
                             .state = end->state,
                             .bytes = end->bytes,
                             .host = host,
                             .own = end,
                             .ref = ref,
                             .flow = end->flow,
                             .peer = end->peer};
}

static void close_end(const struct flow_end *end, enum side side)
{
    *write_slot(end->lp, end->host, slot_of(flow_of(end->lp, end->flow), side)) = FINISHED;
    end->host->recent[side].end = 0;
    lw_free(end->lp, end->ref);
}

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
    uint32_t *progress = write_slot(lp, host, trigger->slot);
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

static void join_ready(const struct flow_end *end)
{
    struct host *host = end->host;
    struct end *last = host->last_ready ? write_end(end->lp, host->last_ready) : end->own;
    end->own->next_ready = last->next_ready;
    last->next_ready = host->last_ready = end->ref;
}

/* Quick for the first in the circle, which all but a few are. */
static void leave_ready(const struct flow_end *end)
{
    struct host *host = end->host;
    lw_ref before = host->last_ready;
    for (lw_ref next;
         (next = ((const struct end *)lw_read(end->lp, before))->next_ready) != end->ref;)
        before = next;
    write_end(end->lp, before)->next_ready = end->own->next_ready;
    end->own->next_ready = 0;
    if (host->last_ready == end->ref)
        host->last_ready = before == end->ref ? 0 : before;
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
        const struct end *last = lw_read(lp, host->last_ready);
        struct flow_end end = open_end(lp, host, last->next_ready);
        has_sent = sender_is_ready(&end);
        if (has_sent) {
            struct packet packet = {.flow = end.flow, .to = end.peer};
            lw_time leaves = later(lw_now(lp), host->free_at);
            sender_next_packet(&end, leaves, &packet);
            host->free_at = link_send(lp, &datacenter_of(lp)->host_link, host->rack_switch, leaves,
                                      &packet, sizeof packet);
        }
        if (has_sent && sender_is_ready(&end))
            host->last_ready = end.ref;
        else
            leave_ready(&end);
    }
    if (host->last_ready)
        await_turn(lp, host);
}

static void offer_link(const struct flow_end *end)
{
    if (end->own->next_ready || !sender_is_ready(end))
        return;
    join_ready(end);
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
    packet->flow = end->flow;
    packet->to = end->peer;
    packet->bytes = HEADER_BYTES;
    host->free_at = link_send(lp, &datacenter_of(lp)->host_link, host->rack_switch,
                              later(lw_now(lp), host->free_at), packet, size);
}

/* Flows. */

void host_set_timer(const struct flow_end *end, lw_time delay)
{
    end->own->timer =
        lw_schedule(end->lp, delay, &(struct signal){TIME_OUT, end->flow}, sizeof(struct signal));
}

void host_deliver(const struct flow_end *end, uint32_t bytes)
{
    end->own->delivered += bytes;
    lw_count(end->lp, datacenter_of(end->lp)->delivered, bytes);
}

static void start_flow(lw_lp *lp, struct host *host, uint32_t flow)
{
    struct flow_end end = open_end(lp, host, find_end(lp, host, SENDER, flow));
    end.own->started = lw_now(lp);
    lw_change_level(lp, datacenter_of(lp)->active_flows, 1);
    sender_start(&end);
    offer_link(&end);
}

static void finish_flow(const struct flow_end *end)
{
    lw_lp *lp = end->lp;
    const struct datacenter *datacenter = datacenter_of(lp);
    const struct flow *flow = flow_of(lp, end->flow);
    lw_observe(lp, datacenter->finish_time, (double)lw_now(lp));
    lw_observe(lp, datacenter->completion_time, (double)(lw_now(lp) - end->own->started));
    lw_change_level(lp, datacenter->active_flows, -1);
    lw_print(lp, "%u,%u,%u,%" PRIu64 ",%.12f,%.12f\n", flow->id, flow->from, flow->to, flow->bytes,
             (double)end->own->started / datacenter->ticks_per_second,
             (double)lw_now(lp) / datacenter->ticks_per_second);
    lw_retract(lp, end->own->timer);
    if (end->own->next_ready)
        leave_ready(end);
    close_end(end, SENDER);
    activate(lp, flow->on_sent);
}

static void receive_as_sender(lw_lp *lp, struct host *host, const struct packet *packet)
{
    lw_ref ref = find_end(lp, host, SENDER, packet->flow);
    if (ref == FINISHED)
        return;
    struct flow_end end = open_end(lp, host, ref);
    if (sender_receive(&end, packet))
        finish_flow(&end);
    else
        offer_link(&end);
}

static void receive_as_receiver(lw_lp *lp, struct host *host, const struct packet *packet)
{
    const struct flow *flow = flow_of(lp, packet->flow);
    lw_ref ref = find_end(lp, host, RECEIVER, packet->flow);
    struct flow_end end = ref != FINISHED
                              ? open_end(lp, host, ref)
                              : (struct flow_end){.lp = lp,
                                                  .transport = datacenter_of(lp)->transport,
                                                  .bytes = flow->bytes,
                                                  .host = host,
                                                  .flow = packet->flow,
                                                  .peer = flow->from};
    if (!receiver_receive(&end, packet))
        return;
    LW_CHECK(lp, end.own && end.own->delivered == end.bytes);
    close_end(&end, RECEIVER);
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
        struct flow_end end = open_end(lp, host, find_end(lp, host, SENDER, signal.subject));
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
    host->slots = lw_alloc(lp, plan->slot_count * sizeof(uint32_t));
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
