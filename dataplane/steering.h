/* Flow rules that make a NIC put each packet on the queue of the worker that it is for, which saves
 * passing it between cores. Not every NIC takes them, so a run works without. */
#pragma once

#include "dataplane/dataplane.h"

/* False, with no rule left behind, if the port refuses any. Workers then hand packets on. */
bool steering_install(uint16_t port, const struct dataplane_options *options);
