/* The `queueing` model: a network of first-come, first-served stations, each an LP, between which
 * customers travel as events. A station's parameters are shared data and not LP state, so a
 * rollback has little to save, and millions of equal stations need one copy. */
#pragma once

#include <linewarp/model.h>

enum distribution {
    EXPONENTIAL,
    CONSTANT,
    UNIFORM,
    GAMMA,
    LOGNORMAL
};

/* What a listed station has to itself, and all the stations of a generated shape share. */
struct design {
    const char *name;
    uint64_t servers, customers;
    double arrival_gap; /* the mean, in ticks; 0 if nobody arrives from outside */
    bool arrivals_are_regular;
    lw_time arrivals_start;
    uint64_t arrival_count; /* LW_NEVER: no limit */
    enum distribution distribution;
    double service; /* the mean, in ticks */
    lw_time least_service;
    double extra_service; /* the mean of the part beyond the least, in ticks */
    double variation;
    lw_stat busy, waiting, response_time;
};

struct route {
    double below; /* taken if a draw from [0, 1) is below this, and not below the one before */
    uint32_t to;
};

struct station {
    const struct design *design;
    const struct route *routes; /* a customer who takes none leaves the network */
    uint32_t route_count;
};

struct queueing {
    struct design *designs;
    struct station *stations;
    uint32_t design_count, station_count;
    lw_time travel;
    double tick_seconds;
    bool traces;
    lw_stat arrived, response_time;
};

extern const lw_lp_type station_type;
