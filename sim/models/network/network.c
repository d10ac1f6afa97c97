/* The network model's parameters, flows and results. */
#include "network.h"

#include "../common/array.h"
#include "directory.h"

#include <stdlib.h>
#include <string.h>

#define USUAL_FLOW_LIMIT 1000

static const lw_param flow_fields[] = {
    LW_PARAM(LW_TEXT, "name", NULL, "in the results; by default its place in the list, from 1"),
    LW_PARAM(LW_ANY, "from", NULL, "a router's id or label; to choose, {id: ...} or {label: ...}",
             .required = true),
    LW_PARAM(LW_ANY, "to", NULL, "likewise", .required = true),
    LW_PARAM(LW_SIZE, "packet_size", NULL, "if not the model's", .least = 1),
    ARRIVAL_PARAMS(NULL, NULL),
    LW_END_PARAMS,
};

static const lw_param params[] = {
    LW_PARAM(LW_FILE, "topology", NULL, "routers and links, in GML or GraphML", .required = true),
    LW_PARAM(LW_LIST, "flows", NULL, "streams of packets", .fields = flow_fields),
    LW_PARAM(LW_INTEGER, "random_flows", NULL,
             "flows between random routers; without flows, one per router up to 1000", .least = 1,
             .most = 1e6),
    LW_PARAM(LW_SIZE, "packet_size", "1500B", "of every flow that gives none", .least = 1),
    ARRIVAL_PARAMS("1ms", "poisson"),
    LW_PARAM(LW_SIZE, "queue", "256KiB",
             "a packet that finds more than this ahead of it is dropped", .may_be_unlimited = true),
    LW_PARAM(LW_BIT_RATE, "link_rate", "10Gbps", "of a link for which the file gives none",
             .least = 1, .may_be_unlimited = true),
    LW_PARAM(LW_DURATION, "link_delay", "1ms", "of a link with no delay, length or coordinates"),
    LW_PARAM(LW_BIT_RATE, "rate_unit", NULL, "what the file's rates without a unit count"),
    LW_PARAM(LW_SECONDS, "delay_unit", NULL, "what the file's delays without a unit count"),
    LW_PARAM(LW_BOOLEAN, "two_way", "false", "let directed edges carry packets both ways"),
    LW_PARAM(LW_BOOLEAN, "trace", "false", "print a line for each packet delivered or dropped"),
    LW_END_PARAMS,
};

static void draw_ends(lw_lp *random, uint32_t routers, struct flow *flow)
{
    flow->from = flow->to = (uint32_t)lw_random_below(random, routers);
    if (routers > 1)
        flow->to = (uint32_t)((flow->from + 1 + lw_random_below(random, routers - 1)) % routers);
}

/* `ids` holds the copies of routers' ids that the model keeps, which flows share. */
static const char *keep_id(lw_setup *model, const struct topology *topology, const char **ids,
                           uint32_t router)
{
    if (!ids[router])
        ids[router] = lw_setup_format(model, "%s", topology->ids.text[router]);
    return ids[router];
}

/* `listed` is NULL for a random flow. */
static void describe_flow(lw_setup *model, const lw_value *listed, struct flow *flow)
{
    flow->packet_size = lw_as_size(model, field_or_usual(listed, lw_params(model), "packet_size"));
    flow->arrivals = arrivals_read(model, listed, lw_params(model));
    flow->first_hop = NOWHERE;
    flow->sent = lw_add_counter(model, "flows/%s/sent", flow->name);
    flow->dropped = lw_add_counter(model, "flows/%s/dropped", flow->name);
    flow->latency =
        lw_scale(model, lw_add_mean(model, "flows/%s/latency", flow->name), lw_tick_seconds(model));
}

static void make_flows(lw_setup *model, struct network *network, const struct topology *topology)
{
    const lw_value *list = lw_param_value(model, "flows");
    size_t listed_count = lw_item_count(list);
    network->flow_count = (uint32_t)(listed_count + (size_t)lw_param_int(model, "random_flows"));
    if (!network->flow_count)
        network->flow_count =
            topology->router_count < USUAL_FLOW_LIMIT ? topology->router_count : USUAL_FLOW_LIMIT;
    network->flows = lw_setup_alloc(model, network->flow_count, sizeof *network->flows);

    struct directory directory = directory_create(topology);
    const char **ids = array_new(topology->router_count, sizeof *ids);
    struct names names = {0};
    for (uint32_t i = 0;
         i < network->flow_count &&
         lw_progress(model, "making flows and their statistics", i, network->flow_count);
         i++) {
        struct flow *flow = &network->flows[i];
        const lw_value *listed = i < listed_count ? lw_item(list, i) : NULL;
        const lw_value *name = lw_field(listed, "name");
        flow->name = name ? lw_as_text(model, name) : lw_setup_format(model, "%u", i + 1);
        if (names_add(&names, flow->name, strlen(flow->name)) != i)
            lw_refuse_value(model, listed ? listed : list, "two flows are named '%s'", flow->name);
        if (listed) {
            flow->from = directory_find(model, &directory, lw_field(listed, "from"));
            flow->to = directory_find(model, &directory, lw_field(listed, "to"));
        } else {
            draw_ends(lw_setup_random(model), topology->router_count, flow);
        }
        flow->from_id = keep_id(model, topology, ids, flow->from);
        flow->to_id = keep_id(model, topology, ids, flow->to);
        describe_flow(model, listed, flow);
    }
    names_free(&names);
    directory_free(&directory);
    free((void *)ids);
}

