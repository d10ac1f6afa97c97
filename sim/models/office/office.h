/* An office after Gimarc, "Distributed Simulation Using Hierarchical Rollback": a tree of
 * subsystems with equipment at its leaves, and paths along which information flows. Each piece of
 * equipment is an LP that works on one item at a time, in order of arrival. */
#pragma once

#include "../common/traffic.h"

#define NO_PATH UINT32_MAX

struct component {
    const char *name; /* with those of its subsystems: "sales/east/lan" */
    lw_time overhead, delay;
    uint64_t rate;       /* in bits per second; 0 if size does not matter to it */
    uint32_t first_path; /* that starts here, or NO_PATH */
    lw_stat busy; /* ticks of service; a level, to keep what the warm-up books for after it */
};

struct step {
    lw_id component;
    lw_time service;
};

struct path {
    const char *name;
    struct arrivals arrivals;
    struct step *steps;
    uint32_t step_count;
    uint32_t next_from_here; /* another path that starts at the same component, or NO_PATH */
    lw_stat started, response_time;
};

struct office {
    struct component *components;
    struct path *paths;
    uint32_t component_count, path_count;
    lw_time warmup, end;
    bool traces;
};

enum component_kind {
    WORKSTATION,
    LAN,
    FILE_SERVER,
    COMPONENT_KINDS
};

extern const lw_lp_type component_types[COMPONENT_KINDS];
