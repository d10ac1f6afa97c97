/* Every difference between DPDK releases that Linewarp knows of, kept here so that no other file
 * tests DPDK's version. Linewarp has run on 22.11 and 24.11. */
#pragma once

#include <rte_cycles.h>
#include <rte_pcapng.h>
#include <rte_telemetry.h>
#include <rte_version.h>

#define DPDK_AT_LEAST(year, month) (RTE_VERSION >= RTE_VERSION_NUM(year, month, 0, 0))

static inline void compat_add_counter(struct rte_tel_data *dict, const char *name, uint64_t value)
{
#if DPDK_AT_LEAST(23, 3)
    rte_tel_data_add_dict_uint(dict, name, value);
#else
    rte_tel_data_add_dict_u64(dict, name, value);
#endif
}

/* Negative on failure. */
static inline int compat_capture_port(rte_pcapng_t *file, uint16_t port)
{
#if DPDK_AT_LEAST(25, 11)
    return rte_pcapng_add_interface(file, port, DLT_EN10MB, NULL, NULL, NULL);
#elif DPDK_AT_LEAST(23, 3)
    return rte_pcapng_add_interface(file, port, NULL, NULL, NULL);
#else
    (void)file, (void)port; /* opening the file has described every port */
    return 0;
#endif
}

static inline struct rte_mbuf *compat_capture_copy(uint16_t port, uint16_t queue,
                                                   const struct rte_mbuf *packet,
                                                   struct rte_mempool *pool,
                                                   enum rte_pcapng_direction direction)
{
#if DPDK_AT_LEAST(23, 11)
    return rte_pcapng_copy(port, queue, packet, pool, UINT32_MAX, direction, NULL);
#elif DPDK_AT_LEAST(23, 3)
    return rte_pcapng_copy(port, queue, packet, pool, UINT32_MAX, rte_rdtsc(), direction, NULL);
#else
    return rte_pcapng_copy(port, queue, packet, pool, UINT32_MAX, rte_rdtsc(), direction);
#endif
}
