/* How a run, or one process of it, ended. It is a plain value that also travels as JSON, because
 * most results are made in one process and read in another. */
#pragma once

#include "base/error.h"

#include <jansson.h>

enum exit_status {
    STATUS_DONE = 0,
    STATUS_FAILED = 1,
    STATUS_BAD_INPUT = 2,
    STATUS_INTERRUPTED = 130,
};

#define TIME_TO_LEAVE (5 * SECOND)

struct run_result {
    enum exit_status status;
    struct error error; /* not printed yet */
    json_t *summary;    /* the caller's; NULL if the run never began, or if node 0 is elsewhere */
    bool is_saved;      /* the summary is in the --out folder */
    /* Workers would not end, and still use the scenario. The process has to exit. */
    bool is_abandoned;
    bool has_died;    /* a launched node gave no answer, so this is its launcher's account */
    bool is_leader;   /* it is the node that writes the results */
    bool is_left_out; /* the others may have gone on without it */
    /* Of a launched node: the run cannot go on, and the others get so long to end by themselves. */
    bool ends_launch;
    uint64_t grace_ns;
};

/* Takes over the summary. */
json_t *run_result_to_json(struct run_result result);
struct run_result run_result_from_json(const json_t *json);
