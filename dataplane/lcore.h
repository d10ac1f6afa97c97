/* One pinned core, which DPDK calls an lcore. It polls its rings and queues, hands the frames to
 * its worker's state machine, and steps that. Everything happens on the one thread, so a frame
 * needs no lock on its way. */
#pragma once

#include "dataplane/capture.h"
#include "dataplane/framing.h"
#include "dataplane/ring.h"
#include "dataplane/udp.h"

#include <pthread.h>
#include <semaphore.h>

#define RING_FRAME_LIMIT 8192

/* What a node's workers share. Nothing in it is written while all is well and all are running. */
struct lcore_shared {
    const struct dataplane_options *options;
    struct clock clock;
    struct ports *ports;
    struct capture *capture; /* or NULL */
    bool is_crowded;
    struct machine_factory factory;
    _Atomic uint32_t running; /* machines that are not done */
    _Atomic bool is_abandoned;
    sem_t all_done;
};

/* On its core's NUMA node, and touched by no other thread while it runs. */
struct lcore {
    struct lcore_shared *shared;
    struct machine machine;
    uint64_t now, next_tick, active_at, rested_at;
    uint32_t index;                  /* within the node */
    uint32_t first, count;           /* the node's workers */
    struct ring_end *inbox, *outbox; /* from and to each of them but itself */

    struct udp_socket *socket; /* of a udp port, which has no lanes */
    struct lane *lanes;        /* that it polls */
    uint32_t lane_count;
    struct lane *lane_to; /* each worker of the run */
    bool has_queue;       /* or else another worker sends its packets */
    uint32_t open_ports;
    struct rte_mempool *pool;
    struct lane batch_lane;
    uint16_t batch_size;
    struct rte_mbuf *batch[BURST];
    struct framing framing;
    bool has_told_trouble, has_told_suspicion;

    struct dataplane_counters counters;
    struct core core;
    pthread_t thread;
};

/* Makes the workers of a node, and the rings between them. */
struct lcore **lcores_create(struct lcore_shared *shared, const struct cores *cores);
void lcores_destroy(struct lcore **workers);

/* The body of a worker's thread. */
void *lcore_run(void *lcore);
/* Its parts, for an inline poller: make the machine, then poll and pace in turn. */
void lcore_begin(struct lcore *lcore);
enum step_result lcore_poll(struct lcore *lcore);
void lcore_pace(struct lcore *lcore, bool is_idle);
void lcore_end(struct lcore *lcore);
/* Takes the place of a worker's thread. */
struct inline_poller *inline_poller_start(struct lcore *lcore);
/* Sends a finished packet on the lane that leads to worker `to`. */
void lcore_transmit(void *lcore, uint32_t to, const void *packet, size_t size);
