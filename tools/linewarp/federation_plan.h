/* `linewarp check` for a federation: its federates, their programs and its classes. It is apart
 * from the check of a model, since a federation has no LPs or placement to show. */
#pragma once

#include "base/scenario.h"

bool federates_describe(const struct scenario *scenario, bool as_json, struct error *error);
