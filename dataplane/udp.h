/* The udp port: one ordinary socket for each worker, so that a node needs no privilege, no
 * hugepage and no DPDK driver, and the kernel does the steering.
 *
 * A datagram is what the other ports put behind their UDP header: an envelope and a frame. What it
 * costs is a system call and a trip through the kernel's stack, so both are shared. One call moves
 * a batch (sendmmsg, recvmmsg), and nearly full datagrams for one worker cross the stack as one
 * (UDP_SEGMENT, UDP_GRO) where the kernel can. */
#pragma once

#include "dataplane/ports.h"

#include <netinet/in.h>

struct capture;

struct datagram {
    const uint8_t *bytes;
    size_t size;
    const struct sockaddr_in *source;
};

/* The least MTU of the routes to the other nodes. Fails if one of them has no route. */
bool udp_route_mtu(const struct cluster_settings *cluster, uint32_t node, uint32_t *mtu,
                   struct error *error);
/* Fills in `ports->sockets`. */
bool udp_open(struct ports *ports, struct error *error);
void udp_close(struct ports *ports);
/* Where the socket counts and records its datagrams. `capture` may be NULL. */
void udp_attach(struct udp_socket *socket, struct dataplane_counters *counters,
                struct capture *capture);

/* Room for one datagram. udp_send() queues what was written there, and udp_flush() sends it. */
uint8_t *udp_room(struct udp_socket *socket);
void udp_send(struct udp_socket *socket, struct sockaddr_in to, size_t size);
void udp_flush(struct udp_socket *socket);

/* Fetches a batch without waiting. udp_next() then yields its datagrams, until it returns false. */
void udp_receive(struct udp_socket *socket);
bool udp_next(struct udp_socket *socket, struct datagram *datagram);
