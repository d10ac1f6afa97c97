/* The pci port: a NIC that a DPDK driver runs. Drivers differ in what they advertise, accept and
 * touch, and this is where that is dealt with.
 *
 * Most NICs are taken from the kernel altogether. A bifurcated driver (mlx4, mlx5, mana) leaves the
 * kernel its interface, over which users may be logged in. Such a port keeps the kernel's settings,
 * and is isolated: it receives only what its flow rules match. */
#pragma once

#include "dataplane/ports.h"

/* Finds the device that the EAL has probed. Fills in its MTU, queues and pools, and whether the
 * kernel shares it. */
bool pci_open(struct ports *ports, struct error *error);
/* Sets it up, with as many queues as it gives, and starts it. */
bool pci_start(struct ports *ports, struct error *error);
/* After the device has asked for it. No worker may be using the port. */
bool pci_reset(struct ports *ports, struct error *error);
