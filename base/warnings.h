/* What did not stop a run, but may make it differ from what its user meant. Like errors, warnings
 * travel up as values: to the terminal, the summary and the report. */
#pragma once

#include "base/common.h"

#define WARNING_LIMIT 20

/* Starts zeroed. */
struct warnings {
    char *messages[WARNING_LIMIT + 1]; /* the last says that there were more */
    uint32_t count;
};

/* Starts the message with "FILE:LINE: ", as fail_at() does; `file` may be NULL. A cause that was
 * given before, for whichever place, is not repeated. */
void warn_at(struct warnings *warnings, const char *file, uint32_t line, const char *cause);
void warnings_free(struct warnings *warnings);
