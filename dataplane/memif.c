/* When its control socket hangs up, the memif driver unmaps the shared rings from DPDK's interrupt
 * thread, under the feet of any worker that polls them. So the two drivers never talk directly.
 * Each talks to a relay thread in its own process, and the two pass its messages on:
 *
 *     driver <-- inner --> relay <-- outer --> relay <-- inner --> driver
 *
 * A peer's death ends only the outer connection; its last packets can still be read. Once a
 * successor has connected, the relay takes the port from the workers, and then tells the driver.
 */
#include "dataplane/memif.h"

#include "dataplane/eal.h"
#include "dataplane/framing.h"
#include "dataplane/host.h"

#include <poll.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <unistd.h>

/* Up to this many workers a node, each pair of workers has a queue. Beyond, each worker has one. */
#define PAIRED_WORKERS 4
#define LOG2_RING_SIZE 9
/* An odd number of cache lines, so that the slots do not all fall into the same cache sets. */
#define SLOT_SIZE (MEMIF_MTU + CACHE_LINE)
#define POOL_SIZE 255
#define FRAME_COST_NS 300
#define OTHER_DESCRIPTORS 18
#define REDIAL_MS 3

struct peer {
    uint16_t port;
    bool is_served; /* the lower node of a pair is memif's server, and listens for the higher */
    char outer_name[64], inner_name[64];
    int listener; /* for the outer connection if served, or else for the inner */
    int outer, inner;
};

struct mesh {
    struct gate *gate;
    struct peer peers[GATE_PORTS];
    uint32_t peer_count;
    int claim; /* on this node's number */
    int stop;
    pthread_t relay_thread;
    bool has_relay_thread;
};

/* Passes on one message and the descriptor that it may carry. False once `from` has hung up. */
static bool relay(int from, int to)
{
    char bytes[256];
    alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(int))];
    struct iovec body = {bytes, sizeof bytes};
    struct msghdr message = {.msg_iov = &body,
                             .msg_iovlen = 1,
                             .msg_control = control,
                             .msg_controllen = sizeof control};
    ssize_t size = recvmsg(from, &message, MSG_CMSG_CLOEXEC);
    if (size <= 0)
        return size < 0 && errno == EAGAIN;
    body.iov_len = (size_t)size;
    if (to >= 0)
        sendmsg(to, &message, MSG_NOSIGNAL);
    const struct cmsghdr *header = CMSG_FIRSTHDR(&message);
    if (header && header->cmsg_type == SCM_RIGHTS) {
        int carried;
        memcpy(&carried, CMSG_DATA(header), sizeof carried);
        close(carried);
    }
    return true;
}

static void end_session(struct mesh *mesh, struct peer *peer)
{
    if (peer->inner < 0)
        return;
    gate_shut(mesh->gate, peer->port);
    /* The driver closes its end when it has finished letting go. */
    shutdown(peer->inner, SHUT_WR);
    do
        poll(&(struct pollfd){.fd = peer->inner, .events = POLLIN}, 1, -1);
    while (relay(peer->inner, -1));
    host_close(&peer->inner);
    if (!peer->is_served)
        rte_eth_dev_stop(peer->port);
}

static void try_session(struct mesh *mesh, struct peer *peer)
{
    peer->outer = peer->is_served ? host_accept(peer->listener) : host_connect(peer->outer_name);
    if (peer->outer < 0)
        return;
    end_session(mesh, peer);
    if (peer->is_served)
        peer->inner = host_connect(peer->inner_name);
    else if (rte_eth_dev_start(peer->port) == 0)
        peer->inner = host_accept(peer->listener);
    if (peer->inner >= 0)
        gate_open(mesh->gate, peer->port);
    else
        host_close(&peer->outer);
}

static void tend(struct mesh *mesh, struct peer *peer, const struct pollfd ready[2])
{
    if (peer->outer < 0) {
        try_session(mesh, peer);
    } else if ((ready[0].revents && !relay(peer->outer, peer->inner)) ||
               (ready[1].revents && !relay(peer->inner, peer->outer))) {
        host_close(&peer->outer);
    }
}

static void *keep(void *argument)
{
    struct mesh *mesh = argument;
    struct pollfd watched[1 + 2 * GATE_PORTS] = {{.fd = mesh->stop, .events = POLLIN}};
    while (!watched[0].revents) {
        int timeout = -1;
        for (size_t i = 0; i < mesh->peer_count; i++) {
            struct peer *peer = &mesh->peers[i];
            struct pollfd *pair = &watched[1 + 2 * i];
            tend(mesh, peer, pair);
            bool is_connected = peer->outer >= 0;
            int awaited = peer->is_served ? peer->listener : -1;
            pair[0] = (struct pollfd){.fd = is_connected ? peer->outer : awaited, .events = POLLIN};
            pair[1] = (struct pollfd){.fd = is_connected ? peer->inner : -1, .events = POLLIN};
            if (pair[0].fd < 0)
                timeout = REDIAL_MS;
        }
        poll(watched, 1 + 2 * mesh->peer_count, timeout);
    }
    return NULL;
}

