/* Traffic that needs no file. Consecutive hosts form groups, and each group runs the pattern. */
#include "../common/array.h"
#include "fat_tree.h"
#include "workload.h"

#include <inttypes.h>

enum pattern {
    PERMUTATION,
    INCAST,
    ALL_TO_ALL,
    RING_ALLREDUCE
};

static const char *const patterns[] = {"permutation", "incast", "all_to_all", "ring_allreduce",
                                       NULL};

const lw_param pattern_fields[] = {
    LW_PARAM(LW_CHOICE, "pattern", NULL, "who sends to whom", .choices = patterns,
             .required = true),
    LW_PARAM(LW_SIZE, "size", "2MB", "of each flow; for ring_allreduce, of the whole buffer",
             .least = 1, .most = MOST_FLOW_BYTES),
    LW_PARAM(LW_INTEGER, "hosts", NULL, "how many take part; by default the topology's, or 128",
             .least = 2, .most = MOST_HOSTS),
    LW_PARAM(LW_INTEGER, "group", NULL, "hosts that run the pattern together; by default all",
             .least = 2, .most = MOST_HOSTS),
    LW_PARAM(LW_INTEGER, "parallel", "1", "flows that a host sends at once in all_to_all",
             .least = 1),
    LW_END_PARAMS,
};

struct group {
    struct workload *workload;
    uint32_t first, hosts;
    uint64_t bytes;
};

/* The ends count round the group. */
static struct flow *add_flow(const struct group *group, uint32_t from, uint32_t to)
{
    struct workload *workload = group->workload;
    struct flow *flow = &workload->flows[workload->flow_count++];
    *flow = (struct flow){.bytes = group->bytes,
                          .from = group->first + from % group->hosts,
                          .to = group->first + to % group->hosts,
                          .id = workload->flow_count,
                          .started_by = NONE,
                          .on_sent = NONE,
                          .on_received = NONE};
    return flow;
}

static uint32_t add_trigger(struct workload *workload, uint32_t count)
{
    ARRAY_PUSH(workload->triggers, workload->trigger_count)->count = count;
    return workload->trigger_count - 1;
}

/* Sattolo's shuffle, which leaves no host sending to itself. */
static void permutation(const struct group *group, lw_lp *random)
{
    struct flow *flows = add_flow(group, 0, 0);
    for (uint32_t host = 1; host < group->hosts; host++) {
        struct flow *flow = add_flow(group, host, host);
        struct flow *other = &flows[lw_random_below(random, host)];
        flow->to = other->to;
        other->to = flow->from;
    }
}

static void incast(const struct group *group)
{
    for (uint32_t host = 1; host < group->hosts; host++)
        add_flow(group, host, 0);
}

/* Each host begins with its neighbour, so that at first no two send to the same one. */
static void all_to_all(const struct group *group, uint64_t parallel)
{
    for (uint32_t host = 0; host < group->hosts; host++) {
        uint32_t next = add_trigger(group->workload, 0);
        for (uint32_t distance = 1; distance < group->hosts; distance++) {
            struct flow *flow = add_flow(group, host, host + distance);
            flow->started_by = distance > parallel ? next : NONE;
            flow->on_sent = next;
        }
    }
}

/* Each host has one chunk of the buffer. A chunk goes round the ring once to be summed and once to
 * be shared, and a host passes it on when all of it has arrived: Patarasuk and Yuan, "Bandwidth
 * Optimal All-reduce Algorithms for Clusters of Workstations". */
static void ring_allreduce(struct group group)
{
    group.bytes = (group.bytes + group.hosts - 1) / group.hosts;
    for (uint32_t chunk = 0; chunk < group.hosts; chunk++) {
        struct flow *before = add_flow(&group, chunk, chunk + 1);
        for (uint32_t step = 1; step < 2 * (group.hosts - 1); step++) {
            struct flow *flow = add_flow(&group, chunk + step, chunk + step + 1);
            before->on_received = flow->started_by = add_trigger(group.workload, 1);
            before = flow;
        }
    }
}

static uint64_t flows_in_group(enum pattern pattern, uint64_t hosts)
{
    const uint64_t counts[] = {[PERMUTATION] = hosts,
                               [INCAST] = hosts - 1,
                               [ALL_TO_ALL] = hosts * (hosts - 1),
                               [RING_ALLREDUCE] = 2 * hosts * (hosts - 1)};
    return counts[pattern];
}

void pattern_generate(lw_setup *model, const lw_value *fields, uint32_t usual_hosts,
                      struct workload *workload)
{
    enum pattern pattern = lw_as_choice(model, lw_field(fields, "pattern"));
    const lw_value *hosts = lw_field(fields, "hosts"), *group_size = lw_field(fields, "group");
    *workload = (struct workload){.hosts = hosts ? (uint32_t)lw_as_int(model, hosts) : usual_hosts};
    struct group group = {
        .workload = workload,
        .hosts = group_size ? (uint32_t)lw_as_int(model, group_size) : workload->hosts,
        .bytes = lw_as_size(model, lw_field(fields, "size")),
    };
    uint64_t flows = workload->hosts / group.hosts * flows_in_group(pattern, group.hosts);
    if (group.hosts < 2)
        lw_refuse_value(model, fields, "a pattern needs at least 2 hosts");
    else if (workload->hosts % group.hosts)
        lw_refuse_value(model, group_size, "%u hosts cannot form groups of %u", workload->hosts,
                        group.hosts);
    else if (flows > MOST_FLOWS)
        lw_refuse_value(model, fields,
                        "this makes %" PRIu64 " flows, and the limit is %d; set a smaller group",
                        flows, MOST_FLOWS);
    if (lw_failed(model))
        return;

    workload->flows = array_new(flows, sizeof *workload->flows);
    for (; group.first < workload->hosts; group.first += group.hosts) {
        if (pattern == PERMUTATION)
            permutation(&group, lw_setup_random(model));
        else if (pattern == INCAST)
            incast(&group);
        else if (pattern == ALL_TO_ALL)
            all_to_all(&group, (uint64_t)lw_as_int(model, lw_field(fields, "parallel")));
        else
            ring_allreduce(group);
    }
}
