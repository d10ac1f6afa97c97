#include "proto/membership.h"

#include <stdlib.h>

void membership_init(struct membership *membership, uint32_t worker_count, uint64_t site,
                     uint64_t started_at)
{
    *membership =
        (struct membership){.site = site | 1,
                            .started_at = started_at,
                            .leases = must_allocate(worker_count, sizeof *membership->leases),
                            .awaited_node = NO_NODE};
}

void membership_destroy(struct membership *membership)
{
    free(membership->leases);
}
