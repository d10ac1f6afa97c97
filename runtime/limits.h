/* The limits of this process, as `ulimit` sets them. Shared clusters often set them low, and DPDK
 * and the kernel then fail in ways that do not name them. So a run makes do with what it has, and
 * where that cannot be enough it says so first, with a value that will do. */
#pragma once

#include "base/scenario.h"

/* Raises the soft limit on descriptors as far as it goes, and fails if `needed` are still too many.
 */
bool limits_allow_descriptors(uint32_t needed, struct error *error);
/* Before workers are made, and after DPDK has taken its memory. Under `ulimit -v` it shrinks the
 * address space that each of them reserves. */
bool limits_divide_address_space(const struct scenario *scenario, uint32_t workers,
                                 struct error *error);
