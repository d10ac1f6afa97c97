/* The datacenter model's parameters, set-up and results. */
#include "datacenter.h"

#include "../common/rounding.h"

#include <math.h>
#include <stdio.h>

#define USUAL_HOSTS 128
#define PICOSECOND 1000 /* femtoseconds */
#define MICROSECOND 1000000000

static const char *const routings[] = {"spray", "ecmp", NULL};

static const lw_param params[] = {
    LW_PARAM(LW_ANY, "traffic", NULL,
             "an htsim .cm file, or {pattern: permutation, incast, all_to_all or ring_allreduce, "
             "size, hosts, group, parallel}",
             .required = true),
    LW_PARAM(LW_FILE, "topology", NULL,
             "an htsim .topo file; by default a full fat tree for the traffic's hosts"),
    LW_PARAM(LW_BIT_RATE, "link_rate", "100Gbps", "of the default fat tree",
             .least = LEAST_LINK_RATE, .most = MOST_LINK_RATE),
    LW_PARAM(LW_SECONDS, "link_delay", "1us", "of the default fat tree", .most = MOST_LATENCY),
    LW_PARAM(LW_CHOICE, "routing", "spray", "a path for each packet, or one for each flow",
             .choices = routings),
    LW_PARAM(LW_SIZE, "packet_size", "4150B", "of a full packet, with its 64 bytes of header",
             .least = 512, .most = 16384),
    LW_PARAM(LW_SIZE, "queue", NULL,
             "at a port for which the topology gives none; by default one round trip's worth",
             .least = 1, .most = MOST_QUEUE),
    LW_PARAM(LW_SECONDS, "start_unit", "1us", "what the traffic file's start times count",
             .least = 1e-15),
    LW_PARAM(LW_DURATION, "trigger_delay", "0s", "for a trigger to pass from host to host",
             .most = 1e12),
    LW_END_PARAMS,
};

static const char *const direction_names[DIRECTIONS] = {"down", "up"};

static struct span text_of(const lw_file *file)
{
    return (struct span){file->text, file->text + file->size};
}

static void read_topology(lw_setup *model, struct fat_tree *tree)
{
    const lw_file *file = lw_param_file(model, "topology");
    struct parse_error error = {0};
    if (!file)
        return;
    if (!fat_tree_parse(text_of(file), tree, &error))
        lw_refuse_line(model, file, error.line, "%s", error.message);
    static const char *const overruled[] = {"link_rate", "link_delay", NULL};
    for (const char *const *key = overruled; *key; key++)
        if (lw_is_given(lw_param_value(model, *key)))
            lw_refuse_value(model, lw_param_value(model, *key),
                            "%s is for the default fat tree; the topology gives its own", *key);
}

/* `most_hosts` is the topology's, or 0 if there is none. */
static void read_matrix(lw_setup *model, const lw_file *file, uint32_t most_hosts,
                        struct workload *workload)
{
    struct parse_error error = {0};
    const lw_value *unit = lw_param_value(model, "start_unit");
    if (!matrix_parse(text_of(file), lw_as_seconds(model, unit), workload, &error)) {
        lw_refuse_line(model, file, error.line, "%s", error.message);
        return;
    }
    if (most_hosts && workload->hosts > most_hosts)
        lw_refuse_line(model, file, workload->hosts_line,
                       "the traffic has %u hosts, but the topology only %u", workload->hosts,
                       most_hosts);
    if (workload->bare_start_line && !lw_is_given(unit))
        lw_warn_line(model, file, workload->bare_start_line,
                     "start times are read as microseconds, as htsim_uec reads them, though "
                     "htsim's generators write picoseconds; set model.start_unit to 1us or 1ps");
    if (workload->priority_line)
        lw_warn_line(model, file, workload->priority_line,
                     "'prio' has no effect, as in htsim_uec: all flows are equal");
}

