/* rte_flow rules that make a NIC put each packet on the queue of the worker that it is for. They
 * are an optimisation, since a worker hands on what is not its own, unless the port is isolated:
 * then they are all that it receives, and the rest goes to the kernel. */
#pragma once

#include "dataplane/ports.h"

/* Worker w's packets go to queue w % `ports->queue_count`. If the driver refuses, no rule is left
 * behind, and `refusal` has its reason. */
bool steering_install(const struct ports *ports, struct error *refusal);
/* For an isolated port that cannot steer raw packets: all of them go to queue 0. */
bool steering_take_raw_packets(const struct ports *ports, struct error *refusal);
