/* Starts DPDK's environment abstraction layer (EAL). Its arguments are derived from the scenario,
 * so users need not know them. DPDK allows this only once in a process. */
#pragma once

#include "dataplane/cores.h"

bool eal_start(const struct dataplane_options *options, const struct cores *cores,
               struct error *error);
void eal_stop(void);

/* "`what`: the cause of DPDK's negative `status` (the first complaint that DPDK logged)". */
bool eal_fail(struct error *error, int status, const char *what);
void eal_forget_complaint(void);