static void read_traffic(lw_setup *model, uint32_t most_hosts, struct workload *workload)
{
    static const lw_param a_file = LW_PARAM(LW_FILE, "traffic", NULL, "");
    static const lw_param a_pattern =
        LW_PARAM(LW_MAP, "traffic", NULL, "", .fields = pattern_fields);
    const lw_value *given = lw_param_value(model, "traffic");
    const lw_value *traffic = lw_check(model, given, lw_is_map(given) ? &a_pattern : &a_file);
    if (lw_is_map(traffic)) {
        pattern_generate(model, traffic, most_hosts ? most_hosts : USUAL_HOSTS, workload);
        if (most_hosts && workload->hosts > most_hosts)
            lw_refuse_value(model, lw_field(traffic, "hosts"), "the topology has only %u hosts",
                            most_hosts);
        return;
    }
    const lw_file *file = lw_as_file(model, traffic);
    if (file)
        read_matrix(model, file, most_hosts, workload);
}

/* The links below `tier`, which lead to a host or a switch that adds `latency`. */
static struct link make_link(lw_setup *model, const struct datacenter *datacenter,
                             const struct tier *tier, double latency, const char *name)
{
    double per_second = datacenter->ticks_per_second;
    double count = (double)tier->switches * tier->radix[DOWN];
    lw_stat busy = lw_add_counter(model, "links/%s/busy_time", name);
    return (struct link){.ticks_per_byte = (uint64_t)(8 * per_second / tier->rate * 0x1p32),
                         .latency = lw_ticks((tier->latency + latency) * per_second),
                         .busy = lw_scale(model, busy, 1 / (per_second * count))};
}

struct link_name {
    char text[24];
};

static struct link_name name_links(uint32_t tier, enum direction direction)
{
    struct link_name name;
    (void)snprintf(name.text, sizeof name.text, "tier%u_%s", tier, direction_names[direction]);
    return name;
}

static struct network_figures measure_network(lw_setup *model, const struct datacenter *datacenter)
{
    const struct fat_tree *tree = &datacenter->tree;
    struct network_figures network = {
        .bytes_per_tick = tree->tiers[0].rate / 8 / datacenter->ticks_per_second,
        .packet_bytes = (uint32_t)lw_param_size(model, "packet_size"),
        .sprays = lw_param_choice(model, "routing") == 0,
    };
    /* There and back, each link's tier is passed four times, and the top switch twice. As in htsim,
     * every link is taken to be as fast as a host's. */
    for (uint32_t i = 0; i < tree->tier_count; i++) {
        const struct tier *tier = &tree->tiers[i];
        double latency = 4 * tier->latency + (tier->radix[UP] ? 4 : 2) * tier->switch_latency;
        network.round_trip += latency * datacenter->ticks_per_second +
                              2 * (network.packet_bytes + HEADER_BYTES) / network.bytes_per_tick;
    }
    return network;
}

/* Marking sets in at a fifth of a round trip's worth of packets, or of a queue that holds less. */
static void size_queue(lw_setup *model, const struct network_figures *network, uint32_t given,
                       struct port_kind *kind)
{
    double packet = network->packet_bytes;
    double path = ceil(network->round_trip * network->bytes_per_tick / packet) * packet;
    double queue = given ? given : (double)lw_param_size(model, "queue");
    queue = queue ? queue : path;
    if (path > MOST_QUEUE)
        lw_refuse(model, "a round trip holds %.0f bytes, and the limit is %d", path, MOST_QUEUE);
    if (queue < packet)
        lw_refuse(model, "a queue of %.0f bytes cannot hold a packet of %.0f", queue, packet);
    if (lw_failed(model))
        return;
    kind->queue = (uint32_t)queue;
    kind->full_packet = network->packet_bytes;
    kind->header_queue = link_time(&kind->link, 2 * (uint64_t)kind->queue);
    kind->mark_from = (uint32_t)(ceil(fmin(queue, path) / packet / 5) * packet);
    kind->mark_all_from = (uint32_t)(ceil(4 * fmin(queue, path) / packet / 5) * packet);
    kind->mark_all_from += kind->mark_all_from == kind->mark_from;
}

