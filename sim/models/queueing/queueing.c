/* The queueing model's set-up and results. */
#include "queueing.h"

#include "../common/array.h"
#include "../common/names.h"
#include "../common/rounding.h"
#include "../common/traffic.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define STATION_LIMIT (1 << 24)

enum shape {
    RING,
    TORUS,
    HYPERCUBE
};

static const char *const shapes[] = {"ring", "torus", "hypercube", NULL};
static const char *const distributions[] = {"exponential", "constant",  "uniform",
                                            "gamma",       "lognormal", NULL};

static const lw_param chance = LW_PARAM(LW_NUMBER, "chance", NULL, "of going there", .most = 1);

static const lw_param station_fields[] = {
    LW_PARAM(LW_MAP, "routing", NULL, "the chance of each next station; the rest leave",
             .each = &chance),
    LW_PARAM(LW_INTEGER, "servers", "1", "how many customers it serves at once", .least = 1,
             .may_be_unlimited = true),
    LW_PARAM(LW_SECONDS, "service", NULL, "the mean service time", .required = true),
    LW_PARAM(LW_DURATION, "least_service", "0s", "the fixed part of the service time"),
    LW_PARAM(LW_CHOICE, "distribution", "exponential", "of the rest of the service time",
             .choices = distributions),
    LW_PARAM(LW_NUMBER, "variation", "1", "deviation over mean, for gamma and lognormal",
             .least = 0.001, .most = 100),
    LW_PARAM(LW_SECONDS, "arrival_every", NULL, "the mean time between arrivals from outside"),
    LW_PARAM(LW_SECONDS, "every", NULL, "the same, as the other models name it"),
    LW_PARAM(LW_CHOICE, "arrivals", "poisson", "how they are spaced", .choices = arrival_kinds),
    LW_PARAM(LW_DURATION, "start", NULL, "when they begin; by default at once"),
    LW_PARAM(LW_INTEGER, "count", NULL, "how many arrive; by default no limit", .least = 1,
             .may_be_unlimited = true),
    LW_PARAM(LW_INTEGER, "customers", "0", "how many it starts with", .most = 1e8),
    LW_END_PARAMS,
};

static const lw_param listed_station =
    LW_PARAM(LW_MAP, "station", NULL, "a station", .fields = station_fields);

static const lw_param params[] = {
    LW_PARAM(LW_MAP, "stations", NULL, "the stations, by name", .each = &listed_station),
    LW_PARAM(LW_CHOICE, "shape", NULL, "or else a generated network", .choices = shapes),
    LW_PARAM(LW_INTEGER, "size", "64", "the shape's number of stations", .least = 1,
             .most = STATION_LIMIT),
    /* The shape does the routing, so this table starts after that field. */
    LW_PARAM(LW_MAP, "station", NULL, "each of the shape's stations", .fields = station_fields + 1),
    LW_PARAM(LW_NUMBER, "leave", "0", "the chance of leaving the shape after a service", .most = 1),
    LW_PARAM(LW_DURATION, "travel", "0s", "the time from one station to the next"),
    LW_PARAM(LW_BOOLEAN, "trace", "false", "print a line for each service"),
    LW_END_PARAMS,
};

static double read_mean(lw_setup *model, const lw_value *value)
{
    double ticks = lw_as_seconds(model, value) / lw_tick_seconds(model);
    if (value && ticks < 0.999)
        lw_refuse_value(model, value, "%s must be at least one tick", lw_key(value));
    return ticks;
}

static void read_arrivals(lw_setup *model, const lw_value *station, struct design *design)
{
    const lw_value *every = lw_field(station, "every"), *gap = lw_field(station, "arrival_every");
    if (every && gap)
        lw_refuse_value(model, every, "every and arrival_every are the same: give one");
    design->arrival_gap = read_mean(model, gap ? gap : every);
    design->arrivals_are_regular = lw_as_choice(model, lw_field(station, "arrivals")) == 0;
    design->arrivals_start = lw_as_duration(model, lw_field(station, "start"));
    design->arrival_count = arrivals_count(model, station, NULL);
    /* The division by the tick must not leave a fraction that the user never wrote. */
    double whole = round(design->arrival_gap);
    if (design->arrivals_are_regular && fabs(design->arrival_gap - whole) < 1e-15 * whole)
        design->arrival_gap = whole;
    static const char *const keys[] = {"arrivals", "start", "count"};
    for (size_t i = 0; !every && !gap && i < sizeof keys / sizeof *keys; i++)
        if (lw_is_given(lw_field(station, keys[i])))
            lw_refuse_value(model, lw_field(station, keys[i]), "%s needs arrival_every", keys[i]);
}

