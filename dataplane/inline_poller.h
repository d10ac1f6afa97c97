/* Runs a worker on a thread that has other things to do, such as a federate's main loop. That
 * thread polls when it can, so it needs no second core. A background thread sleeps, and polls only
 * while the first is busy elsewhere, so that its peers keep hearing from it. Whoever touches the
 * machine holds the lock. */
#pragma once

#include "base/common.h"

struct inline_poller;

void inline_poller_lock(struct inline_poller *poller);
void inline_poller_unlock(struct inline_poller *poller);
/* Under the lock. Returns the time. A caller that only waits rests first, as an idle worker does.
 */
uint64_t inline_poller_poll(struct inline_poller *poller, bool is_waiting);
/* Unlocked, and before dataplane_close(). */
void inline_poller_stop(struct inline_poller *poller);
