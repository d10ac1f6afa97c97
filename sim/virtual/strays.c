/* `faults.strays`: processes that claim a node's place without being that node. */
#include "sim/virtual/rack.h"

enum stray_kind {
    STRAY_WITH_EMPTY_DISK,
    STRAY_WITH_COPIED_DISK,
    STRAY_WITH_OTHER_SCENARIO,
    STRAY_KINDS,
};

static void start_stray(struct server *server, enum stray_kind kind, uint64_t now)
{
    struct rack *rack = server->holder->rack;
    struct process *stray = server->stray = process_create(rack, server->holder->node, now);
    if (kind == STRAY_WITH_COPIED_DISK)
        stray->drive = virtual_disk_copy(&server->holder->drive);
    if (kind == STRAY_WITH_OTHER_SCENARIO) {
        rack->misfit_scenario = *rack->scenario;
        rack->misfit_scenario.fingerprint++;
        rack->misfit_plan = *rack->plan;
        rack->misfit_plan.scenario = &rack->misfit_scenario;
        stray->plan = &rack->misfit_plan;
    }
    rack->counters.strays++;
}

/* With a stray for every node, the strays could meet and be a second run. */
bool strays_have_room(const struct rack *rack, const struct server *server)
{
    uint32_t without = 0;
    for (uint32_t node = 0; node < rack->scenario->cluster.node_count; node++)
        without += !rack->servers[node].stray;
    return rack->scenario->faults.strays && !server->stray && without > 1;
}

/* Half of them go for a node that is down, if there is one. */
static struct server *choose_server(struct rack *rack)
{
    uint32_t count = rack->scenario->cluster.node_count;
    for (uint32_t node = fault_rng_below(&rack->rng, 2) ? count : 0; node < count; node++)
        if (rack->servers[node].holder->state == PROCESS_DOWN)
            return &rack->servers[node];
    return &rack->servers[fault_rng_below(&rack->rng, count)];
}

void strays_keep_schedule(struct rack *rack, uint64_t now)
{
    const struct scenario *scenario = rack->scenario;
    if (!rack->has_begun || rack->counters.strays >= scenario->faults.strays)
        return;
    if (rack->stray_at == NEVER)
        rack->stray_at = now + fault_rng_below(&rack->rng, 2 * scenario->faults.crash_interval_ns);
    if (now < rack->stray_at)
        return;
    rack->stray_at = NEVER;
    struct server *server = choose_server(rack);
    if (strays_have_room(rack, server))
        start_stray(server, (enum stray_kind)fault_rng_below(&rack->rng, STRAY_KINDS), now);
}

/* One in four wakes in time to keep its place, or only just too late. */
void strays_hang(struct server *server, uint64_t now)
{
    struct rack *rack = server->holder->rack;
    uint64_t timeout = rack->scenario->cluster.timeout_ns;
    server->holder->hangs_until =
        now + (fault_rng_below(&rack->rng, 4) ? 8 * timeout
                                              : fault_rng_below(&rack->rng, timeout + timeout / 4));
    start_stray(server, STRAY_WITH_COPIED_DISK, now);
}

/* A process may begin an epoch that others never do, or begin one late. */
static bool have_all_begun(const struct rack *rack, uint64_t epoch)
{
    for (uint32_t node = 0; node < rack->scenario->cluster.node_count; node++) {
        const struct server *server = &rack->servers[node];
        if (server->holder->epoch != epoch && !(server->stray && server->stray->epoch == epoch))
            return false;
    }
    return true;
}

void strays_promote_if_due(struct server *server, uint64_t now)
{
    struct process *former = server->holder;
    struct rack *rack = former->rack;
    if (!server->stray->epoch || !have_all_begun(rack, server->stray->epoch))
        return;
    former->epoch = 0;
    *server = (struct server){.holder = server->stray, .stray = former};
    rack->counters.takeovers++;
    former->hangs_until =
        min_u64(former->hangs_until,
                now + fault_rng_below(&rack->rng, rack->scenario->faults.crash_interval_ns));
}
