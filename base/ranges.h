/* Reads a set of numbers in a scenario, such as cores or workers: `3`, `0-3,8` or `[0-3, 8]`. The
 * numbers go to a callback one by one with their place in the file, so each user keeps them in its
 * own way and can name the line of one that it refuses. */
#pragma once

#include "base/value.h"

/* Calls `take` for each number, until it returns false. All must be below `limit`. `ranges` may be
 * NULL. */
bool ranges_visit(const struct value *ranges, uint32_t limit,
                  bool (*take)(void *context, uint32_t number, const struct value *where),
                  void *context, struct error *error);
