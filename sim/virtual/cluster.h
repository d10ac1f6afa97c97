/* The virtual cluster: a driver that runs any number of workers in one thread, under a simulated
 * clock and network. The workers' code is the real one and a seed fixes the schedule, so a race
 * among hundreds of workers can be found on one core, and replayed. */
#pragma once

#include "base/scenario.h"
#include "proto/machine.h"

/* Runs scenario_worker_count() machines until all are done. `cluster.seed` fixes the schedule. */
void virtual_cluster_run(const struct scenario *scenario, struct machine_factory factory);
