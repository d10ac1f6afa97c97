/* Which LPs to move, so that all workers are equally busy.
 *
 * A worker that is busier than the mean gives its surplus to those that are less busy, first to
 * those that it sends most to. It gives the LPs that are nearest to the receiver's, by the model's
 * connections or else by id, so that few LPs move and little traffic comes to cross. Load is time
 * and not events, so a slow server sheds LPs as a busy one does. */
#pragma once

#include "sim/replan/load.h"

/* Each LP's new worker among the first `workers`, or NULL if no move would help. The caller frees
 * it. `loads` has one for each worker. */
uint32_t *rebalance(const struct layout *layout, const struct load *loads, uint32_t workers);
