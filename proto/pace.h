/* How many frames a link keeps in flight, and how long it waits for an ACK.
 *
 * Rare losses say little about congestion, so each costs one frame of the window (Mathis,
 * "Relentless Congestion Control"). Frequent ones halve it, once per round trip. The time-out
 * follows Jacobson, "Congestion Avoidance and Control". */
#pragma once

#include "proto/frame.h"

#define PACE_FIRST_WINDOW 16
#define PACE_LEAST_WINDOW 2
#define PACE_FIRST_ROUND_TRIP (50 * MICROSECOND)
#define PACE_LONGEST_WAIT (100 * MILLISECOND)
#define PACE_LONG_QUEUE (200 * MICROSECOND)

#define LOSS_SCALE 65536
#define LOSS_MEMORY 128 /* frames */
#define LOSS_OF_CONGESTION (LOSS_SCALE / 25)

struct pace {
    uint32_t round_trip, deviation; /* smoothed, in ns */
    uint32_t least_round_trip;
    uint32_t window, growth; /* the window grows when `growth` has reached it */
    uint32_t loss;           /* the recent share of lost frames, of LOSS_SCALE */
    uint32_t halved_at;      /* a stamp: earlier frames belong to the larger window */
    bool measured, has_lost;
};

static inline struct pace pace_start(void)
{
    return (struct pace){.round_trip = PACE_FIRST_ROUND_TRIP,
                         .deviation = PACE_FIRST_ROUND_TRIP / 2,
                         .window = PACE_FIRST_WINDOW,
                         .halved_at = FIRST_NUMBER};
}

static inline uint64_t pace_patience(const struct pace *pace)
{
    return pace->round_trip + max_u64(4 * (uint64_t)pace->deviation, pace->round_trip / 4);
}

static inline void pace_measure(struct pace *pace, uint64_t elapsed)
{
    /* A peer that was off its core once must not slow down recovery for long. */
    uint64_t believable = 4 * pace_patience(pace) + PACE_FIRST_ROUND_TRIP;
    int32_t sample = (int32_t)min_u64(elapsed, min_u64(believable, PACE_LONGEST_WAIT));
    if (!pace->measured || (uint32_t)sample < pace->least_round_trip)
        pace->least_round_trip = (uint32_t)sample;
    if (UNLIKELY(!pace->measured)) {
        pace->measured = true;
        pace->round_trip = (uint32_t)sample;
        pace->deviation = (uint32_t)sample / 2;
        return;
    }
    int32_t error = sample - (int32_t)pace->round_trip;
    pace->round_trip += (uint32_t)(error / 8);
    pace->deviation += (uint32_t)(((error < 0 ? -error : error) - (int32_t)pace->deviation) / 4);
}

/* Round trips are steadily far longer than the path needs, so frames wait in a queue. A peer that
 * is off its core now and then makes them unsteady instead. */
static inline bool pace_meets_queue(const struct pace *pace)
{
    return pace->round_trip > (uint64_t)pace->least_round_trip + pace->deviation + PACE_LONG_QUEUE;
}

/* Only a window that is in use grows: nothing is known about a larger one. */
static inline void pace_arrived(struct pace *pace, bool window_in_use)
{
    pace->loss -= pace->loss / LOSS_MEMORY;
    if (!window_in_use || pace->window == WINDOW_LIMIT)
        return;
    if (!pace->has_lost || ++pace->growth >= pace->window) {
        pace->growth = 0;
        pace->window++;
    }
}

static inline void pace_lost(struct pace *pace, uint32_t stamp, uint32_t next_stamp)
{
    pace->has_lost = true;
    pace->loss += (LOSS_SCALE - pace->loss) / LOSS_MEMORY;
    if (stamp - pace->halved_at >= next_stamp - pace->halved_at)
        return;
    uint32_t window = pace->window - 1;
    if (pace->loss > LOSS_OF_CONGESTION) {
        window = pace->window / 2;
        pace->halved_at = next_stamp;
        pace->growth = 0;
    }
    pace->window = (uint32_t)max_u64(window, PACE_LEAST_WINDOW);
}