static void add_switches(lw_setup *model, struct datacenter *datacenter, uint32_t number,
                         struct network_figures *network)
{
    const struct tier *tier = &datacenter->tree.tiers[number];
    struct switch_kind *switches = &datacenter->switches[number];
    switches->type = switch_type(tier);
    switches->first = lw_add_lps(model, &switches->type, tier->switches);
    for (enum direction way = DOWN; way < DIRECTIONS && tier->radix[way]; way++) {
        struct port_kind *kind = &switches->ports[way];
        struct link_name name = name_links(number, way);
        double latency = way == UP ? tier[1].switch_latency : number ? tier[-1].switch_latency : 0;
        kind->link = make_link(model, datacenter, way == UP ? tier + 1 : tier, latency, name.text);
        kind->queued = lw_add_level(model, "links/%s/queued_bytes", name.text);
        kind->marked = lw_add_counter(model, "links/%s/marked", name.text);
        kind->trimmed = lw_add_counter(model, "links/%s/trimmed", name.text);
        size_queue(model, network, tier->queue[way], kind);
        network->queue_bytes = fmax(network->queue_bytes, kind->queue);
    }
}

/* A group for each pod, and in it one for each rack. The switches above the racks are dealt out
 * evenly, so that any number of racks is a fair share of the work. */
static void group_racks(lw_setup *model, const struct datacenter *datacenter)
{
    const struct fat_tree *tree = &datacenter->tree;
    uint64_t racks = tree->tiers[0].switches, racks_in_pod = racks / tree->pods;
    lw_group pod = LW_ROOT_GROUP;
    for (uint64_t rack = 0; rack < racks; rack++) {
        char name[32];
        if (tree->pods > 1 && rack % racks_in_pod == 0) {
            (void)snprintf(name, sizeof name, "pod%u", (unsigned)(rack / racks_in_pod));
            pod = lw_add_group(model, LW_ROOT_GROUP, name);
        }
        (void)snprintf(name, sizeof name, "rack%u", (unsigned)rack);
        lw_group group = lw_add_group(model, pod, name);
        lw_join_group(model, group, rack * tree->tiers[0].hosts_below, tree->tiers[0].hosts_below);
        for (uint32_t tier = 0; tier < tree->tier_count; tier++) {
            uint64_t first = rack * tree->tiers[tier].switches / racks;
            uint64_t end = (rack + 1) * tree->tiers[tier].switches / racks;
            lw_join_group(model, group, datacenter->switches[tier].first + first, end - first);
        }
    }
}

static void declare_lookahead(lw_setup *model, const struct datacenter *datacenter,
                              bool triggers_cross)
{
    lw_time least = datacenter->host_link.latency;
    for (uint32_t tier = 0; tier < datacenter->tree.tier_count; tier++)
        for (int way = DOWN; way < DIRECTIONS && datacenter->tree.tiers[tier].radix[way]; way++)
            least = earlier(least, datacenter->switches[tier].ports[way].link.latency);
    if (triggers_cross && datacenter->trigger_delay < least) {
        least = datacenter->trigger_delay;
        if (!lw_is_given(lw_param_value(model, "trigger_delay")))
            lw_note(model, "triggers pass between hosts in no time, which leaves no lookahead; "
                           "on many cores, model.trigger_delay gives it back");
    }
    lw_declare_lookahead(model, least);
}

static void check_tick(lw_setup *model, const struct datacenter *datacenter)
{
    struct rounding rounding = {0};
    for (uint32_t i = 0; i < datacenter->tree.tier_count; i++) {
        const struct tier *tier = &datacenter->tree.tiers[i];
        const struct link *link = &datacenter->switches[i].ports[DOWN].link;
        double latency = tier->latency * datacenter->ticks_per_second;
        rounding_note(&rounding, 8 * HEADER_BYTES / tier->rate * datacenter->ticks_per_second,
                      (double)link_time(link, HEADER_BYTES), "sending a header in tier %u", i);
        rounding_note(&rounding, latency, (double)lw_ticks(latency), "tier %u's latency", i);
    }
    rounding_warn(model, &rounding);
}

static void destroy(void *data)
{
    struct datacenter *datacenter = data;
    workload_free(&datacenter->workload);
}

