/* `linewarp run` and `linewarp check` on a federation, whose nodes are other people's programs. */
#pragma once

#include "runtime/run.h"

/* `settings` are those that the request's scenario was loaded with. */
struct run_result federates_run(const struct run_request *request, const char *const *settings);
bool federates_describe(const struct scenario *scenario, bool as_json, struct error *error);
