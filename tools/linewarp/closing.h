/* The closing report: a run's summary told to a person. It says nothing that is not in the summary,
 * so that scripts never need to parse it. */
#pragma once

#include <jansson.h>

/* To stdout. `out` is the folder that holds the summary, or NULL if it could not be saved. */
void summary_print(const json_t *summary, const char *out);

/* "timewarp on 2 nodes of 4 workers, over memif", from a scenario as JSON. The caller frees it. */
char *summary_describe_layout(const json_t *scenario);
