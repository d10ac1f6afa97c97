/* The simulator as the rest of the program sees it: plan a scenario, then let a driver run the
 * plan's workers. What workers need of their process, such as writing output, comes through the
 * callbacks of a `struct host`, so the same workers run under DPDK, on the virtual cluster and in
 * tests. */
#pragma once

#include "base/run_files.h"
#include "proto/machine.h"
#include "sim/engine/guard/watchdog.h"

#include <jansson.h>

enum stop_reason {
    STOP_END,
    STOP_DRAINED,
    STOP_STOPPED,
    STOP_INTERRUPTED,
    STOP_FAILED,
};

struct progress {
    uint64_t time; /* in ticks: all before it is committed and written */
    uint64_t committed, processed;
    uint32_t slowest_worker; /* the one that holds time back */
};

/* What workers ask of their process. Called on pinned cores, so none may block. */
struct host {
    void *context;
    uint64_t nonce; /* differs from start to start */
    /* Worker 0 only: committed output, in order. Returns how much was taken; the rest comes again.
     */
    size_t (*write_output)(void *context, enum run_file file, const char *text, size_t size);
    /* Worker 0 only, about once a millisecond. May be NULL. */
    void (*show_progress)(void *context, const struct progress *progress);
    /* Asked by every worker, now and then. May be NULL. */
    bool (*is_interrupted)(void *context);
    /* On that worker's thread: what the driver knows of it, for its figures' `driver`. May be NULL.
     */
    json_t *(*describe_worker)(void *context, uint32_t worker);
    /* Worker 0 only; both may be NULL. When the first says so, the second is handed a summary of
     * the run so far, and takes it over. */
    bool (*wants_interim)(void *context);
    void (*take_interim)(void *context, json_t *summary);

    struct store *store; /* of snapshots, or NULL */
    /* With a store, on worker 0, before any output: drop what each file holds beyond its size. */
    void (*cut_output)(void *context, const uint64_t sizes[RUN_FILE_COUNT]);
    uint64_t join_timeout_ns; /* 0: the scenario's */
    /* NULL if all nodes are in this process. It must last until the outcome has been taken. */
    struct membership *membership;
};

struct outcome {
    enum stop_reason reason;
    bool refused;   /* the nodes did not agree on what to run */
    bool lost_peer; /* one fell silent, restarted or never came */
    bool had_joined;
    bool has_regrouped;  /* the nodes have a new view, or new files, to join with */
    uint64_t resumed_at; /* in ticks */
    struct error error;
    /* On node 0: digest, stop_reason, run_seconds, events, link, sync, workers, results. */
    json_t *summary;
};

struct model;

/* Builds the model and places it. All bad input is found here. */
struct plan *plan_create(const struct scenario *scenario, struct error *error);
/* Takes over a model that is already built, or passes on the NULL of one that was refused. */
struct plan *plan_create_for(struct model *model, const struct scenario *scenario,
                             struct error *error);
/* For the same model under another layout. `other` must outlive it. */
struct plan *plan_create_beside(const struct plan *other, const struct scenario *scenario,
                                struct error *error);
void plan_destroy(struct plan *plan);
/* What would run, and where: model, lps, lookahead, placement, workers[] (lps, parent), ... */
json_t *plan_describe(const struct plan *plan);
/* Of the model's code and of its input files. */
uint64_t plan_fingerprint(const struct plan *plan);

/* The workers of one process. */
struct simulation *simulation_create(const struct plan *plan, const struct host *host);
struct machine_factory simulation_factory(struct simulation *simulation);
/* After the driver has returned. Frees the simulation; the caller owns the summary. */
struct outcome simulation_finish(struct simulation *simulation);

/* Undoes and redoes every event of a sequential run; fails on the first that misbehaves. */
bool simulation_verify(const struct plan *plan, const struct host *host, uint64_t *events,
                       struct error *error);
