/* What the example's federates share: joining, waiting for a grant, and flights. With that here,
 * each federate's own file shows only how it advances time. */
#ifndef MEMBER_H
#define MEMBER_H

#include <linewarp/federate.h>

#define MINUTE 60
#define HOUR 3600
#define FIRST_AIRPORT 2 /* among the federates */

struct flight {
    uint32_t to;   /* a federate */
    uint32_t legs; /* still to fly */
};

/* The first field of each federate's own struct, which is the context of its callbacks. */
struct member {
    lw_rti *rti;
    uint32_t self, airport_count;
    lw_time now, end;
    bool is_waiting;
    lw_handle wind, knots, flight, charter, return_flight, to, legs;
};

/* Ends the program if a call has failed. */
void check(struct member *member, lw_status status);
void member_join(struct member *member, lw_federate callbacks);
/* After its declarations: becomes regulating and constrained, and waits until all are. */
void member_start(struct member *member, lw_time lookahead);
/* Makes a request, and ticks until it is granted. */
void member_advance(struct member *member, lw_status (*request)(lw_rti *, lw_time), lw_time time);
void member_leave(struct member *member);

void send_flight(struct member *member, lw_handle kind, struct flight flight, lw_time time);
struct flight read_flight(const struct member *member, const lw_message *message);
uint32_t draw_below(uint64_t *random, uint32_t limit);

void run_weather(void);
void run_airline(void);
void run_airport(bool is_optimistic);

#endif