static void note_gaps(lw_setup *model, struct network *network, const struct graph *graph)
{
    if (network->assumed_rates)
        lw_note(model, "%u of %u links have no rate in the file; assumed %s (model.link_rate)",
                network->assumed_rates, network->link_count, lw_param_text(model, "link_rate"));
    if (network->assumed_delays)
        lw_note(model,
                "%u of %u links have no delay, length or coordinates; assumed %s "
                "(model.link_delay)",
                network->assumed_delays, network->link_count, lw_param_text(model, "link_delay"));
    const struct flow *example = NULL;
    for (uint32_t i = 0; i < network->flow_count; i++)
        if (network->flows[i].first_hop == NOWHERE && network->unroutable_count++ == 0)
            example = &network->flows[i];
    if (example)
        lw_warn(
            model, "%u of %u flows have no route and send nothing, such as '%s' from %s to %s%s",
            network->unroutable_count, network->flow_count, example->name, example->from_id,
            example->to_id,
            graph->has_one_way_links ? "; some edges are directed, which model.two_way overrides"
                                     : "");
}

static void destroy(void *data)
{
    struct network *network = data;
    free(network->crossings);
    free(network->hops);
}

static void setup(lw_setup *model)
{
    struct network *network = lw_setup_alloc(model, 1, sizeof *network);
    lw_share(model, network, destroy);
    network->traces = lw_param_bool(model, "trace");
    network->has_warmup = lw_warmup_time(model) > 0;
    network->latency = lw_scale(model, lw_add_histogram(model, "latency"), lw_tick_seconds(model));
    const lw_file *file = lw_param_file(model, "topology");
    if (!file)
        return;

    struct topology topology;
    struct graph graph = {0};
    struct parse_error error = {0};
    if (topology_parse((struct span){file->text, file->text + file->size}, &topology, &error) &&
        arcs_build(model, &topology, &graph, &error))
        make_flows(model, network, &topology);
    else
        lw_refuse_line(model, file, error.line, "%s", error.message);
    if (topology.warning.message[0])
        lw_warn_line(model, file, topology.warning.line, "%s", topology.warning.message);
    if (!lw_failed(model)) {
        network->router_count = topology.router_count;
        network->link_count = topology.link_count;
        network->assumed_rates = graph.assumed_rates;
        network->assumed_delays = graph.assumed_delays;
        route_flows(model, network, &graph, &topology.ids);
        note_gaps(model, network, &graph);
    }
    arcs_free(&graph);
    topology_free(&topology);
}

static void report_totals(lw_report *results, const void *shared)
{
    const struct network *network = shared;
    int64_t sent = 0, dropped = 0;
    for (uint32_t i = 0; i < network->flow_count; i++) {
        sent += lw_total(results, network->flows[i].sent);
        dropped += lw_total(results, network->flows[i].dropped);
    }
    lw_result_int(results, sent, "sent");
    lw_result_int(results, (int64_t)lw_figure(results, network->latency, LW_COUNT), "delivered");
    lw_result_int(results, dropped, "dropped");
}

/* After a warm-up, the counts no longer tell what is in flight. */
static void report(lw_report *results, const void *shared)
{
    const struct network *network = shared;
    int64_t in_flight = 0;
    for (uint32_t i = 0; i < network->flow_count; i++) {
        const struct flow *flow = &network->flows[i];
        int64_t sent = lw_total(results, flow->sent), dropped = lw_total(results, flow->dropped);
        int64_t delivered = (int64_t)lw_figure(results, flow->latency, LW_COUNT);
        lw_result_text(results, flow->from_id, "flows/%s/from", flow->name);
        lw_result_text(results, flow->to_id, "flows/%s/to", flow->name);
        lw_result_text(results, flow->first_hop == NOWHERE ? "no route" : "routed",
                       "flows/%s/status", flow->name);
        lw_result_int(results, flow->hop_count, "flows/%s/hops", flow->name);
        lw_result_int(results, delivered, "flows/%s/delivered", flow->name);
        if (!network->has_warmup)
            lw_result_int(results, sent - delivered - dropped, "flows/%s/in_flight", flow->name);
        lw_result_number(results, sent ? (double)dropped / (double)sent : 0, "flows/%s/loss",
                         flow->name);
        in_flight += sent - delivered - dropped;
    }
    lw_result_int(results, network->router_count, "routers");
    lw_result_int(results, network->link_count, "links");
    lw_result_int(results, network->assumed_rates, "assumed_rates");
    lw_result_int(results, network->assumed_delays, "assumed_delays");
    lw_result_int(results, network->unroutable_count, "unroutable_flows");
    report_totals(results, network);
    if (!network->has_warmup)
        lw_result_int(results, in_flight, "in_flight");
}

LW_MODEL(.name = "network", .help = "packets over the links of a GML or GraphML topology",
         .params = params, .setup = setup, .report = report, .report_interval = report_totals);
