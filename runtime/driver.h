/* The three ways to run a node's workers, behind one wait: pinned cores, the virtual cluster, or
 * one plain loop. */
#pragma once

#include "dataplane/dataplane.h"

#include <jansson.h>
#include <pthread.h>

struct driver {
    const struct scenario *scenario;
    struct machine_factory factory;
    struct dataplane *dataplane; /* or NULL: all runs on `thread` */
    pthread_t thread;
};

bool driver_open(struct driver *driver, const struct dataplane_options *options,
                 struct error *error);
void driver_start(struct driver *driver, struct machine_factory factory);
/* True once every machine is done. */
bool driver_wait(struct driver *driver, uint64_t timeout_ns);
/* Once they are: a list that holds the node's cores, port and packet counts, if it has any. */
json_t *driver_describe(const struct driver *driver, uint32_t node);
void driver_close(struct driver *driver);

bool thread_join_within(pthread_t thread, uint64_t timeout_ns);
