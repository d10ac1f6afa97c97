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
/* A list that holds the node's entry of the summary, if it has pinned cores: its port, and the
 * cores and packet counts of some of its workers. While they run, each may ask only about itself.
 */
json_t *driver_describe(const struct driver *driver, uint32_t node, uint32_t first, uint32_t count);
void driver_close(struct driver *driver);

bool thread_join_within(pthread_t thread, uint64_t timeout_ns);
