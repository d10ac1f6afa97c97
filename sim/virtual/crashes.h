/* `faults.crashes` and `faults.strays`: nodes that fail on the virtual cluster. Each node gets a
 * disk, a store and a recovery of its own, and the driver is given machines that outlive the
 * workers inside them. */
#pragma once

#include "sim/simulation.h"

/* The host's own store is not used, and it is given the output only once the run is over. */
struct rack *crashes_create(const struct plan *plan, const struct host *host);
struct machine crashes_machine(struct rack *rack, uint32_t worker, struct wire wire);
/* Frees all. */
struct outcome crashes_finish(struct rack *rack);