static struct design read_design(lw_setup *model, const lw_value *station, const char *name)
{
    struct design design = {
        .name = name,
        .servers = (uint64_t)lw_as_int(model, lw_field(station, "servers")),
        .customers = (uint64_t)lw_as_int(model, lw_field(station, "customers")),
        .distribution = lw_as_choice(model, lw_field(station, "distribution")),
        .least_service = lw_as_duration(model, lw_field(station, "least_service")),
        .variation = lw_as_number(model, lw_field(station, "variation")),
    };
    read_arrivals(model, station, &design);
    double service = design.service = read_mean(model, lw_field(station, "service"));
    if (lw_ticks(service) < design.least_service)
        lw_refuse_value(model, lw_field(station, "least_service"),
                        "service includes least_service, so it cannot be less");
    if (design.distribution == CONSTANT)
        design.least_service = lw_ticks(service);
    else
        design.extra_service = service - (double)design.least_service;
    if (design.distribution < GAMMA && lw_is_given(lw_field(station, "variation")))
        lw_refuse_value(model, lw_field(station, "variation"),
                        "variation needs a distribution of gamma or lognormal");

    design.busy = lw_hide(model, lw_add_level(model, "stations/%s/busy", name));
    design.waiting = lw_hide(model, lw_add_level(model, "stations/%s/waiting", name));
    design.response_time = lw_add_histogram(model, "stations/%s/response_time", name);
    lw_scale(model, design.response_time, lw_tick_seconds(model));
    return design;
}

static void read_routing(lw_setup *model, const lw_value *routing, const struct names *names,
                         struct station *station)
{
    const double rounding = 1e-9;
    size_t count = lw_item_count(routing);
    struct route *routes = lw_setup_alloc(model, count, sizeof *routes);
    double sum = 0;
    for (size_t i = 0; i < count; i++) {
        const lw_value *item = lw_item(routing, i);
        sum += lw_as_number(model, item);
        routes[i] = (struct route){sum > 1 - rounding ? 1 : sum, names_find(names, lw_key(item))};
        if (routes[i].to == NO_NAME)
            lw_refuse_value(model, item, "there is no station named '%s'", lw_key(item));
    }
    if (sum > 1 + rounding)
        lw_refuse_value(model, routing, "these chances add up to %.10g, which is more than 1", sum);
    if (sum > 0.985 && sum <= 1 - rounding)
        lw_note(model, "the routing of '%s' adds up to %.10g; the rest of its customers leave",
                station->design->name, sum);
    station->routes = routes;
    station->route_count = (uint32_t)count;
}

static void allocate(lw_setup *model, struct queueing *network, size_t designs, size_t stations)
{
    network->designs = lw_setup_alloc(model, designs, sizeof *network->designs);
    network->stations = lw_setup_alloc(model, stations, sizeof *network->stations);
    network->design_count = (uint32_t)designs;
    network->station_count = (uint32_t)stations;
}

static void read_stations(lw_setup *model, struct queueing *network, const lw_value *stations)
{
    static const char *const shape_keys[] = {"shape", "size", "station", "leave"};
    for (size_t i = 0; i < sizeof shape_keys / sizeof *shape_keys; i++)
        if (lw_is_given(lw_param_value(model, shape_keys[i])))
            lw_refuse_value(model, lw_param_value(model, shape_keys[i]),
                            "%s is for a generated network, but this one lists its stations",
                            shape_keys[i]);
    size_t count = lw_item_count(stations);
    allocate(model, network, count, count);
    struct names names = {0};
    for (size_t i = 0; i < count; i++) {
        const char *name = lw_key(lw_item(stations, i));
        names_add(&names, name, strlen(name));
        network->designs[i] = read_design(model, lw_item(stations, i), name);
        network->stations[i].design = &network->designs[i];
    }
    for (size_t i = 0; i < count; i++)
        read_routing(model, lw_field(lw_item(stations, i), "routing"), &names,
                     &network->stations[i]);
    names_free(&names);
}

/* A ring is a torus of one row. Its stations use only the first two of the four directions. */
static uint32_t neighbour(enum shape shape, uint32_t size, uint32_t width, uint32_t station,
                          uint32_t direction)
{
    if (shape == HYPERCUBE)
        return station ^ UINT32_C(1) << direction;
    if (direction >= 2)
        return (station + (direction == 2 ? width : size - width)) % size;
    return station / width * width + (station + (direction == 0 ? 1 : width - 1)) % width;
}

static void generate_shape(lw_setup *model, struct queueing *network)
{
    enum shape shape = lw_param_choice(model, "shape");
    uint32_t size = (uint32_t)lw_param_int(model, "size");
    uint32_t width = shape == TORUS ? (uint32_t)lw_sqrt(size) : size;
    if ((shape == TORUS && width * width != size) ||
        (shape == HYPERCUBE && (size < 2 || (size & (size - 1))))) {
        lw_refuse_value(model, lw_param_value(model, "size"), "the size of a %s is %s, not %u",
                        shapes[shape], shape == TORUS ? "a square" : "a power of two, from 2",
                        size);
        return;
    }
    uint32_t degree = shape == RING ? 2 : shape == TORUS ? 4 : (uint32_t)__builtin_ctz(size);
    double stay = 1 - lw_param_number(model, "leave");
    allocate(model, network, 1, size);
    network->designs[0] = read_design(model, lw_param_value(model, "station"), "all");
    struct route *routes = lw_setup_alloc(model, (size_t)size * degree, sizeof *routes);
    for (uint32_t station = 0; station < size; station++) {
        network->stations[station] = (struct station){network->designs, routes, degree};
        for (uint32_t i = 0; i < degree; i++)
            *routes++ =
                (struct route){stay * (i + 1) / degree, neighbour(shape, size, width, station, i)};
    }
}