static void setup(lw_setup *model)
{
    struct datacenter *datacenter = lw_setup_alloc(model, 1, sizeof *datacenter);
    struct fat_tree *tree = &datacenter->tree;
    lw_share(model, datacenter, destroy);
    if (lw_tick_femtoseconds(model) < PICOSECOND || lw_tick_femtoseconds(model) > MICROSECOND)
        lw_refuse(model, "the datacenter model needs a tick from 1ps to 1us; set tick: 1ps");
    read_topology(model, tree);
    if (!lw_failed(model))
        read_traffic(model, tree->hosts, &datacenter->workload);
    if (lw_failed(model))
        return;
    if (!tree->hosts)
        *tree =
            fat_tree_for(datacenter->workload.hosts, (double)lw_param_bit_rate(model, "link_rate"),
                         lw_param_seconds(model, "link_delay"));
    if (tree->hosts > datacenter->workload.hosts)
        lw_note(model, "the traffic uses the first %u of the fat tree's %u hosts",
                datacenter->workload.hosts, tree->hosts);

    double tick = lw_tick_seconds(model);
    datacenter->ticks_per_second = 1e15 / (double)lw_tick_femtoseconds(model);
    datacenter->trigger_delay = lw_param_duration(model, "trigger_delay");
    datacenter->finish_time = lw_scale(model, lw_add_histogram(model, "finish_time"), tick);
    datacenter->completion_time = lw_scale(model, lw_add_histogram(model, "completion_time"), tick);
    datacenter->active_flows = lw_add_level(model, "active_flows");
    datacenter->delivered = lw_add_counter(model, "bytes_delivered");
    datacenter->dropped = lw_add_counter(model, "dropped");
    datacenter->host_link =
        make_link(model, datacenter, tree->tiers, tree->tiers[0].switch_latency, "hosts_up");

    bool triggers_cross = hosts_set_up(model, datacenter);
    struct network_figures network = measure_network(model, datacenter);
    for (uint32_t tier = 0; tier < tree->tier_count; tier++)
        add_switches(model, datacenter, tier, &network);
    datacenter->transport = transport_set_up(model, &network);
    group_racks(model, datacenter);
    declare_lookahead(model, datacenter, triggers_cross);
    check_tick(model, datacenter);
}

static void report_use(lw_report *results, const struct datacenter *datacenter,
                       const struct link *link, const char *name)
{
    double seconds = (double)lw_report_duration(results) / datacenter->ticks_per_second;
    lw_result_number(results, lw_figure(results, link->busy, LW_TOTAL) / seconds, "links/%s/use",
                     name);
}

static void report_links(lw_report *results, const void *shared)
{
    const struct datacenter *datacenter = shared;
    const struct fat_tree *tree = &datacenter->tree;
    int64_t marked = 0, trimmed = 0;
    report_use(results, datacenter, &datacenter->host_link, "hosts_up");
    for (uint32_t tier = 0; tier < tree->tier_count; tier++) {
        for (enum direction way = DOWN; way < DIRECTIONS && tree->tiers[tier].radix[way]; way++) {
            const struct port_kind *kind = &datacenter->switches[tier].ports[way];
            marked += lw_total(results, kind->marked);
            trimmed += lw_total(results, kind->trimmed);
            report_use(results, datacenter, &kind->link, name_links(tier, way).text);
        }
    }
    lw_result_int(results, marked, "marked");
    lw_result_int(results, trimmed, "trimmed");
}

static void report(lw_report *results, const void *shared)
{
    const struct datacenter *datacenter = shared;
    lw_result_int(results, datacenter->tree.hosts, "hosts");
    lw_result_int(results, datacenter->workload.flow_count, "flows");
    lw_result_int(results, (int64_t)lw_figure(results, datacenter->finish_time, LW_COUNT),
                  "flows_finished");
    report_links(results, shared);
}

LW_MODEL(.name = "datacenter", .help = "Ultra Ethernet traffic in a fat tree, from htsim's files",
         .params = params, .setup = setup, .report = report, .report_interval = report_links);
