/* An event-driven, conservative federate: it charters each aircraft again when it returns. */
#include "member.h"

#define FLEET 24
#define SERVICING (20 * MINUTE)

struct airline {
    struct member member;
    uint64_t random;
    uint32_t returned, tours;
};

static void receive_return(void *context, const lw_message *message)
{
    (void)message;
    ((struct airline *)context)->returned++;
}

static void charter(struct airline *airline)
{
    struct member *member = &airline->member;
    struct flight flight;
    flight.to = FIRST_AIRPORT + draw_below(&airline->random, member->airport_count);
    flight.legs = 2 + draw_below(&airline->random, 10);
    send_flight(member, member->charter, flight,
                member->now + SERVICING + draw_below(&airline->random, HOUR));
}

void run_airline(void)
{
    struct airline airline = {.returned = FLEET};
    struct member *member = &airline.member;
    member_join(member, (lw_federate){.receive_interaction = receive_return});
    check(member, lw_rti_publish_interaction_class(member->rti, member->charter));
    check(member, lw_rti_subscribe_interaction_class(member->rti, member->return_flight));
    member_start(member, SERVICING);

    airline.random = lw_rti_get_seed(member->rti) + 1;
    while (member->now < member->end) {
        for (; airline.returned > 0; airline.returned--, airline.tours++)
            charter(&airline);
        member_advance(member, lw_rti_next_event_request, member->end);
    }
    check(member, lw_rti_print(member->rti, "airline: %u tours\n", airline.tours));
    member_leave(member);
}
