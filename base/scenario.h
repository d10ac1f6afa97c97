/* What a run is asked to do, as plain data: config/ fills it in from YAML, and the other parts read
 * it. It lies in base/ so that the simulator, the links and the dataplane can share settings
 * without depending on each other or on the reader. */
#pragma once

#include "base/value.h"

#define MAX_WORKERS 4096
#define MAX_VIEW_NODES 1024 /* nodes of a run that may go on without some */
#define MAX_REPEAT 1000
#define NEVER UINT64_MAX

enum protocol_kind {
    PROTOCOL_SEQUENTIAL,
    PROTOCOL_TIMEWARP,
    PROTOCOL_HIERARCHICAL,
    PROTOCOL_HCTW,
    PROTOCOL_PHASED,
    PROTOCOL_AUTO,
};

enum release_rule {
    RELEASE_AT_COMMIT,
    RELEASE_AT_TIMESTAMP,
};

enum cancellation {
    CANCEL_AGGRESSIVE,
    CANCEL_LAZY,
};

enum saving_choice {
    SAVING_BY_MODEL,
    SAVING_COPY,
    SAVING_PERIODIC,
};

enum scheduler_kind {
    SCHEDULER_SINGLE,
    SCHEDULER_TWO_LEVEL,
};

enum placement_kind {
    PLACEMENT_AUTO,
    PLACEMENT_BLOCKS,
    PLACEMENT_METIS,
    PLACEMENT_MODEL,
    PLACEMENT_SCATTER,
};

enum port_kind {
    PORT_MEMIF,
    PORT_VIRTUAL,
    PORT_UDP,
    PORT_AF_PACKET,
    PORT_AF_XDP,
    PORT_PCI,
};

struct sync_settings {
    enum protocol_kind protocol;
    enum cancellation cancellation;
    enum saving_choice saving;
    enum scheduler_kind scheduler;
    uint32_t checkpoint_events;   /* between periodic checkpoints; 0: self-tuning */
    uint64_t checkpoint_interval; /* the same in ticks; 0: go by events */
    uint32_t max_checkpoints;     /* that a worker holds under `hierarchical`; 0: no limit */
    const struct value *tree;     /* of workers under `hierarchical`, or NULL */
    uint32_t fan_out;             /* of the balanced tree */
    uint64_t optimism;            /* ticks past the commit bound; 0: self-tuning */
    uint32_t batch;               /* events between two looks at the links; 0: self-tuning */
    uint64_t pace;                /* ticks in a second of wall time; 0: no limit */
    uint32_t direct_peers;        /* of a worker under `timewarp`, before it uses relays */
    /* Of hctw. */
    const struct value *clusters, *links; /* or NULL */
    uint64_t ceiling;                     /* ticks past IVT, or NEVER */
    enum release_rule release;
    /* Of phased. */
    uint32_t period;       /* the most events in a phase; 0: the default */
    uint32_t global_every; /* phases from one global pass to the next; 0: self-tuning */
};

struct node_settings {
    enum port_kind port;
    char *device;      /* an interface or a PCI address */
    char *host;        /* where a launcher starts it, or NULL */
    char *address;     /* or NULL */
    char *gateway;     /* or NULL */
    char *device_args; /* for the port's DPDK driver, or NULL */
    uint32_t queues;   /* the most queue pairs to ask of a NIC; 0: one per worker */
    uint32_t dscp;     /* the traffic class of its packets */
    uint32_t *cores;   /* one per worker, or NULL to have them chosen */
};

struct cluster_settings {
    uint32_t node_count;
    uint32_t workers; /* per node; worker w is on node w / workers */
    struct node_settings *nodes;
    enum placement_kind placement;
    bool rebalance;
    uint64_t memory;          /* per worker, for events and history */
    uint32_t window;          /* unacknowledged frames per link; 0: the default */
    uint64_t timeout_ns;      /* of silence, before a peer counts as dead */
    uint64_t join_timeout_ns; /* for all nodes to appear */
    uint64_t seed;            /* of the virtual cluster's schedule and of injected faults */
    char *key_file;           /* or NULL: frames are not authenticated */
    uint8_t key[16];          /* derived from that file */
    uint32_t mtu;             /* 0: the port's own */
    uint32_t udp_port;        /* of each node's first worker */
    char *remote_shell;
    char *eal_args; /* or NULL */
    char *capture;  /* the folder for pcapng files, or NULL */
    bool telemetry;
};

