/* A new key is a field in base/scenario.h, a row here and a row in docs/scenario.md. */
#include "config/keys.h"

#include "base/units.h"

#include <string.h>

#define PLACE(scope, owner, member) \
    scope, offsetof(owner, member), sizeof(__typeof__(((owner *)0)->member))
#define FIELD(member) PLACE(SCOPE_SCENARIO, struct scenario, member)
#define NODES_FIELD(member) PLACE(SCOPE_NODES, struct node_settings, member)
#define ONE_NODE_FIELD(member) PLACE(SCOPE_ONE_NODE, struct node_settings, member)
#define COST(member) FIELD(virtual_cluster.member), &key_fine_time
#define LONGEST_COST (SECOND * FEMTOSECONDS_PER_NANOSECOND)
#define CHOICES(...) .choices = ((const char *const[]){__VA_ARGS__, NULL})

// clang-format off
const struct scenario_key scenario_keys[] = {
    {"seed", FIELD(seed), &key_seed, "1",
     .help = "fixes every random number of the model"},
    {"tick", FIELD(tick_fs), &key_fine_time, "1ns", .least = 1,
     .help = "the smallest step of simulated time"},
    {"end", FIELD(end), &key_duration, "never",
     .help = "events at or after this time do not run"},
    {"changes", FIELD(changes), &key_tree, "none",
     .help = "times at which the model's groups start, end and link"},

    {"sync.protocol", FIELD(sync.protocol), &key_choice, "timewarp",
     CHOICES("sequential", "timewarp", "hierarchical", "hctw", "phased", "auto"),
     .help = "how workers keep events in order"},
    {"sync.cancellation", FIELD(sync.cancellation), &key_choice, "aggressive",
     CHOICES("aggressive", "lazy"),
     .help = "when the sends of an undone event are cancelled"},
    {"sync.saving", FIELD(sync.saving), &key_choice, "model",
     CHOICES("model", "copy", "periodic"),
     .help = "how state is saved for rollback"},
    {"sync.scheduler", FIELD(sync.scheduler), &key_choice, "single",
     CHOICES("single", "two_level"),
     .help = "one queue per worker, or one per LP under a queue of LPs"},
    {"sync.checkpoint_events", FIELD(sync.checkpoint_events), &key_count, "auto", .least = 1,
     .help = "events between an LP's periodic checkpoints"},
    {"sync.checkpoint_interval", FIELD(sync.checkpoint_interval), &key_duration, "auto", .least = 1,
     .help = "simulated time between an LP's periodic checkpoints"},
    {"sync.max_checkpoints", FIELD(sync.max_checkpoints), &key_count, "none", .least = 1,
     .help = "hierarchical: checkpoint intervals that a worker may hold"},
    {"sync.tree", FIELD(sync.tree), &key_tree, "auto",
     .help = "hierarchical: the workers' tree, as a shape or a map from parents to children"},
    {"sync.fan_out", FIELD(sync.fan_out), &key_count, "8", .least = 1, .most = MAX_WORKERS,
     .help = "children of a node, and of a worker within its node, in the balanced tree"},
    {"sync.optimism", FIELD(sync.optimism), &key_duration, "auto", .least = 1,
     .help = "how far a worker may run past the safe bound"},
    {"sync.batch", FIELD(sync.batch), &key_count, "auto", .least = 1, .most = 1 << 20,
     .help = "events between two looks at the links"},
    {"sync.pace", FIELD(sync.pace), &key_duration, "none", .least = 1,
     .help = "the most simulated time in a second of wall time"},
    {"sync.direct_peers", FIELD(sync.direct_peers), &key_count, "32", .most = MAX_WORKERS,
     .help = "timewarp: peers that a worker reaches directly, before it uses relays"},
    {"sync.clusters", FIELD(sync.clusters), &key_tree, "auto",
     .help = "hctw's clusters: a count, counts as in 2x4, or a list"},
    {"sync.links", FIELD(sync.links), &key_tree, "auto",
     .help = "which of hctw's clusters send to which, and with what least delay"},
    {"sync.ceiling", FIELD(sync.ceiling), &key_duration, "never",
     .help = "how far a cluster may run past its input virtual time"},
    {"sync.release", FIELD(sync.release), &key_choice, "commit",
     CHOICES("commit", "timestamp"),
     .help = "when a message may leave its cluster"},
    {"sync.period", FIELD(sync.period), &key_count, "auto", .least = 1,
     .help = "phased: the most events that a worker runs in one phase"},
    {"sync.global_every", FIELD(sync.global_every), &key_count, "auto", .least = 1,
     .help = "phased: phases from one global pass, which breaks deadlocks, to the next"},

    {"cluster.nodes", FIELD(cluster.node_count), &key_nodes, "1", .least = 1, .most = MAX_WORKERS,
     .help = "a count, or a list with each node's own keys"},
    {"cluster.workers", FIELD(cluster.workers), &key_count, "1", .least = 1, .most = MAX_WORKERS,
     .help = "pinned cores per node"},
    {"cluster.placement", FIELD(cluster.placement), &key_choice, "auto",
     CHOICES("auto", "blocks", "metis", "model", "scatter"),
     .help = "how LPs are dealt out to workers"},
    {"cluster.rebalance", FIELD(cluster.rebalance), &key_boolean, "false",
     .help = "move LPs between workers while running, to even out their load"},
    {"cluster.memory", FIELD(cluster.memory), &key_size, "1GiB", .least = 1 << 10, .local = true,
     .help = "each worker's budget for events and history"},
    {"cluster.window", FIELD(cluster.window), &key_count, "auto", .least = 1, .most = 256,
     .help = "unacknowledged frames per link"},
    {"cluster.timeout", FIELD(cluster.timeout_ns), &key_wall_time, "10s", .least = MILLISECOND,
     .help = "silence after which a peer counts as dead"},
    {"cluster.join_timeout", FIELD(cluster.join_timeout_ns), &key_wall_time, "60s",
     .least = MILLISECOND, .local = true,
     .help = "how long a node waits for the others to start"},
    {"cluster.key_file", FIELD(cluster.key_file), &key_secret_file, "none", .local = true,
     .help = "a shared secret that authenticates every frame"},
    {"cluster.seed", FIELD(cluster.seed), &key_seed, "1",
     .help = "fixes injected faults and the virtual cluster's schedule"},
    {"cluster.mtu", FIELD(cluster.mtu), &key_count, "auto", .least = 576, .most = 9000,
     .help = "the largest packet on a network port"},
    {"cluster.udp_port", FIELD(cluster.udp_port), &key_count, "19543", .least = 1,
     .most = UINT16_MAX - MAX_WORKERS,
     .help = "the UDP port of each node's first worker"},
    {"cluster.remote_shell", FIELD(cluster.remote_shell), &key_text, "ssh", .local = true,
     .help = "starts a node on its host, called as REMOTE_SHELL HOST COMMAND"},
    {"cluster.eal_args", FIELD(cluster.eal_args), &key_text, "none", .local = true,
     .help = "more arguments for DPDK's EAL"},
    {"cluster.telemetry", FIELD(cluster.telemetry), &key_boolean, "false", .local = true,
     .help = "serve live counters on DPDK's telemetry socket"},
    {"cluster.capture", FIELD(cluster.capture), &key_path, "none", .local = true,
     .help = "a folder for each node's packets, as pcapng"},

    {"cluster.port", NODES_FIELD(port), &key_port, "memif",
     CHOICES("memif", "virtual", "udp", "af_packet:IFACE", "af_xdp:IFACE", "pci:ADDRESS"),
     .help = "what carries frames between nodes"},
    {"cluster.cores", NODES_FIELD(cores), &key_cores, "auto",
     .help = "the cores for a node's workers"},
    {"cluster.host", ONE_NODE_FIELD(host), &key_text, "none",
     .help = "the server on which this node is started"},
    {"cluster.address", ONE_NODE_FIELD(address), &key_text, "none",
     .help = "where the other nodes reach this one"},
    {"cluster.gateway", NODES_FIELD(gateway), &key_text, "none",
     .help = "the router for nodes outside this one's subnet"},
    {"cluster.queues", NODES_FIELD(queues), &key_count, "auto", .least = 1, .most = MAX_WORKERS,
     .help = "the most queue pairs to ask of a NIC"},
    {"cluster.dscp", NODES_FIELD(dscp), &key_count, "0", .most = 63,
     .help = "the traffic class that switches see on a node's packets"},
    {"cluster.device_args", NODES_FIELD(device_args), &key_text, "none",
     .help = "more arguments for the port's DPDK driver"},

    {"sweep.vary", FIELD(sweep.vary), &key_tree, "none", .local = true,
     .help = "linewarp sweep: a map from keys to the values to try"},
    {"sweep.repeat", FIELD(sweep.repeat), &key_count, "3", .least = 1, .most = MAX_REPEAT,
     .local = true,
     .help = "linewarp sweep: runs of each combination"},

    {"virtual.event_cost", COST(event_cost_fs), "60ns", .most = LONGEST_COST,
     .least = FEMTOSECONDS_PER_NANOSECOND,
     .help = "virtual cluster: a core's time to run or undo one event"},
    {"virtual.step_cost", COST(step_cost_fs), "50ns", .most = LONGEST_COST,
     .least = FEMTOSECONDS_PER_NANOSECOND,
     .help = "virtual cluster: a core's time for one look at its links"},
    {"virtual.frame_cost", COST(frame_cost_fs), "150ns", .most = LONGEST_COST,
     .help = "virtual cluster: a core's time to send or receive a frame between nodes"},
    {"virtual.local_frame_cost", COST(local_frame_cost_fs), "150ns", .most = LONGEST_COST,
     .help = "virtual cluster: the same within a node"},
    {"virtual.byte_cost", COST(byte_cost_fs), "0", .most = LONGEST_COST,
     .help = "virtual cluster: a core's time for each byte of a frame"},
    {"virtual.latency", FIELD(virtual_cluster.latency_ns), &key_wall_time, "2us", .least = 1,
     .most = SECOND, .help = "virtual cluster: a frame's least time from node to node"},
    {"virtual.local_latency", FIELD(virtual_cluster.local_latency_ns), &key_wall_time, "400ns",
     .least = 1, .most = SECOND, .help = "virtual cluster: the same within a node"},
    {"virtual.bandwidth", FIELD(virtual_cluster.bandwidth), &key_bit_rate, "none", .least = 1000,
     .help = "virtual cluster: the rate of each node's port"},
    {"virtual.jitter", FIELD(virtual_cluster.jitter), &key_share, "1",
     .help = "virtual cluster: how much cores and links differ and stall"},

    {"profile.enabled", FIELD(profile.enabled), &key_boolean, "true",
     .help = "measure where each worker's time goes"},
    {"profile.slices", FIELD(profile.slices), &key_count, "auto", .least = 2, .most = 16384,
     .help = "the most slices of time that a worker's profile keeps"},

    {"snapshots.every", FIELD(snapshots.every_ns), &key_wall_time, "never", .least = MICROSECOND,
     .help = "wall time between snapshots"},
    {"snapshots.keep", FIELD(snapshots.keep), &key_count, "2", .least = 1, .most = 8,
     .help = "how many snapshots stay on disk"},
    {"snapshots.wait", FIELD(snapshots.wait_ns), &key_wall_time, "10min", .least = MILLISECOND,
     .local = true,
     .help = "how long the survivors wait for a lost node to come back"},
    {"snapshots.copies", FIELD(snapshots.copies), &key_count, "1", .least = 1, .most = MAX_WORKERS,
     .help = "how many nodes hold each part of a snapshot"},
    {"snapshots.on_loss", FIELD(snapshots.on_loss), &key_choice, "wait",
     CHOICES("wait", "continue"),
     .help = "whether the run goes on without a node that stays away"},
    {"snapshots.restarts", FIELD(snapshots.restarts), &key_count, "5", .most = 1000, .local = true,
     .help = "how often `run` restarts dead nodes that it launched"},

    {"federation.fed", FIELD(federation.fed), &key_path, "none", .local = true,
     .help = "the HLA 1.3 file that holds a federation's classes"},
    {"federation.federates", FIELD(federation.federates), &key_tree, "none", .local = true,
     .help = "in place of a model: each federate's name, and the command that starts it"},

    {"faults.loss", FIELD(faults.loss), &key_share, "0",
     .help = "share of frames dropped on purpose"},
    {"faults.burst", FIELD(faults.burst), &key_count, "1", .least = 1, .most = 1 << 20,
     .help = "how many of those are dropped in a row"},
    {"faults.delay", FIELD(faults.delay_ns), &key_wall_time, "0", .most = 60 * SECOND,
     .help = "the most that is added to a link's latency"},
    {"faults.partition", FIELD(faults.partition), &key_share, "0",
     .help = "share of time in which a link is cut in one direction"},
    {"faults.partition_time", FIELD(faults.partition_ns), &key_wall_time, "1ms", .least = 1,
     .help = "how long each cut lasts"},
    {"faults.stall", FIELD(faults.stall), &key_share, "0",
     .help = "share of time in which a worker does nothing"},
    {"faults.stall_time", FIELD(faults.stall_ns), &key_wall_time, "1ms", .least = 1,
     .most = 3600 * SECOND, .help = "how long each stall lasts"},
    {"faults.duplicate", FIELD(faults.duplicate), &key_share, "0",
     .help = "share of frames sent twice"},
    {"faults.reorder", FIELD(faults.reorder), &key_share, "0",
     .help = "share of frames held back behind later ones"},
    {"faults.corrupt", FIELD(faults.corrupt), &key_share, "0",
     .help = "share of frames damaged"},
    {"faults.crashes", FIELD(faults.crashes), &key_count, "0", .most = 1000,
     .help = "power failures of nodes, on the virtual cluster"},
    {"faults.strays", FIELD(faults.strays), &key_count, "0", .most = 1000,
     .help = "duplicate, stale and wrongly configured nodes, on the virtual cluster"},
    {"faults.losses", FIELD(faults.losses), &key_count, "0", .most = 1000,
     .help = "how often servers are lost for good or cut off, on the virtual cluster"},
    {"faults.crash_interval", FIELD(faults.crash_interval_ns), &key_wall_time, "2ms",
     .least = MICROSECOND, .most = 3600 * SECOND,
     .help = "the mean running time before each crash, stray or loss, by the virtual clock"},
    {"faults.replan_interval", FIELD(faults.replan_interval_ns), &key_wall_time, "never",
     .least = MICROSECOND, .most = 3600 * SECOND,
     .help = "the mean time between re-plans that are forced at random"},

    {"warmup", FIELD(warmup), &key_duration, "0",
     .help = "statistics leave out what comes before this time"},
    {"series.every", FIELD(series.every), &key_duration, "none", .least = 1,
     .help = "write series.csv, with a row for each interval of this length"},
    {"series.figures", FIELD(series.figures), &key_tree, "auto",
     .help = "the results that series.csv is to hold, if not all"},
    {"trace.enabled", FIELD(trace.enabled), &key_boolean, "false",
     .help = "write each committed event to trace.csv; any other key of `trace` implies it"},
    {"trace.lps", FIELD(trace.lps), &key_tree, "auto",
     .help = "the LPs whose events are traced, as in [0-9, 42], if not all"},
    {"trace.from", FIELD(trace.from), &key_duration, "0",
     .help = "events before this time are not traced"},
    {"trace.to", FIELD(trace.to), &key_duration, "never",
     .help = "events at or after this time are not traced"},
    {0},
};
// clang-format on

bool key_has_placeholder(const struct scenario_key *key, uint64_t *number)
{
    *number = strcmp(key->fallback, "never") == 0 ? NEVER : 0;
    return !key->choices && (*number == NEVER || strcmp(key->fallback, "auto") == 0 ||
                             strcmp(key->fallback, "none") == 0);
}

const char *key_leaf(const struct scenario_key *key)
{
    const char *dot = strrchr(key->name, '.');
    return dot ? dot + 1 : key->name;
}

struct key_field key_slot(const struct scenario_key *key, const struct scenario *scenario,
                          uint32_t node)
{
    CHECK(key->size == key->type->size);
    char *owner =
        key->scope == SCOPE_SCENARIO ? (char *)scenario : (char *)&scenario->cluster.nodes[node];
    return (struct key_field){key, owner + key->offset, scenario};
}