static void add_stations(lw_setup *model, const struct queueing *network)
{
    bool has_customers = false;
    for (uint32_t id = 0; id < network->station_count; id++) {
        const struct station *station = &network->stations[id];
        has_customers |= station->design->customers > 0 || station->design->arrival_gap > 0;
        for (uint32_t i = 0; i < station->route_count; i++)
            if (station->routes[i].to != id)
                lw_connect(model, id, station->routes[i].to,
                           time_add(station->design->least_service, network->travel));
    }
    if (!has_customers)
        lw_refuse(model, "the network stays empty: give a station customers or arrival_every");
    lw_add_lps(model, &station_type, network->station_count);
}

static void warn_of_rounding(lw_setup *model, const struct queueing *network)
{
    struct rounding rounding = {0};
    for (uint32_t i = 0; i < network->design_count; i++) {
        const struct design *design = &network->designs[i];
        if (design->distribution == CONSTANT || design->distribution == EXPONENTIAL)
            rounding_note(&rounding, design->service,
                          (double)design->least_service +
                              rounded_exponential_mean(design->extra_service),
                          "the mean service time of '%.60s'", design->name);
        if (!design->arrivals_are_regular)
            rounding_note(&rounding, design->arrival_gap,
                          rounded_exponential_mean(design->arrival_gap),
                          "the mean time between arrivals at '%.60s'", design->name);
    }
    rounding_warn(model, &rounding);
}

/* Whether only so many customers come, and each can leave from wherever it is. Passes go up and
 * down in turn, so that a chain of stations takes two. */
static bool drains(const struct queueing *network)
{
    for (uint32_t i = 0; i < network->design_count; i++)
        if (network->designs[i].arrival_gap > 0 && network->designs[i].arrival_count == LW_NEVER)
            return false;
    uint32_t count = network->station_count, left = count;
    bool *has_exit = array_new(count, sizeof *has_exit);
    for (uint32_t pass = 0, before = 0; left && left != before; pass++) {
        before = left;
        for (uint32_t i = 0; i < count; i++) {
            uint32_t id = pass % 2 ? i : count - 1 - i;
            const struct station *station = &network->stations[id];
            bool leads_out = false;
            double below = 0;
            for (uint32_t j = 0; j < station->route_count; j++) {
                leads_out |= station->routes[j].below > below && has_exit[station->routes[j].to];
                below = station->routes[j].below;
            }
            if (!has_exit[id] && (leads_out || below < 1)) {
                has_exit[id] = true;
                left--;
            }
        }
    }
    free(has_exit);
    return left == 0;
}

static void setup(lw_setup *model)
{
    struct queueing *network = lw_setup_alloc(model, 1, sizeof *network);
    lw_share(model, network, NULL);
    network->travel = lw_param_duration(model, "travel");
    network->traces = lw_param_bool(model, "trace");
    network->tick_seconds = lw_tick_seconds(model);
    network->arrived = lw_add_counter(model, "arrived");
    network->response_time =
        lw_scale(model, lw_add_histogram(model, "response_time"), network->tick_seconds);

    if (lw_param_value(model, "stations"))
        read_stations(model, network, lw_param_value(model, "stations"));
    else if (lw_param_value(model, "shape") && lw_param_value(model, "station"))
        generate_shape(model, network);
    else
        lw_refuse(model, "queueing needs either stations, or a shape and its station");
    if (lw_failed(model))
        return;
    add_stations(model, network);
    warn_of_rounding(model, network);
    if (lw_end_time(model) == LW_NEVER && !drains(network))
        lw_require_end(model);
}

static void report(lw_report *results, const void *shared)
{
    const struct queueing *network = shared;
    double seconds = (double)lw_report_duration(results) * network->tick_seconds;
    double copies = (double)network->station_count / network->design_count;
    lw_result_int(results, (int64_t)lw_figure(results, network->response_time, LW_COUNT),
                  "departed");
    for (uint32_t i = 0; i < network->design_count; i++) {
        const struct design *design = &network->designs[i];
        double busy = lw_figure(results, design->busy, LW_MEAN) / copies;
        double waiting = lw_figure(results, design->waiting, LW_MEAN) / copies;
        double served = lw_figure(results, design->response_time, LW_COUNT) / copies;
        lw_result_number(results,
                         design->servers == LW_UNLIMITED ? 0 : busy / (double)design->servers,
                         "stations/%s/utilisation", design->name);
        lw_result_number(results, waiting, "stations/%s/queue_length", design->name);
        lw_result_number(results, busy + waiting, "stations/%s/customers", design->name);
        lw_result_number(results, served / seconds, "stations/%s/throughput", design->name);
    }
}

LW_MODEL(.name = "queueing", .help = "open and closed networks of queues", .params = params,
         .setup = setup, .report = report, .report_interval = report);
