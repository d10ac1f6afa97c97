#include "dataplane/udp.h"

#include "dataplane/capture.h"
#include "dataplane/framing.h"

#include <arpa/inet.h>
#include <netinet/udp.h>
#include <stdlib.h>
#include <sys/socket.h>

#define FRAME_COST_NS 2500
#define SOCKET_BUFFER (4 << 20) /* Linux grants no more than net.core.rmem_max and wmem_max */
#define LARGEST_MESSAGE (UINT16_MAX - UDP_HEADERS)
/* An odd number of cache lines, so that the messages do not all fall into the same cache sets. */
#define RECEIVE_ROOM (UINT16_MAX + 1 + CACHE_LINE)

/* A message is one datagram, or several of one size, of which the last may be shorter. */
struct messages {
    struct mmsghdr headers[BURST];
    struct {
        struct iovec body;
        struct sockaddr_in peer;
        alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(int))];
    } parts[BURST];
    uint32_t count;
};

struct udp_socket {
    int descriptor;
    struct sockaddr_in address;
    struct lane lane; /* in the capture */
    size_t limit;     /* of a datagram */
    bool can_segment;
    struct dataplane_counters *counters;
    struct capture *capture;

    struct messages out;
    uint32_t queued; /* datagrams, which lie `limit` bytes apart */
    size_t last_size;
    struct messages in;
    uint32_t next_message;
    size_t next_offset;

    alignas(CACHE_LINE) uint8_t outgoing[BURST * JUMBO_MTU];
    uint8_t incoming[BURST][RECEIVE_ROOM];
};

static struct msghdr message_header(struct messages *messages, uint32_t i)
{
    return (struct msghdr){.msg_name = &messages->parts[i].peer,
                           .msg_namelen = sizeof messages->parts[i].peer,
                           .msg_iov = &messages->parts[i].body,
                           .msg_iovlen = 1,
                           .msg_control = messages->parts[i].control};
}

uint8_t *udp_room(struct udp_socket *socket)
{
    return socket->outgoing + socket->queued * socket->limit;
}

/* Segments must be of one size. The envelope has the true one, so a datagram may be padded. */
static bool extend_last_message(struct udp_socket *socket, struct sockaddr_in to, size_t size)
{
    if (!socket->can_segment || socket->out.count == 0)
        return false;
    uint32_t last = socket->out.count - 1;
    struct iovec *body = &socket->out.parts[last].body;
    const struct sockaddr_in *peer = &socket->out.parts[last].peer;
    size_t padding = socket->limit - socket->last_size;
    if (peer->sin_addr.s_addr != to.sin_addr.s_addr || peer->sin_port != to.sin_port ||
        padding > socket->limit / 4 || body->iov_len + padding + size > LARGEST_MESSAGE)
        return false;
    memset(udp_room(socket) - padding, 0, padding);
    body->iov_len += padding + size;

    struct msghdr *header = &socket->out.headers[last].msg_hdr;
    uint16_t segment = (uint16_t)socket->limit;
    header->msg_controllen = CMSG_SPACE(sizeof segment);
    struct cmsghdr *option = header->msg_control;
    *option = (struct cmsghdr){
        .cmsg_len = CMSG_LEN(sizeof segment), .cmsg_level = SOL_UDP, .cmsg_type = UDP_SEGMENT};
    memcpy(CMSG_DATA(option), &segment, sizeof segment);
    return true;
}

void udp_send(struct udp_socket *socket, struct sockaddr_in to, size_t size)
{
    uint8_t *bytes = udp_room(socket);
    if (UNLIKELY(socket->capture))
        capture_datagram(socket->capture, socket->lane, DIRECTION_OUT, socket->address, to, bytes,
                         size);
    if (!extend_last_message(socket, to, size)) {
        uint32_t i = socket->out.count++;
        socket->out.parts[i].body = (struct iovec){bytes, size};
        socket->out.parts[i].peer = to;
        socket->out.headers[i].msg_hdr = message_header(&socket->out, i);
    }
    socket->last_size = size;
    if (++socket->queued == BURST)
        udp_flush(socket);
}

/* A message that the kernel refuses is lost like any other, and the link repeats it. */
void udp_flush(struct udp_socket *socket)
{
    struct messages *out = &socket->out;
    size_t dropped = 0;
    for (uint32_t done = 0; done < out->count;) {
        int sent = sendmmsg(socket->descriptor, out->headers + done, out->count - done, 0);
        if (LIKELY(sent > 0)) {
            done += (uint32_t)sent;
            continue;
        }
        if (errno == EIO) /* the interface cannot add checksums, which segmentation needs */
            socket->can_segment = false;
        dropped += (out->parts[done++].body.iov_len + socket->limit - 1) / socket->limit;
    }
    socket->counters->packets_sent += socket->queued - dropped;
    socket->counters->dropped += dropped;
    socket->queued = out->count = 0;
}