static bool add_peer(struct ports *ports, uint32_t node, struct error *error)
{
    const struct dataplane_options *options = ports->options;
    uint64_t run = framing_run_hash(options->rendezvous);
    struct peer *peer = &ports->mesh->peers[ports->mesh->peer_count++];
    *peer =
        (struct peer){.port = NO_PORT, .is_served = options->node < node, .outer = -1, .inner = -1};
    snprintf(peer->outer_name, sizeof peer->outer_name, "linewarp-%016" PRIx64 "-%u-%u", run,
             RTE_MIN(options->node, node), RTE_MAX(options->node, node));
    snprintf(peer->inner_name, sizeof peer->inner_name, "linewarp-%016" PRIx64 "-%u-driver-%u", run,
             options->node, node);
    peer->listener = host_listen(peer->is_served ? peer->outer_name : peer->inner_name);
    if (peer->listener < 0)
        return fail(error, "cannot listen for node %u: %s", node, strerror(errno));

    char name[32], arguments[256];
    snprintf(name, sizeof name, "net_memif%u", node);
    snprintf(arguments, sizeof arguments, "role=%s,socket=%s,socket-abstract=yes,bsize=%d,rsize=%d",
             peer->is_served ? "server" : "client", peer->inner_name, SLOT_SIZE, LOG2_RING_SIZE);
    const char *extra = options->scenario->cluster.nodes[options->node].device_args;
    if (!ports_add_device(name, arguments, extra, &peer->port, error) ||
        !ports_set_up_queues(ports, peer->port, node, &(struct rte_eth_conf){0}, error))
        return false;
    ports->port_to_node[node] = peer->port;
    int status = peer->is_served ? rte_eth_dev_start(peer->port) : 0;
    return status == 0 || eal_fail(error, status, "cannot start a memif port");
}

/* The driver keeps a port's rings in a file in memory, and holds two descriptors for each queue.
 * Short of either, it only fails to connect. */
static bool check_limits(const struct ports *ports, struct error *error)
{
    uint64_t peers = ports->options->scenario->cluster.node_count - 1;
    uint64_t descriptors = OTHER_DESCRIPTORS + peers * (5 + 2 * (uint64_t)ports->queue_count);
    uint64_t file_size =
        2 * (uint64_t)ports->queue_count * ((SLOT_SIZE + CACHE_LINE) << LOG2_RING_SIZE);
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0 && limit.rlim_cur < descriptors)
        return fail(error,
                    "memif needs %" PRIu64
                    " open files here: raise `ulimit -n`, or set cluster.port=udp",
                    descriptors);
    if (getrlimit(RLIMIT_FSIZE, &limit) == 0 && limit.rlim_cur < file_size)
        return fail(error,
                    "memif keeps its rings in files of %" PRIu64
                    " KiB: raise `ulimit -f`, or set cluster.port=udp",
                    file_size >> 10);
    return true;
}

bool memif_open(struct ports *ports, struct error *error)
{
    const struct dataplane_options *options = ports->options;
    uint32_t workers = options->scenario->cluster.workers;
    ports->is_steered = workers <= PAIRED_WORKERS;
    ports->queue_count = (uint16_t)(ports->is_steered ? workers * workers : workers);
    ports->mtu = MEMIF_MTU;
    ports->frame_cost_ns = FRAME_COST_NS;
    if (!check_limits(ports, error))
        return false;

    char name[64];
    snprintf(name, sizeof name, "linewarp-%016" PRIx64 "-%u", framing_run_hash(options->rendezvous),
             options->node);
    struct mesh *mesh = ports->mesh = must_allocate(1, sizeof *mesh);
    mesh->gate = &ports->gate;
    mesh->stop = eventfd(0, EFD_CLOEXEC);
    mesh->claim = host_listen(name);
    if (mesh->claim < 0)
        return fail(error,
                    "another process on this machine is node %u of this run already; "
                    "give a second run its own --run-name",
                    options->node);
    if (!ports_create_pools(ports, workers, POOL_SIZE, SLOT_SIZE, error))
        return false;
    for (uint32_t node = 0; node < options->scenario->cluster.node_count; node++)
        if (node != options->node && !add_peer(ports, node, error))
            return false;
    mesh->has_relay_thread =
        mesh->stop >= 0 && pthread_create(&mesh->relay_thread, NULL, keep, mesh) == 0;
    return mesh->has_relay_thread ||
           fail(error, "cannot start the thread that connects memif ports");
}

void memif_close(struct ports *ports)
{
    struct mesh *mesh = ports->mesh;
    if (!mesh)
        return;
    if (mesh->has_relay_thread) {
        eventfd_write(mesh->stop, 1);
        pthread_join(mesh->relay_thread, NULL);
    }
    for (uint32_t i = 0; i < mesh->peer_count; i++) {
        struct peer *peer = &mesh->peers[i];
        host_close(&peer->listener);
        host_close(&peer->outer);
        end_session(mesh, peer);
        if (peer->port != NO_PORT && rte_eth_dev_stop(peer->port) == 0)
            rte_eth_dev_close(peer->port);
    }
    host_close(&mesh->claim);
    host_close(&mesh->stop);
    free(mesh);
}
