/* The part of `linewarp check` that runs the start of a model, to say what more cores can give.
 * sim/plan/parallelism.h measures; this bounds the time that takes, since a check must be quick,
 * and puts the outcome into words and JSON. */
#pragma once

#include "sim/simulation.h"

/* Takes about two seconds at most, unless a single handler takes longer. */
json_t *parallelism_describe(const struct plan *plan);
/* From the middle of a line; further lines begin with `indent`. */
void parallelism_print(const json_t *parallelism, const struct scenario *scenario,
                       const char *indent);