/* The kernel overwrites the lengths in the headers that it uses. */
static void prepare_to_receive(struct udp_socket *socket, uint32_t count)
{
    for (uint32_t i = 0; i < count; i++) {
        socket->in.parts[i].body = (struct iovec){socket->incoming[i], RECEIVE_ROOM};
        socket->in.headers[i].msg_hdr = message_header(&socket->in, i);
        socket->in.headers[i].msg_hdr.msg_controllen = sizeof socket->in.parts[i].control;
    }
}

void udp_receive(struct udp_socket *socket)
{
    prepare_to_receive(socket, socket->in.count);
    int count = recvmmsg(socket->descriptor, socket->in.headers, BURST, 0, NULL);
    socket->in.count = count > 0 ? (uint32_t)count : 0;
    socket->next_message = 0;
}

static size_t segment_size(const struct mmsghdr *message)
{
    const struct cmsghdr *option = CMSG_FIRSTHDR(&message->msg_hdr);
    int size = 0;
    if (option && option->cmsg_level == SOL_UDP && option->cmsg_type == UDP_GRO)
        memcpy(&size, CMSG_DATA(option), sizeof size);
    return size > 0 ? (size_t)size : message->msg_len;
}

bool udp_next(struct udp_socket *socket, struct datagram *datagram)
{
    while (socket->next_message < socket->in.count) {
        uint32_t i = socket->next_message;
        const struct mmsghdr *message = &socket->in.headers[i];
        *datagram = (struct datagram){
            .bytes = socket->incoming[i] + socket->next_offset,
            .size = min_u64(segment_size(message), message->msg_len - socket->next_offset),
            .source = &socket->in.parts[i].peer};
        socket->next_offset += datagram->size;
        if (socket->next_offset == message->msg_len) {
            socket->next_message++;
            socket->next_offset = 0;
        }
        socket->counters->packets_received++;
        /* As a NIC drops what exceeds its MTU, which is how the sender's probes find a mismatch. */
        if (UNLIKELY(datagram->size > socket->limit)) {
            socket->counters->ignored++;
            continue;
        }
        if (UNLIKELY(socket->capture))
            capture_datagram(socket->capture, socket->lane, DIRECTION_IN, *datagram->source,
                             socket->address, datagram->bytes, datagram->size);
        return true;
    }
    return false;
}

static bool set_option(int descriptor, int level, int name, int value)
{
    return setsockopt(descriptor, level, name, &value, sizeof value) == 0;
}

static struct sockaddr_in worker_address(const struct cluster_settings *cluster, uint32_t node,
                                         uint32_t worker)
{
    return address_of_socket(address_of(&cluster->nodes[node]).ip,
                             address_first_udp_port(cluster, node) + worker);
}

/* -1 on failure. */
static int bind_worker(const struct cluster_settings *cluster, uint32_t node, uint32_t worker,
                       struct error *error)
{
    struct sockaddr_in address = worker_address(cluster, node, worker);
    int descriptor = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (descriptor >= 0 && bind(descriptor, (struct sockaddr *)&address, sizeof address) == 0)
        return descriptor;
    int cause = errno;
    host_close(&descriptor);
    char ip[INET_ADDRSTRLEN];
    inet_ntop(AF_INET, &address.sin_addr, ip, sizeof ip);
    unsigned port = ntohs(address.sin_port);
    if (cause == EADDRINUSE)
        fail(error,
             "UDP port %u of %s is in use: node %u is running already, or another program has the "
             "port; cluster.udp_port moves a run to other ports",
             port, ip, node);
    else if (cause == EADDRNOTAVAIL)
        fail(error, "node %u's address, %s, is not this machine's; `ip address` lists those", node,
             ip);
    else
        fail(error, "cannot open UDP port %u of %s (cluster.udp_port): %s", port, ip,
             strerror(cause));
    return -1;
}

bool dataplane_can_bind(const struct cluster_settings *cluster, uint32_t node, struct error *error)
{
    if (cluster->node_count == 1 || cluster->nodes[node].port != PORT_UDP)
        return true;
    for (uint32_t worker = 0; worker < cluster->workers; worker++) {
        int descriptor = bind_worker(cluster, node, worker, error);
        if (descriptor < 0)
            return false;
        host_close(&descriptor);
    }
    return true;
}

