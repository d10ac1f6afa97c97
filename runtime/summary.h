/* summary.json: what the workers reported, and what only the process around them knows. */
#pragma once

#include "runtime/node.h"

/* Completes the simulation's part of the summary, or stands in for it, and saves it. */
void summary_conclude(const struct run *run, struct run_result *result);

/* Puts the entries into the summary's `nodes`, in order, each in the place of any of its number. */
void summary_add_nodes(json_t *summary, const json_t *nodes);
json_t *summary_describe_hardware(void);

/* Makes `nodes` from what each worker has sent about its driver, over the run's own links. */
void summary_collect_nodes(json_t *summary);
/* Adds what only the process around the workers knows: the scenario, the versions and the date. */
void summary_describe_run(const struct run *run, json_t *summary);
