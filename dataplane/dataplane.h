/* Runs one node's workers on pinned cores, and carries their frames over its ports. This is all
 * that the rest of Linewarp sees of DPDK and libnuma, so the simulator builds and is tested without
 * either. */
#pragma once

#include "base/scenario.h"
#include "proto/machine.h"

struct dataplane_options {
    const struct scenario *scenario;
    uint32_t node;
    bool all_nodes_here;               /* so they must share this machine's cores */
    const char *rendezvous;            /* the same for the nodes of one run, and for no other run */
    bool verbose;                      /* let DPDK talk */
    void (*warn)(const char *message); /* or NULL */
};

/* Finds what would keep the node from starting, such as a missing interface, without starting it.
 */
bool dataplane_check(const struct dataplane_options *options, struct error *error);
/* Could the node bind its UDP ports on this machine now? True if its port is not `udp`. To look for
 * free ports, pass a copy of the settings with another `udp_port`. */
bool dataplane_can_bind(const struct cluster_settings *cluster, uint32_t node, struct error *error);

/* Once per process. */
struct dataplane *dataplane_open(const struct dataplane_options *options, struct error *error);
/* Runs one machine on each of the node's pinned cores, and returns at once. May be called again
 * after dataplane_wait() has returned true. */
void dataplane_start(struct dataplane *dataplane, struct machine_factory factory);
/* True once every machine is done. A signal may end the wait early. */
bool dataplane_wait(struct dataplane *dataplane, uint64_t timeout_ns);
/* Instead of dataplane_start(), for a node of one worker: see dataplane/inline_poller.h. */
struct inline_poller *dataplane_start_inline_poller(struct dataplane *dataplane,
                                                    struct machine_factory factory);
void dataplane_close(struct dataplane *dataplane);

struct dataplane_port {
    uint32_t mtu;
    uint32_t megabits; /* per second; 0: unknown, or there is no line */
    uint32_t queues;
    bool is_steered; /* packets arrive on their own worker's queue */
};

/* Packets are frames on a port. `dropped` found a ring or queue full, or the peer absent. */
#define DATAPLANE_COUNTERS(X) \
    X(packets_sent)           \
    X(packets_received)       \
    X(dropped)                \
    X(handed_on)              \
    X(foreign)                \
    X(ignored)

struct dataplane_counters {
#define X(name) uint64_t name;
    DATAPLANE_COUNTERS(X)
#undef X
};

struct dataplane_worker {
    uint32_t core;
    int numa_node;
    struct dataplane_counters counters;
};

/* All zero for a node that is alone. */
struct dataplane_port dataplane_port(const struct dataplane *dataplane);
/* Of the node's worker `index`, on its own thread or while no machine runs. */
struct dataplane_worker dataplane_worker(const struct dataplane *dataplane, uint32_t index);

const char *dataplane_version(void);
