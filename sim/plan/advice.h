/* Suggests which protocol to try first, for `linewarp check`. It is a rule of thumb: what decides
 * is how many events fall within a lookahead, and before a run only the number of LPs is known. */
#pragma once

#include "sim/sync/protocol.h"

struct advice {
    enum protocol_kind protocol;
    const char *reason;
};

struct advice plan_advise(const struct plan *plan);
