/* An airport with one runway, which lands aircraft more slowly in a wind and sends them on.
 * get_state, set_state and one call are all that it takes to make it optimistic. */
#include "member.h"

#include <inttypes.h>
#include <string.h>

#define STACK_LIMIT 64
#define SHORTEST_FLIGHT MINUTE
#define DAY (24 * HOUR)

struct airport {
    struct member member;
    uint64_t random;
    lw_object wind;
    struct flight stack[STACK_LIMIT]; /* circling; the first is landing */
    uint32_t circling, landings;
    lw_time runway_free_at, next_report_at;
    uint64_t runway_time;
};

static size_t get_state(void *context, void *buffer, size_t capacity)
{
    if (capacity >= sizeof(struct airport))
        memcpy(buffer, context, sizeof(struct airport));
    return sizeof(struct airport);
}

static void set_state(void *context, const void *buffer, size_t size)
{
    memcpy(context, buffer, size);
}

static void discover_wind(void *context, const lw_message *message)
{
    ((struct airport *)context)->wind = message->object;
}

/* It subscribes to Flight, and so gets every Charter too. */
static void receive_flight(void *context, const lw_message *message)
{
    struct airport *airport = context;
    struct flight flight = read_flight(&airport->member, message);
    if (flight.to == airport->member.self && airport->circling < STACK_LIMIT)
        airport->stack[airport->circling++] = flight;
}

static void start_landing(struct airport *airport)
{
    struct member *member = &airport->member;
    const uint32_t *knots =
        lw_rti_get_attribute_value(member->rti, airport->wind, member->knots, NULL);
    lw_time duration = MINUTE + (knots ? 4 * *knots : 0);
    airport->runway_free_at = member->now + duration;
    airport->runway_time += duration;
}

static void finish_landing(struct airport *airport)
{
    struct member *member = &airport->member;
    struct flight flight = airport->stack[0];
    memmove(airport->stack, airport->stack + 1, --airport->circling * sizeof flight);
    airport->landings++;
    airport->runway_free_at = LW_FOREVER;

    uint32_t hop = 1 + draw_below(&airport->random, member->airport_count - 1);
    flight.to = FIRST_AIRPORT + (member->self - FIRST_AIRPORT + hop) % member->airport_count;
    if (--flight.legs == 0)
        flight.to = UINT32_MAX;
    send_flight(member, flight.legs > 0 ? member->flight : member->return_flight, flight,
                member->now + SHORTEST_FLIGHT + draw_below(&airport->random, HOUR));
}

static void report(struct airport *airport)
{
    struct member *member = &airport->member;
    check(member,
          lw_rti_print(member->rti, "%s: by day %" PRIu64 ", %u landings took %" PRIu64 " s\n",
                       lw_rti_get_federate_name(member->rti, member->self), member->now / DAY,
                       airport->landings, airport->runway_time));
    airport->next_report_at += DAY;
}

void run_airport(bool is_optimistic)
{
    struct airport airport = {.runway_free_at = LW_FOREVER, .next_report_at = DAY};
    struct member *member = &airport.member;
    member_join(member, (lw_federate){.discover_object_instance = discover_wind,
                                      .receive_interaction = receive_flight,
                                      .get_state = get_state,
                                      .set_state = set_state});
    lw_rti *rti = member->rti;
    check(member, lw_rti_subscribe_object_class_attributes(rti, member->wind, &member->knots, 1));
    check(member, lw_rti_subscribe_interaction_class(rti, member->flight));
    check(member, lw_rti_publish_interaction_class(rti, member->flight));
    check(member, lw_rti_publish_interaction_class(rti, member->return_flight));
    member_start(member, SHORTEST_FLIGHT);
    if (is_optimistic)
        check(member, lw_rti_enable_rollback_manager(rti, member->end));

    airport.random = lw_rti_get_seed(rti) + member->self;
    while (member->now < member->end) {
        lw_time next = airport.runway_free_at;
        member_advance(member, lw_rti_next_event_request,
                       next < airport.next_report_at ? next : airport.next_report_at);
        if (member->now == airport.runway_free_at)
            finish_landing(&airport);
        if (airport.circling > 0 && airport.runway_free_at == LW_FOREVER)
            start_landing(&airport);
        if (member->now == airport.next_report_at)
            report(&airport);
    }
    member_leave(member);
}
