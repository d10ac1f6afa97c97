/* Picks a path for each packet of a flow, by giving it one of 64 entropy values that the switches
 * hash. A value whose packet came through unmarked is used again, after Bonato et al., "REPS:
 * Recycled Entropy Packet Spraying". When there is none, the values take turns, and one that has
 * met congestion sits out for a while. Starts zeroed. */
#pragma once

#include <linewarp/lp.h>

#define ENTROPY_VALUES 64

struct spraying {
    uint8_t first_recycled, recycled_count;
    uint8_t turn, order; /* a round tries each turn ^ order */
    uint8_t recycled[ENTROPY_VALUES];
    uint8_t penalties[ENTROPY_VALUES];
};

/* What became of a packet. Each is the penalty for its entropy value. */
enum path_report {
    PATH_CLEAR = 0,
    PATH_MARKED = 1,
    PATH_TRIMMED = 4,
};

uint8_t spraying_next(lw_lp *lp, struct spraying *spraying);
void spraying_report(struct spraying *spraying, uint8_t entropy, enum path_report report);
