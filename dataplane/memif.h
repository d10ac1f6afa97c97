/* Shared memory between the nodes of one machine: a DPDK memif port to each other node. It needs no
 * root, hugepages or NIC, so it is the default port. */
#pragma once

#include "dataplane/ports.h"

#define MEMIF_MAX_NODES (GATE_PORTS + 1)
#define MEMIF_MAX_WORKERS 255

/* Returns without waiting for the peers. Packets for one that is absent are lost. */
bool memif_open(struct ports *ports, struct error *error);
void memif_close(struct ports *ports);
