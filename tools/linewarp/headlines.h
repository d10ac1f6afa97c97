/* Which of a model's results to show where there is room for only a few: on a plot or a terminal.
 * The choice goes by their names, so that it works for any model, and puts totals before the
 * figures of single flows or stations. The files always hold all of them. */
#pragma once

#include "base/common.h"

#include <jansson.h>

/* Puts the names that are worth showing first, least nested first, and returns how many they are.
 * Of a statistic's figures, those are the mean and the 99th percentile. */
size_t headlines_rank(const char **names, size_t count);
/* The same for the results that vary, over seeds or other keys, among the `results` of a
 * sweep.json. The caller frees the list, and its names stay the sweep's. */
const char **headlines_of_sweep(const json_t *sweep, size_t *count);
