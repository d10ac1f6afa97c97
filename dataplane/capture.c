#include "dataplane/capture.h"

#include "dataplane/compat.h"
#include "dataplane/framing.h"
#include "dataplane/host.h"

#include <fcntl.h>
#include <pthread.h>
#include <rte_errno.h>
#include <rte_ring.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#define BACKLOG 4096

struct capture {
    const struct dataplane_options *options;
    char *path;
    rte_pcapng_t *file;
    struct rte_mempool *pool;
    struct rte_ring *backlog;
    pthread_t writer;
    bool has_writer;
    int write_error;
    _Atomic bool is_closing;
    _Atomic uint64_t missed;
};

static void *write_backlog(void *self)
{
    struct capture *capture = self;
    for (;;) {
        bool is_closing = capture->is_closing;
        struct rte_mbuf *copies[8 * BURST];
        unsigned count =
            rte_ring_dequeue_burst(capture->backlog, (void **)copies, COUNT_OF(copies), NULL);
        if (count == 0 && is_closing)
            return NULL;
        if (count == 0)
            clock_sleep(MILLISECOND);
        else if (rte_pcapng_write_packets(capture->file, copies, (uint16_t)count) < 0)
            capture->write_error = rte_errno;
        rte_pktmbuf_free_bulk(copies, count);
    }
}

static bool open_file(struct capture *capture, struct error *error)
{
    mkdir(capture->options->scenario->cluster.capture, 0777); /* open() reports any trouble */
    int descriptor = open(capture->path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    if (descriptor >= 0)
        capture->file =
            rte_pcapng_fdopen(descriptor, NULL, NULL, "linewarp " LINEWARP_VERSION, NULL);
    bool is_ready = capture->file != NULL;
    for (uint16_t port = 0; is_ready && port < RTE_MAX_ETHPORTS; port++)
        is_ready =
            !rte_eth_dev_is_valid_port(port) || compat_capture_port(capture->file, port) >= 0;
    if (!is_ready)
        fail(error, "cannot write the capture %s: %s", capture->path, strerror(errno));
    if (!capture->file)
        host_close(&descriptor);
    return is_ready;
}

struct capture *capture_open(const struct ports *ports, struct error *error)
{
    const struct dataplane_options *options = ports->options;
    /* DPDK files each packet under one of its ports, and a socket is none. */
    uint16_t stand_in;
    if (ports->sockets && !ports_add_device("net_null", "", NULL, &stand_in, error))
        return NULL;
    struct capture *capture = must_allocate(1, sizeof *capture);
    capture->options = options;
    capture->path =
        must_format("%s/node-%u.pcapng", options->scenario->cluster.capture, options->node);
    uint16_t room = (uint16_t)(rte_pcapng_mbuf_size(PACKET_LIMIT) + RTE_PKTMBUF_HEADROOM);
    capture->pool = rte_pktmbuf_pool_create("capture", BACKLOG - 1, 0, 0, room, SOCKET_ID_ANY);
    capture->backlog = rte_ring_create("capture", BACKLOG, SOCKET_ID_ANY, RING_F_SC_DEQ);
    if (capture->pool && capture->backlog && open_file(capture, error))
        capture->has_writer = pthread_create(&capture->writer, NULL, write_backlog, capture) == 0;
    if (capture->has_writer)
        return capture;
    fail(error, "no memory for the capture");
    capture_close(capture);
    return NULL;
}

void capture_packets(struct capture *capture, struct lane lane, enum direction direction,
                     struct rte_mbuf *const *packets, uint16_t count)
{
    for (uint16_t i = 0; i < count; i++) {
        struct rte_mbuf *copy = compat_capture_copy(
            lane.port, lane.queue, packets[i], capture->pool,
            direction == DIRECTION_IN ? RTE_PCAPNG_DIRECTION_IN : RTE_PCAPNG_DIRECTION_OUT);
        if (!copy || rte_ring_enqueue(capture->backlog, copy) != 0) {
            rte_pktmbuf_free(copy);
            capture->missed++;
        }
    }
}

void capture_datagram(struct capture *capture, struct lane lane, enum direction direction,
                      struct sockaddr_in from, struct sockaddr_in to, const void *bytes,
                      size_t size)
{
    struct rte_mbuf *mbuf = rte_pktmbuf_alloc(capture->pool);
    if (!mbuf) {
        capture->missed++;
        return;
    }
    struct rte_ether_hdr ethernet = {.ether_type = RTE_BE16(RTE_ETHER_TYPE_IPV4)};
    uint8_t *packet =
        (uint8_t *)rte_pktmbuf_append(mbuf, (uint16_t)(sizeof ethernet + UDP_HEADERS + size));
    memcpy(packet, &ethernet, sizeof ethernet);
    framing_write_udp(from, to, size, 0, true, packet + sizeof ethernet);
    memcpy(packet + sizeof ethernet + UDP_HEADERS, bytes, size);
    capture_packets(capture, lane, direction, &mbuf, 1);
    rte_pktmbuf_free(mbuf);
}

void capture_close(struct capture *capture)
{
    if (!capture)
        return;
    capture->is_closing = true;
    if (capture->has_writer)
        pthread_join(capture->writer, NULL);
    if (capture->write_error)
        host_warn(capture->options, "%s is incomplete: %s", capture->path,
                  strerror(capture->write_error));
    else if (capture->missed)
        host_warn(capture->options, "%s lacks %" PRIu64 " packets that came too fast to be written",
                  capture->path, capture->missed);
    if (capture->file)
        rte_pcapng_close(capture->file);
    rte_ring_free(capture->backlog);
    rte_mempool_free(capture->pool);
    free(capture->path);
    free(capture);
}
