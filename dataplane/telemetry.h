/* Live counters on DPDK's telemetry socket. Each worker copies its counters to a buffer that the
 * telemetry thread reads, so the counters that it updates as it runs are never shared. */
#pragma once

#include "dataplane/cores.h"

void telemetry_open(const struct dataplane_options *options, const struct cores *cores);
/* Never waits: while the board is being read, it does nothing. */
void telemetry_post(uint32_t index, const struct dataplane_counters *counters,
                    const struct machine *machine);
void telemetry_close(void);
