/* A time-stepped federate: it sets the wind for each half hour. */
#include "member.h"

#define STEP (30 * MINUTE)

void run_weather(void)
{
    struct member member = {0};
    member_join(&member, (lw_federate){0});
    lw_rti *rti = member.rti;
    check(&member, lw_rti_publish_object_class(rti, member.wind, &member.knots, 1));
    member_start(&member, STEP);

    lw_object wind;
    check(&member, lw_rti_register_object_instance(rti, member.wind, "wind", &wind));
    uint64_t random = lw_rti_get_seed(rti);
    uint32_t knots = 10, strongest = 0;
    while (member.now < member.end) {
        knots = (3 * knots + draw_below(&random, 60)) / 4;
        strongest = knots > strongest ? knots : strongest;
        lw_handle_value value = {member.knots, &knots, sizeof knots};
        check(&member,
              lw_rti_update_attribute_values(rti, wind, &value, 1, member.now + STEP, NULL, NULL));
        member_advance(&member, lw_rti_time_advance_request, member.now + STEP);
    }
    check(&member, lw_rti_print(rti, "weather: the wind reached %u knots\n", strongest));
    member_leave(&member);
}
