/* Where the other nodes are, when packets are UDP. Each node tells the others twice a second. While
 * a node is announced at its present address nothing can move it, so a process that has been
 * started twice gets none of its traffic. Once it is not, the others follow an announcement from
 * elsewhere, so a replacement may run on a spare server. Whether that process belongs to the run is
 * for the session to decide. */
#pragma once

#include "dataplane/framing.h"

void announce_tick(struct framing *framing);
/* `mac` is the packet's source, and all zero on a udp port. */
void announce_receive(struct framing *framing, uint32_t node, struct rte_ether_addr mac,
                      const uint8_t *body, size_t size);
/* Has the node not been announced at its present address for a while? */
bool announce_is_overdue(const struct framing *framing, uint32_t node);
