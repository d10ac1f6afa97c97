#include "member.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void check(struct member *member, lw_status status)
{
    if (status == LW_OK)
        return;
    fprintf(stderr, "%s\n", lw_rti_error(member->rti));
    lw_rti_close(member->rti);
    exit(1);
}

static void granted(void *context, lw_time time)
{
    struct member *member = context;
    member->now = time;
    member->is_waiting = false;
}

static void synchronized(void *context, const char *label)
{
    (void)label;
    ((struct member *)context)->is_waiting = false;
}

static void wait_for(struct member *member, lw_status request)
{
    check(member, request);
    for (member->is_waiting = true; member->is_waiting;)
        check(member, lw_rti_tick(member->rti, LW_FOREVER));
}

void member_join(struct member *member, lw_federate callbacks)
{
    callbacks.context = member;
    callbacks.time_advance_grant = granted;
    callbacks.time_regulation_enabled = callbacks.time_constrained_enabled = granted;
    callbacks.federation_synchronized = synchronized;
    check(member, lw_rti_join_federation_execution(&member->rti, &callbacks));

    lw_rti *rti = member->rti;
    member->self = lw_rti_get_federate_handle(rti);
    member->end = lw_rti_get_end_time(rti);
    while (lw_rti_get_federate_name(rti, FIRST_AIRPORT + member->airport_count))
        member->airport_count++;
    member->wind = lw_rti_get_object_class_handle(rti, "Wind");
    member->knots = lw_rti_get_attribute_handle(rti, member->wind, "knots");
    member->flight = lw_rti_get_interaction_class_handle(rti, "Flight");
    member->charter = lw_rti_get_interaction_class_handle(rti, "Flight.Charter");
    member->return_flight = lw_rti_get_interaction_class_handle(rti, "Flight.Return");
    member->to = lw_rti_get_parameter_handle(rti, member->flight, "to");
    member->legs = lw_rti_get_parameter_handle(rti, member->flight, "legs");
}

void member_start(struct member *member, lw_time lookahead)
{
    lw_rti *rti = member->rti;
    wait_for(member, lw_rti_enable_time_constrained(rti));
    wait_for(member, lw_rti_enable_time_regulation(rti, 0, lookahead));
    check(member, lw_rti_register_federation_synchronization_point(rti, "ready", NULL));
    wait_for(member, lw_rti_synchronization_point_achieved(rti, "ready"));
}

void member_advance(struct member *member, lw_status (*request)(lw_rti *, lw_time), lw_time time)
{
    wait_for(member, request(member->rti, time < member->end ? time : member->end));
}

void member_leave(struct member *member)
{
    lw_rti *rti = member->rti;
    uint64_t rollbacks = lw_rti_get_counter(rti, "rollbacks");
    if (rollbacks > 0 && getenv("LINEWARP_FEDERATE"))
        fprintf(stderr, "%s was rolled back %" PRIu64 " times, and retracted %" PRIu64 " flights\n",
                lw_rti_get_federate_name(rti, member->self), rollbacks,
                lw_rti_get_counter(rti, "retractions_sent"));
    check(member, lw_rti_resign_federation_execution(rti, LW_DELETE_OBJECTS));
    if (lw_rti_close(rti) != LW_OK)
        exit(1);
}

void send_flight(struct member *member, lw_handle kind, struct flight flight, lw_time time)
{
    lw_handle_value values[] = {{member->to, &flight.to, sizeof flight.to},
                                {member->legs, &flight.legs, sizeof flight.legs}};
    check(member, lw_rti_send_interaction(member->rti, kind, values, 2, time, NULL, NULL));
}

struct flight read_flight(const struct member *member, const lw_message *message)
{
    struct flight flight = {0};
    for (size_t i = 0; i < message->value_count; i++)
        memcpy(message->values[i].handle == member->to ? &flight.to : &flight.legs,
               message->values[i].data, sizeof(uint32_t));
    return flight;
}

/* Knuth's linear congruential generator. */
uint32_t draw_below(uint64_t *random, uint32_t limit)
{
    *random = *random * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
    return (uint32_t)(*random >> 33) % limit;
}
