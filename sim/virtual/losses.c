/* `faults.losses`: servers that are gone for good with their disks, or cut off from the rest. No
 * more go at once than the run's copies and its majority allow, since the rest must be able to go
 * on. */
#include "sim/virtual/rack.h"

static bool is_cut_off(const struct server *server, uint64_t now)
{
    return now < server->cut_until;
}

bool losses_let_through(const struct rack *rack, uint32_t from, uint32_t to)
{
    uint32_t workers = rack->scenario->cluster.workers;
    return is_cut_off(&rack->servers[from / workers], rack->now) ==
           is_cut_off(&rack->servers[to / workers], rack->now);
}

/* Those that are cut off are never a majority, so they must not be a run by themselves. */
void losses_check_quorum(const struct process *process, uint64_t now)
{
    const struct node_view *view = process->membership.view;
    bool has_uncut_node = !view;
    for (uint32_t rank = 0; view && rank < view->size; rank++)
        has_uncut_node |= !is_cut_off(&process->rack->servers[view->node_of_rank[rank]], now);
    CHECK(has_uncut_node);
}

/* How many may go now. A restoration that a crash has cut short leaves fewer copies. */
static uint32_t room_for_losses(const struct rack *rack, uint64_t now)
{
    const struct scenario *scenario = rack->scenario;
    const struct process *leader = rack->servers[rack->leader].holder;
    uint32_t count = scenario->cluster.node_count;
    if (rack->is_joining || leader->state != PROCESS_UP ||
        (rack->counters.crashes && store_status(leader->host.store).completed == 0))
        return 0;
    for (uint32_t node = 0; node < count; node++)
        if (is_cut_off(&rack->servers[node], now))
            return 0;
    uint32_t left = leader->survivors.plan->scenario->cluster.node_count;
    uint32_t needed = scenario_outlives_nodes(scenario) ? count / 2 + 1 : 1;
    return (uint32_t)min_u64(scenario->snapshots.copies - 1, left - needed);
}

static void destroy(struct rack *rack, uint32_t node, uint64_t now)
{
    struct server *server = &rack->servers[node];
    server->holder->drive.is_dead = true;
    process_destroy(server->holder);
    /* A run that waits gets a new server, with an empty disk. */
    server->is_gone = scenario_outlives_nodes(rack->scenario);
    server->holder = process_create(rack, node, server->is_gone ? NEVER : now);
}

/* A cut may heal before the rest go on, while they do, or after. */
void losses_keep_schedule(struct rack *rack, uint64_t now)
{
    const struct scenario *scenario = rack->scenario;
    struct fault_rng *rng = &rack->rng;
    uint32_t room =
        rack->counters.losses < scenario->faults.losses ? room_for_losses(rack, now) : 0;
    if (room == 0) {
        rack->loss_at = NEVER;
        return;
    }
    if (rack->loss_at == NEVER)
        rack->loss_at = now + fault_rng_below(rng, 2 * scenario->faults.crash_interval_ns);
    if (now < rack->loss_at)
        return;
    const struct node_view *view = rack->servers[rack->leader].holder->membership.view;
    struct view members = view ? view->current : (struct view){0};
    uint64_t timeout = scenario->cluster.timeout_ns, cut_ns = 0;
    if (view && fault_rng_below(rng, 3) == 0)
        cut_ns = timeout + fault_rng_below(rng, 2 * max_u64(scenario->snapshots.wait_ns, timeout));
    for (uint64_t victims = 1 + fault_rng_below(rng, room); victims > 0; victims--) {
        uint32_t node = (uint32_t)fault_rng_below(rng, scenario->cluster.node_count);
        while (view && !view_has(&members, node))
            node = (node + 1) % scenario->cluster.node_count;
        if (cut_ns)
            rack->servers[node].cut_until = now + cut_ns;
        else
            destroy(rack, node, now);
    }
    rack->counters.losses++;
    rack->counters.partitions += cut_ns > 0;
    rack->is_joining = true;
}
