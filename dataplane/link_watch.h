/* A thread that says when a node's own NIC loses its link, which would otherwise show only as a
 * silent peer, and that sets a NIC up again after a reset. It is off the workers' cores because
 * asking some NICs for their link takes milliseconds. */
#pragma once

#include "dataplane/ports.h"

/* `megabits` is its speed per second, or 0 if that is unknown. */
bool link_is_up(const struct ports *ports, uint32_t *megabits);

struct link_watch *link_watch_start(struct ports *ports);
void link_watch_stop(struct link_watch *watch);
