/* Times are whole ticks, but 64 bytes at 100 Gbps take 5.12 ns. Set-up notes each time that it
 * rounds, and the user hears of the worst if it is off by more than 1%. */
#pragma once

#include <linewarp/model.h>

/* Starts zeroed. */
struct rounding {
    double exact, rounded; /* the worst, in ticks */
    double shortest;       /* of the exact times that are noticeably off */
    char what[200];        /* the worst, in words */
};

/* `format` names the time, as in "the service time of 'cpu'". */
void rounding_note(struct rounding *rounding, double exact_ticks, double rounded_ticks,
                   const char *format, ...) LW_PRINTF(4, 5);
/* The mean of an exponential time, each draw of which goes to the nearest tick. */
double rounded_exponential_mean(double mean_ticks);
/* Says by how much the worst is off, and names a tick that will do for all. */
void rounding_warn(lw_setup *model, const struct rounding *rounding);
