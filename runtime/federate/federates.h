/* Starts a federation, whose nodes are other people's programs. They learn their scenario and their
 * names from the environment, so that their command lines stay their own. */
#pragma once

#include "runtime/run.h"

/* `settings` are those that the request's scenario was loaded with. */
struct run_result federates_run(const struct run_request *request, const char *const *settings);
