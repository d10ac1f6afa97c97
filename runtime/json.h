/* Reading summaries and their like. What is missing, or of another type, reads as 0 or as empty. */
#pragma once

#include "base/common.h"

#include <jansson.h>

/* No figure that a run writes is negative or beyond a count, so such a one reads as the nearest. */
double number_of(const json_t *json);
const char *text_of(const json_t *json);

/* A path has dots between its keys and indexes: "workers.0.events". */
json_t *json_at(const json_t *json, const char *path);
double number_at(const json_t *json, const char *path);
uint64_t count_at(const json_t *json, const char *path);
const char *text_at(const json_t *json, const char *path);
double seconds_at(const json_t *json, const char *path); /* of a duration, such as "5ms" */

/* Calls `visit` for all that is no map and is reached through maps alone, with its path. */
void json_visit_leaves(json_t *json, const char *path,
                       void (*visit)(void *context, const char *path, json_t *leaf), void *context);
