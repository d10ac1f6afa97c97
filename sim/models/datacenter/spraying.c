#include "spraying.h"

#include <linewarp/random.h>

#define MOST_PENALTY 15

static uint8_t next_in_turn(lw_lp *lp, struct spraying *spraying)
{
    if (spraying->turn == 0)
        spraying->order = (uint8_t)lw_random_below(lp, ENTROPY_VALUES);
    uint8_t entropy = spraying->turn ^ spraying->order;
    spraying->turn = (spraying->turn + 1) % ENTROPY_VALUES;
    return entropy;
}

uint8_t spraying_next(lw_lp *lp, struct spraying *spraying)
{
    if (spraying->recycled_count > 0) {
        spraying->recycled_count--;
        return spraying->recycled[spraying->first_recycled++ % ENTROPY_VALUES];
    }
    uint8_t entropy = next_in_turn(lp, spraying);
    if (spraying->penalties[entropy] == 0)
        return entropy;
    spraying->penalties[entropy]--; /* one for each packet, however many values it passes over */
    for (int tries = 0; tries < ENTROPY_VALUES; tries++) {
        entropy = next_in_turn(lp, spraying);
        if (spraying->penalties[entropy] == 0)
            break;
    }
    return entropy;
}

void spraying_report(struct spraying *spraying, uint8_t entropy, enum path_report report)
{
    if (report != PATH_CLEAR) {
        unsigned penalty = spraying->penalties[entropy] + report;
        spraying->penalties[entropy] = (uint8_t)(penalty < MOST_PENALTY ? penalty : MOST_PENALTY);
    } else if (spraying->recycled_count < ENTROPY_VALUES) {
        unsigned place = spraying->first_recycled + spraying->recycled_count++;
        spraying->recycled[place % ENTROPY_VALUES] = entropy;
    }
}
