/* Chooses a core for each worker, and allocates memory near it. Workers poll without pause, so two
 * on one core slow each other badly: the choice prefers whole cores near the NIC that no other run
 * has taken. */
#pragma once

#include "dataplane/dataplane.h"

#define ANY_NUMA_NODE (-1)

struct core {
    uint32_t cpu;
    int numa_node;
    bool is_sibling; /* a further hardware thread of a core that is listed already */
};

struct cores {
    struct core *of_worker;
    int *claims; /* sockets whose names tell other runs that these cores are taken, or -1 */
    uint32_t count;
    bool crowded; /* workers share cores */
};

/* The cores of the affinity mask. The caller frees them. */
struct core *cores_allowed(uint32_t *count);
/* Best first: near the port, and whole cores before sibling threads. Returns how many of the best
 * are needed for `wanted` workers, counting those that are no worse than the last of them. */
uint32_t cores_rank(struct core *cores, uint32_t count, int port_numa_node, uint32_t wanted);
bool cores_check(const struct dataplane_options *options, struct error *error);
/* Warns of a crowded or remote placement. Needs cores_check() to have passed. */
struct cores cores_choose(const struct dataplane_options *options, int port_numa_node);
void cores_release(struct cores *cores);

/* False for a NUMA node that has only cores, or whose memory this process may not use. */
bool memory_is_on(int numa_node);
/* Where the calling thread's new pages come from. */
void memory_prefer(int numa_node);
void *memory_allocate_on(int numa_node, size_t size); /* whole pages, zeroed */
void memory_free(void *memory, size_t size);
