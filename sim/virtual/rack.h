/* The inside of a virtual cluster whose nodes fail. A node is a process with a disk, a store and a
 * recovery of its own, as on a real server. The driver sees only cores, which outlive the processes
 * on them: process.c runs those, crashes.c decides when they fail, strays.c starts wrong ones,
 * and losses.c takes servers away.
 */
#pragma once

#include "sim/snapshot/recovery.h"
#include "sim/snapshot/survivors.h"
#include "sim/virtual/virtual_disk.h"
#include "sim/worker/worker.h"

enum process_state {
    PROCESS_DOWN, /* until `boot_at` */
    PROCESS_UP,
    PROCESS_ENDED,
};

struct process_worker {
    struct worker *worker;
    struct machine machine; /* zero once it is done */
};

struct process {
    struct rack *rack;
    const struct plan *plan;
    uint32_t node, running;
    enum process_state state;
    uint64_t site, boot_at, serve_at;
    uint64_t epoch;       /* the last that it took part in, or 0 */
    uint64_t hangs_until; /* it neither runs nor hears before this */
    struct virtual_disk drive;
    struct host host;
    struct membership membership;
    struct recovery recovery;
    struct survivors survivors;
    struct process_worker workers[];
};

/* Both processes get every frame for the node, as on a switch that floods. */
struct server {
    struct process *holder; /* the one that last took part, and that the operator restarts */
    struct process *stray;  /* or NULL */
    bool is_gone;           /* the run has gone on without it, or will */
    uint64_t cut_until;     /* it reaches only those that are cut off with it */
};

struct rack_core {
    struct rack *rack;
    struct wire wire, driver_wire; /* the first leads through the partitions to the second */
    uint64_t earlier_work;
};

#define RACK_COUNTERS(X) \
    X(crashes)           \
    X(torn_writes)       \
    X(lost_writes)       \
    X(strays)            \
    X(strays_refused)    \
    X(takeovers)         \
    X(losses)            \
    X(partitions)        \
    X(nodes_left_out)

struct rack {
    const struct plan *plan;
    const struct scenario *scenario;
    struct host host;
    struct server *servers;
    struct rack_core *cores;
    struct fault_rng rng;
    uint64_t crash_at, stray_at, loss_at; /* NEVER: not chosen yet */
    uint64_t now, stray_seen_at, sites;
    uint32_t leader;         /* the node that writes the results */
    struct plan misfit_plan; /* of a stray with another scenario */
    struct scenario misfit_scenario;
    bool has_begun, is_joining, is_over;
    struct outcome outcome;
    size_t output_given[RUN_FILE_COUNT];
    struct {
#define X(name) uint64_t name;
        RACK_COUNTERS(X)
#undef X
    } counters;
};

/* process.c */
/* At a new site, with an empty disk. */
struct process *process_create(struct rack *rack, uint32_t node, uint64_t boot_at);
void process_destroy(struct process *process); /* may be NULL */
void process_boot(struct process *process, uint64_t now);
void process_start_workers(struct process *process, uint64_t now);
void process_end_workers(struct process *process);
/* Of its worker `index`. */
void process_receive(struct process *process, uint32_t index, const void *frame, size_t size,
                     uint64_t now);
enum step_result process_step(struct process *process, uint32_t index, uint64_t now);
uint64_t process_work(const struct process *process, uint32_t index);

/* losses.c */
void losses_keep_schedule(struct rack *rack, uint64_t now);
/* For a process that has begun an epoch. */
void losses_check_quorum(const struct process *process, uint64_t now);
bool losses_let_through(const struct rack *rack, uint32_t from, uint32_t to);

/* strays.c */
bool strays_have_room(const struct rack *rack, const struct server *server);
void strays_keep_schedule(struct rack *rack, uint64_t now);
/* The node hangs, and is replaced from a copy of its disk. Sooner or later it wakes. */
void strays_hang(struct server *server, uint64_t now);
/* Makes the stray the holder, once the run has begun with it. */
void strays_promote_if_due(struct server *server, uint64_t now);
