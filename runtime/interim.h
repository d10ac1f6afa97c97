/* The summary of a run that is still going, for `linewarp report`. It is made only when somebody
 * asks, so it costs a run nothing. The folder is all that the two processes share, perhaps from
 * different machines: the reader asks by making one file there, and the run answers with another.
 */
#pragma once

#include "runtime/node.h"

/* The reader's side. Returns the summary with its `profile` inside, or NULL. */
json_t *interim_request(const char *folder, struct error *error);

/* The run's side. True once for each request; it looks at the disk only a few times a second. */
bool interim_is_requested(struct run *run);
void interim_answer(const struct run *run, json_t *summary);
