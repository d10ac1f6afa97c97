/* Writes the packets of a node's ports to a pcapng file, since tcpdump cannot see a port that DPDK
 * owns. A thread off the pinned cores does the writing, so a slow disk loses captured packets and
 * never stalls a worker. */
#pragma once

#include "dataplane/ports.h"

#include <netinet/in.h>

enum direction {
    DIRECTION_IN,
    DIRECTION_OUT,
};

struct capture *capture_open(const struct ports *ports, struct error *error);
/* Never waits: what the disk cannot keep up with is left out, and capture_close() says so. */
void capture_packets(struct capture *capture, struct lane lane, enum direction direction,
                     struct rte_mbuf *const *packets, uint16_t count);
/* The same for a udp port, with made-up headers in place of the kernel's. */
void capture_datagram(struct capture *capture, struct lane lane, enum direction direction,
                      struct sockaddr_in from, struct sockaddr_in to, const void *bytes,
                      size_t size);
void capture_close(struct capture *capture);
