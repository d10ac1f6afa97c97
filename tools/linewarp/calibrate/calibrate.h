/* `linewarp calibrate`: measures what events and frames cost, so that the virtual cluster can
 * forecast a larger run. It times short runs of the real simulator on two cores of this machine, so
 * the costs include all that a real run pays. */
#pragma once

#include "base/scenario.h"
#include "tools/linewarp/console.h"

#define MOST_CALIBRATION_REPEATS 99

/* Times are in nanoseconds. */
struct layout_costs {
    double frame, byte, latency;
    double real_rate, forecast_rate; /* of the scenario itself, in events per second */
};

struct calibration {
    double event, step;
    struct layout_costs local, remote; /* two workers of one node, and two nodes */
    uint32_t mtu, megabits;            /* of the port; 0 if it has no line rate */
    double spread; /* the most by which one run took longer than its like, as a share */
};

enum exit_status calibrate(const struct scenario *scenario, uint32_t repeat,
                           struct calibration *calibration, struct error *error);
/* The scenario's `virtual` section, as a YAML map. The caller frees it. */
char *calibration_to_yaml(const struct calibration *calibration);
