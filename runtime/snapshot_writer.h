/* A node's store of snapshots in the --out folder, and the thread that does its writing. */
#pragma once

#include "runtime/output_ring.h"
#include "runtime/run.h"
#include "sim/snapshot/store.h"
#include "sim/snapshot/survivors.h"

#include <pthread.h>
#include <semaphore.h>

struct snapshot_writer {
    struct store *store;         /* NULL if the run neither takes snapshots nor resumes */
    struct output_ring *outputs; /* one for each enum run_file */
    const struct observer *observer;
    char *path;
    bool has_thread;
    pthread_t thread;
    sem_t stop;
};

/* Whether a lost node is waited for. */
bool run_recovers(const struct run_request *request);
/* Before any node starts. Refuses a model that no snapshot can hold; and, unless the run resumes,
 * clears the folder of snapshots, or refuses to. */
bool snapshot_writer_prepare(const struct run_request *request, const struct plan *plan,
                             struct error *error);

/* For one set of workers. Another thread must drain `outputs` meanwhile, and before the close. */
bool snapshot_writer_open(struct snapshot_writer *writer, const struct run_request *request,
                          const struct survivors *survivors, struct output_ring *outputs,
                          struct error *error);
void snapshot_writer_close(struct snapshot_writer *writer, bool run_is_finished);
