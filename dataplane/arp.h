/* Just enough of ARP (RFC 826) to find the next hops of a run, and to be found. A port that DPDK
 * drives has no kernel behind it, so without this no IPv4 packet could be addressed to it or from
 * it. */
#pragma once

#include "dataplane/framing.h"

/* Asks for the next hops that are unknown, and now and then for all. */
void arp_tick(struct framing *framing);
/* True if the packet told of a next hop. */
bool arp_receive(struct framing *framing, const uint8_t *packet, size_t size, bool may_answer);