struct fault_settings {
    double loss, duplicate, reorder, corrupt; /* per frame */
    uint32_t burst;                           /* frames that are lost in a row */
    uint64_t delay_ns;
    double partition, stall; /* shares of time */
    uint64_t partition_ns, stall_ns;
    uint32_t crashes, strays, losses; /* of nodes, on the virtual cluster */
    uint64_t crash_interval_ns;
    uint64_t replan_interval_ns; /* or NEVER */
};

enum loss_policy {
    LOSS_WAIT,
    LOSS_CONTINUE,
};

struct snapshot_settings {
    uint64_t every_ns; /* or NEVER */
    uint64_t wait_ns;  /* for a lost node to come back */
    uint32_t keep, restarts;
    uint32_t copies; /* nodes that hold each part */
    enum loss_policy on_loss;
};

/* What things take in the virtual cluster. */
struct virtual_settings {
    uint64_t event_cost_fs, step_cost_fs, frame_cost_fs, local_frame_cost_fs, byte_cost_fs;
    uint64_t latency_ns, local_latency_ns;
    uint64_t bandwidth; /* of a node's port each way, in bits per second; 0: no limit */
    double jitter;      /* 0: all cores and links are alike, and none stalls */
};

/* For `linewarp sweep` alone. */
struct sweep_settings {
    const struct value *vary; /* a map from keys to lists of values, or NULL */
    uint32_t repeat;
};

struct profile_settings {
    bool enabled;
    uint32_t slices; /* of time, per worker; 0: by the number of workers */
};

struct series_settings {
    uint64_t every;              /* in ticks; 0: no series */
    const struct value *figures; /* the names of those that are wanted, or NULL for all */
};

struct trace_settings {
    bool enabled;
    const struct value *lps; /* or NULL for all */
    uint64_t from, to;       /* in ticks */
};

struct federation_settings {
    char *fed;                     /* the .fed file, or NULL */
    const struct value *federates; /* or NULL: the scenario is a model's */
};

struct scenario {
    const char *path;
    const struct value *document;    /* the whole file, with the command line's changes */
    const struct value *model;       /* `name` and parameters; NULL in a federation */
    const struct value *changes;     /* timed changes to the model's groups, or NULL */
    const struct warnings *warnings; /* about the keys outside `model` */
    uint64_t fingerprint;            /* of all that the nodes of one run must agree on */
    uint64_t model_fingerprint;      /* of `model`, `changes`, `warmup` and `series` */
    uint64_t seed;
    uint64_t tick_fs; /* femtoseconds in a tick */
    uint64_t end;     /* in ticks, or NEVER */
    uint64_t warmup;  /* in ticks */
    struct series_settings series;
    struct trace_settings trace;
    struct sync_settings sync;
    struct cluster_settings cluster;
    struct snapshot_settings snapshots;
    struct fault_settings faults;
    struct federation_settings federation;
    struct virtual_settings virtual_cluster;
    struct sweep_settings sweep;
    struct profile_settings profile;
};

static inline uint32_t scenario_worker_count(const struct scenario *scenario)
{
    if (scenario->sync.protocol == PROTOCOL_SEQUENTIAL)
        return 1;
    return scenario->cluster.node_count * scenario->cluster.workers;
}

/* Whether the plan may change while the run goes on. */
static inline bool scenario_replans(const struct scenario *scenario)
{
    return scenario_worker_count(scenario) > 1 &&
           (scenario->sync.protocol == PROTOCOL_AUTO || scenario->cluster.rebalance ||
            scenario->faults.replan_interval_ns != NEVER);
}

/* Whether whole nodes fail: by crashes or losses, or as strays. */
static inline bool scenario_has_crashes(const struct scenario *scenario)
{
    return (scenario->faults.crashes || scenario->faults.strays || scenario->faults.losses) &&
           scenario->sync.protocol != PROTOCOL_SEQUENTIAL;
}

static inline bool scenario_outlives_nodes(const struct scenario *scenario)
{
    return scenario->snapshots.on_loss == LOSS_CONTINUE && scenario->cluster.node_count > 1 &&
           scenario->sync.protocol != PROTOCOL_SEQUENTIAL;
}
