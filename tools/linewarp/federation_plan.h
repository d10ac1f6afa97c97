/* `linewarp check` for a federation: its federates, their programs and its classes. */
#pragma once

#include "base/scenario.h"

bool federates_describe(const struct scenario *scenario, bool as_json, struct error *error);
