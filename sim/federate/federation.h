/* What all federates of a scenario agree on before they meet: their names, their tree and the
 * classes. Each works it out from the scenario, so there is no server to ask. Federate i is node
 * i. */
#pragma once

#include "base/scenario.h"
#include "sim/federate/fed.h"

#define FEDERATE_LIMIT 64 /* a set of federates is one word */

struct federation {
    const struct scenario *scenario;
    struct fed fed;
    uint32_t count;
    uint32_t parents[FEDERATE_LIMIT];
    uint64_t fingerprint; /* of the names */
};

/* Destroy `federation` even after a failure. */
lw_status federation_init(struct federation *federation, const struct scenario *scenario,
                          struct error *error);
void federation_destroy(struct federation *federation);
/* For federates that are processes. */
bool federation_check_port(const struct federation *federation, struct error *error);

/* Its key is the federate's name, and its value the command that starts it. */
static inline const struct value *federation_entry(const struct federation *federation,
                                                   uint32_t federate)
{
    return &federation->scenario->federation.federates->items[federate];
}
