#include "dataplane/link_watch.h"

#include "dataplane/pci.h"

#include <pthread.h>
#include <semaphore.h>
#include <stdlib.h>

#define INTERVAL (200 * MILLISECOND)

struct link_watch {
    struct ports *ports;
    const char *name;
    pthread_t thread;
    sem_t stop;
    _Atomic bool needs_reset;
};

bool link_is_up(const struct ports *ports, uint32_t *megabits)
{
    if (ports_node(ports)->port != PORT_PCI) {
        struct interface interface = {0};
        interface_read(ports->interface.text, &interface);
        *megabits = interface.megabits;
        return interface.has_carrier;
    }
    struct rte_eth_link link;
    if (rte_eth_link_get_nowait(ports->nic, &link) != 0)
        return false;
    *megabits = link.link_speed == RTE_ETH_SPEED_NUM_UNKNOWN ? 0 : link.link_speed;
    return link.link_status == RTE_ETH_LINK_UP;
}

/* On DPDK's interrupt thread, where the port must not be reset. */
static int note_reset(UNUSED uint16_t port, UNUSED enum rte_eth_event_type event, void *watch,
                      UNUSED void *result)
{
    ((struct link_watch *)watch)->needs_reset = true;
    return 0;
}

static bool reset(struct link_watch *watch)
{
    struct ports *ports = watch->ports;
    struct error error = {0};
    gate_shut(&ports->gate, ports->nic);
    if (!pci_reset(ports, &error)) {
        host_warn(ports->options, "node %u: %s was reset, and is lost until the node restarts: %s",
                  ports->options->node, watch->name, error.message);
        return false;
    }
    watch->needs_reset = false; /* only now: iavf reports the resets that set-up causes, too */
    gate_open(&ports->gate, ports->nic);
    host_warn(ports->options, "node %u: %s was reset, and has been set up again",
              ports->options->node, watch->name);
    return true;
}

static bool wait_for_stop(struct link_watch *watch)
{
    struct timespec deadline = clock_timespec(clock_monotonic() + INTERVAL);
    return sem_clockwait(&watch->stop, CLOCK_MONOTONIC, &deadline) == 0;
}

static void *watch_link(void *self)
{
    struct link_watch *watch = self;
    const struct dataplane_options *options = watch->ports->options;
    uint64_t lost_at = 0;
    while (!wait_for_stop(watch) && (!watch->needs_reset || reset(watch))) {
        bool is_up = link_is_up(watch->ports, &(uint32_t){0});
        if (!is_up && !lost_at) {
            host_warn(options, "node %u: %s has lost its link", options->node, watch->name);
            lost_at = clock_monotonic();
        } else if (is_up && lost_at) {
            host_warn(options, "node %u: %s has its link again, after %.1f s", options->node,
                      watch->name, (double)(clock_monotonic() - lost_at) / SECOND);
            lost_at = 0;
        }
    }
    return NULL;
}

struct link_watch *link_watch_start(struct ports *ports)
{
    const struct node_settings *node = ports_node(ports);
    struct link_watch *watch = must_allocate(1, sizeof *watch);
    watch->ports = ports;
    watch->name = node->device ? node->device : ports->interface.text;
    sem_init(&watch->stop, 0, 0);
    if (pthread_create(&watch->thread, NULL, watch_link, watch) != 0) {
        free(watch);
        return NULL; /* a run does without */
    }
    pthread_setname_np(watch->thread, "link-watch");
    if (node->port == PORT_PCI)
        rte_eth_dev_callback_register(ports->nic, RTE_ETH_EVENT_INTR_RESET, note_reset, watch);
    return watch;
}

void link_watch_stop(struct link_watch *watch)
{
    if (!watch)
        return;
    struct ports *ports = watch->ports;
    while (ports_node(ports)->port == PORT_PCI &&
           rte_eth_dev_callback_unregister(ports->nic, RTE_ETH_EVENT_INTR_RESET, note_reset,
                                           watch) == -EAGAIN)
        clock_sleep(MILLISECOND);
    sem_post(&watch->stop);
    pthread_join(watch->thread, NULL);
    sem_destroy(&watch->stop);
    free(watch);
}