/* Connecting a datagram socket looks the route up, and sends nothing. */
bool udp_route_mtu(const struct cluster_settings *cluster, uint32_t node, uint32_t *mtu,
                   struct error *error)
{
    struct sockaddr_in own = address_of_socket(address_of(&cluster->nodes[node]).ip, 0);
    int descriptor = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    bool is_routed = bind(descriptor, (struct sockaddr *)&own, sizeof own) == 0 ||
                     fail(error, "cannot open a UDP socket: %s", strerror(errno));
    *mtu = JUMBO_MTU;
    for (uint32_t other = 0; is_routed && other < cluster->node_count; other++) {
        const struct node_settings *settings = &cluster->nodes[other];
        struct sockaddr_in to = address_of_socket(address_of(settings).ip, cluster->udp_port);
        int of_route = 0;
        socklen_t size = sizeof of_route;
        is_routed = (connect(descriptor, (struct sockaddr *)&to, sizeof to) == 0 &&
                     getsockopt(descriptor, IPPROTO_IP, IP_MTU, &of_route, &size) == 0) ||
                    fail(error, "node %u has no route to node %u at %s: %s", node, other,
                         settings->address ? settings->address : "127.0.0.1", strerror(errno));
        *mtu = (uint32_t)min_u64(*mtu, (uint64_t)of_route);
    }
    host_close(&descriptor);
    return is_routed;
}

/* A virtual interface passes a message on whole, and only a udp port can take it apart. */
static bool all_ports_are_udp(const struct cluster_settings *cluster)
{
    for (uint32_t node = 0; node < cluster->node_count; node++)
        if (cluster->nodes[node].port != PORT_UDP)
            return false;
    return true;
}

static struct udp_socket *open_socket(const struct ports *ports, uint32_t worker,
                                      struct error *error)
{
    const struct cluster_settings *cluster = &ports->options->scenario->cluster;
    uint32_t node = ports->options->node;
    int descriptor = bind_worker(cluster, node, worker, error);
    if (descriptor < 0)
        return NULL;
    set_option(descriptor, SOL_SOCKET, SO_RCVBUF, SOCKET_BUFFER);
    set_option(descriptor, SOL_SOCKET, SO_SNDBUF, SOCKET_BUFFER);
    set_option(descriptor, IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_DO); /* never fragment */
    set_option(descriptor, IPPROTO_IP, IP_TOS, (int)cluster->nodes[node].dscp << DSCP_SHIFT);
    /* Its class, which a VLAN interface may map to a priority. Only root may ask for 7. */
    set_option(descriptor, SOL_SOCKET, SO_PRIORITY, (int)min_u64(cluster->nodes[node].dscp / 8, 6));
    set_option(descriptor, SOL_UDP, UDP_GRO, true);

    struct udp_socket *socket =
        memory_allocate_on(ports->cores->of_worker[worker].numa_node, sizeof *socket);
    socket->descriptor = descriptor;
    socket->address = worker_address(cluster, node, worker);
    socket->lane.queue = (uint16_t)worker;
    socket->limit = ports->mtu - UDP_HEADERS;
    socket->can_segment =
        all_ports_are_udp(cluster) && set_option(descriptor, SOL_UDP, UDP_SEGMENT, 0);
    prepare_to_receive(socket, BURST);
    return socket;
}

bool udp_open(struct ports *ports, struct error *error)
{
    const struct cluster_settings *cluster = &ports->options->scenario->cluster;
    ports->mtu = cluster->mtu;
    if (!ports->mtu && !udp_route_mtu(cluster, ports->options->node, &ports->mtu, error))
        return false;
    ports->interface = interface_with_address(address_of(ports_node(ports)).ip);
    struct interface interface = {0};
    interface_read(ports->interface.text, &interface);
    ports->megabits = interface.megabits;
    if (interface.is_loopback) /* which has no link to watch */
        ports->interface.text[0] = '\0';
    ports->queue_count = (uint16_t)cluster->workers;
    ports->is_steered = true;
    ports->frame_cost_ns = FRAME_COST_NS;
    ports->sockets = must_allocate(cluster->workers, sizeof(struct udp_socket *));
    for (uint32_t worker = 0; worker < cluster->workers; worker++) {
        ports->sockets[worker] = open_socket(ports, worker, error);
        if (!ports->sockets[worker])
            return false;
    }
    return true;
}

void udp_attach(struct udp_socket *socket, struct dataplane_counters *counters,
                struct capture *capture)
{
    socket->counters = counters;
    socket->capture = capture;
}

void udp_close(struct ports *ports)
{
    for (uint32_t i = 0; ports->sockets && i < ports->queue_count && ports->sockets[i]; i++) {
        host_close(&ports->sockets[i]->descriptor);
        memory_free(ports->sockets[i], sizeof(struct udp_socket));
    }
    free(ports->sockets);
}
