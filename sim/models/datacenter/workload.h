/* The flows to simulate, and the triggers that start some of them. They come from one of htsim's
 * connection matrices (.cm) or from a pattern, and the rest of the model cannot tell which. */
#pragma once

#include "../common/parse.h"

#include <linewarp/model.h>

#define NONE UINT32_MAX
#define MOST_FLOWS (1 << 25) /* and triggers */
#define MOST_FLOW_BYTES 0x1p40
#define LATEST_START 1e5 /* seconds */

struct flow {
    uint64_t bytes;
    double start; /* in seconds, if no trigger starts it */
    uint32_t from, to;
    uint32_t id;                   /* in the results */
    uint32_t started_by;           /* a trigger, or NONE */
    uint32_t on_sent, on_received; /* triggers that it activates, or NONE */
    /* Filled in by hosts_set_up(). */
    uint32_t next_waiting; /* for the same trigger, or for its time at the same host; or NONE */
    uint32_t sender_slot, receiver_slot;
};

/* A barrier starts all its flows at the activation that completes its count; a one-shot trigger is
 * a barrier with a count of 1. A multishot trigger starts one more flow at each activation. */
struct trigger {
    uint32_t count; /* 0: multishot */
    /* Filled in by hosts_set_up(). */
    uint32_t first_waiting; /* a flow, or NONE */
    uint32_t slot;          /* at the host that this flow starts from */
};

struct workload {
    struct flow *flows;
    struct trigger *triggers;
    uint32_t hosts, flow_count, trigger_count;
    /* In a file, the first line with each, or 0. */
    uint32_t hosts_line, priority_line, bare_start_line;
};

/* matrix.c. A start time with no unit counts `start_unit` seconds. Whatever this returns, the
 * workload must be freed. */
bool matrix_parse(struct span text, double start_unit, struct workload *workload,
                  struct parse_error *error);
void workload_free(struct workload *workload);

/* patterns.c */
extern const lw_param pattern_fields[];
/* `pattern` has been checked against pattern_fields. */
void pattern_generate(lw_setup *model, const lw_value *pattern, uint32_t usual_hosts,
                      struct workload *workload);
