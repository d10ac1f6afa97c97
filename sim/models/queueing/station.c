#include "queueing.h"

#include "../common/traffic.h"

#include <inttypes.h>
#include <math.h>

struct station_state {
    uint64_t busy_servers;
    lw_queue waiting; /* of customers */
};

struct customer {
    lw_time entered; /* the network */
    lw_time arrived; /* at this station */
};

struct message {
    uint64_t kind;
    lw_time since;
};

enum {
    ENTERS,   /* from outside; `since` is its number, where that matters */
    ARRIVES,  /* from a station; it has been in the network `since` */
    LEAVES,   /* the network, likewise */
    FINISHES, /* a server is free; its customer has been at the station `since` */
};

static void send_message(lw_lp *lp, lw_id to, lw_time delay, uint64_t kind, lw_time since)
{
    lw_send(lp, to, delay, &(struct message){kind, since}, sizeof(struct message));
}

/* A draw with a mean of 1. */
static double draw_factor(lw_lp *lp, const struct design *design)
{
    double variance = design->variation * design->variation;
    switch (design->distribution) {
    case EXPONENTIAL:
        return lw_random_exponential(lp, 1);
    case UNIFORM:
        return lw_random_uniform(lp, 0, 2);
    case GAMMA:
        return lw_random_gamma(lp, 1 / variance, variance);
    case LOGNORMAL: {
        double sigma_squared = lw_log(1 + variance);
        return lw_random_lognormal(lp, -sigma_squared / 2, lw_sqrt(sigma_squared));
    }
    case CONSTANT:
        break;
    }
    return 1;
}

/* The customer is sent on as its service starts, which makes the least service time lookahead. */
static void serve(lw_lp *lp, const struct queueing *network, const struct station *station,
                  struct customer customer)
{
    const struct design *design = station->design;
    lw_time service =
        time_add(design->least_service, lw_ticks(design->extra_service * draw_factor(lp, design)));
    send_message(lp, lw_self(lp), service, FINISHES, customer.arrived);

    double draw = lw_random_unit(lp);
    for (uint32_t i = 0; i < station->route_count; i++)
        if (draw < station->routes[i].below) {
            send_message(lp, station->routes[i].to, time_add(service, network->travel), ARRIVES,
                         customer.entered);
            return;
        }
    send_message(lp, lw_self(lp), service, LEAVES, customer.entered);
}

static void admit(lw_lp *lp, struct station_state *state, lw_time entered)
{
    const struct queueing *network = lw_shared(lp);
    const struct station *station = &network->stations[lw_self(lp)];
    struct customer customer = {entered, lw_now(lp)};
    if (state->busy_servers < station->design->servers) {
        state->busy_servers++;
        lw_change_level(lp, station->design->busy, 1);
        serve(lp, network, station, customer);
    } else {
        lw_queue_push(lp, &state->waiting, &customer, sizeof customer);
        lw_change_level(lp, station->design->waiting, 1);
    }
}

static void finish_service(lw_lp *lp, struct station_state *state, lw_time response_time)
{
    const struct queueing *network = lw_shared(lp);
    const struct station *station = &network->stations[lw_self(lp)];
    lw_observe(lp, station->design->response_time, (double)response_time);
    if (network->traces)
        lw_print(lp, "%" PRIu64 " station %" PRIu64 " served a customer in %" PRIu64 "\n",
                 lw_now(lp), lw_self(lp), response_time);
    struct customer next;
    if (lw_queue_pop(lp, &state->waiting, &next, sizeof next)) {
        lw_change_level(lp, station->design->waiting, -1);
        serve(lp, network, station, next);
    } else {
        state->busy_servers--;
        lw_change_level(lp, station->design->busy, -1);
    }
}

/* From arrival `number` - 1 to the next. The fractions of a tick are carried, so they never add up.
 */
static lw_time regular_gap(double mean, uint64_t number)
{
    lw_time whole = lw_ticks(floor(mean));
    double fraction = mean - floor(mean);
    return time_add(whole, lw_ticks(fraction * (double)number) -
                               lw_ticks(fraction * (double)(number - 1)));
}

static void await_newcomer(lw_lp *lp, const struct design *design, uint64_t number)
{
    if (number >= design->arrival_count)
        return;
    lw_time delay = number ? 0 : design->arrivals_start;
    if (!design->arrivals_are_regular)
        delay = time_add(delay, lw_ticks(lw_random_exponential(lp, design->arrival_gap)));
    else if (number)
        delay = regular_gap(design->arrival_gap, number);
    bool is_numbered = design->arrivals_are_regular || design->arrival_count != LW_NEVER;
    send_message(lp, lw_self(lp), delay, ENTERS, is_numbered ? number : 0);
}

static void handle(lw_lp *lp, void *state, const lw_event *event)
{
    const struct queueing *network = lw_shared(lp);
    const struct message *message = event->data;
    switch (message->kind) {
    case ENTERS:
        lw_count(lp, network->arrived, 1);
        admit(lp, state, event->time);
        await_newcomer(lp, network->stations[lw_self(lp)].design, message->since + 1);
        break;
    case ARRIVES:
        admit(lp, state, message->since);
        break;
    case LEAVES:
        lw_observe(lp, network->response_time, (double)(event->time - message->since));
        break;
    default:
        finish_service(lp, state, event->time - message->since);
    }
}

static void start(lw_lp *lp, void *state)
{
    const struct queueing *network = lw_shared(lp);
    const struct design *design = network->stations[lw_self(lp)].design;
    for (uint64_t i = 0; i < design->customers; i++)
        admit(lp, state, 0);
    if (design->arrival_gap > 0)
        await_newcomer(lp, design, 0);
}

const lw_lp_type station_type = {
    .name = "station", .state_size = sizeof(struct station_state), .init = start, .handle = handle};
