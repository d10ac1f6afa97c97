#include "sim/setup/loader.h"

/* One row for each sim/models/NAME.c or sim/models/NAME/. */
#define BUNDLED_MODELS(ROW) \
    ROW(phold)              \
    ROW(circuit)            \
    ROW(queueing)           \
    ROW(network)            \
    ROW(office)             \
    ROW(stream)             \
    ROW(datacenter)         \
    /* end of the table */

#define DECLARE(name) extern const lw_model bundled_##name;
#define ADDRESS(name) &bundled_##name,

BUNDLED_MODELS(DECLARE)
const lw_model *const bundled_models[] = {BUNDLED_MODELS(ADDRESS) NULL};
