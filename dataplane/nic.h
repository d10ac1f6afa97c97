/* Opens one DPDK port on a network: af_packet or af_xdp on a kernel interface, or a PCI device.
 * They differ only in how they are set up, so once open they are polled alike. */
#pragma once

#include "dataplane/ports.h"

/* Waits for the link to come up. */
bool nic_open(struct ports *ports, struct error *error);
void nic_close(struct ports *ports);
