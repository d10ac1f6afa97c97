/* A node's store of snapshots in the --out folder, and the thread that does its writing. */
#pragma once

#include "runtime/output.h"
#include "runtime/run.h"
#include "sim/snapshot/store.h"

#include <pthread.h>
#include <semaphore.h>

struct scribe {
    struct store *store; /* NULL if the run neither takes snapshots nor resumes */
    char *path;
    bool has_thread;
    pthread_t thread;
    sem_t stop;
};

/* Whether a lost node is waited for. */
bool run_recovers(const struct run_request *request);
/* Before any node starts. Refuses a model that no snapshot can hold; and, unless the run resumes,
 * clears the folder of snapshots, or refuses to. */
bool scribe_prepare(const struct run_request *request, const struct plan *plan,
                    struct error *error);

/* For one set of workers. Another thread must drain `output` meanwhile, and before the close. */
bool scribe_open(struct scribe *scribe, const struct run_request *request, const struct plan *plan,
                 uint32_t node, struct output *output, struct error *error);
void scribe_close(struct scribe *scribe, bool run_is_finished);
