/* Reads a scenario: from YAML and the command line's settings to a checked `struct scenario`, and
 * back out as JSON for the summary. Only this part knows YAML; the others see the plain struct. */
#pragma once

#include "base/scenario.h"

#include <jansson.h>

/* SETTINGS("seed=2", "cluster.workers=4") */
#define SETTINGS(...) ((const char *const[]){__VA_ARGS__, NULL})

/* `settings` is NULL, or KEY=VALUE strings that end with NULL. Both return NULL on bad input. */
struct scenario *scenario_load(const char *path, const char *const *settings, struct error *error);
/* From YAML in memory, whose relative paths start at the working folder. */
struct scenario *scenario_parse(const char *yaml, const char *const *settings, struct error *error);
/* `base`, which must outlive the result, with changes as document_change() takes them. */
struct scenario *scenario_vary(const struct scenario *base, const struct value *changes,
                               size_t count, struct error *error);
/* Applies more settings in place. After a failure the scenario can only be destroyed. */
bool scenario_amend(struct scenario *scenario, const char *const *settings, struct error *error);
void scenario_destroy(struct scenario *scenario);

bool host_check_name(const struct value *host, struct error *error);

/* Every key with its value, defaults included. The result is itself a valid scenario. */
json_t *scenario_to_json(const struct scenario *scenario);
json_t *value_to_json(const struct value *value);
/* json_string() for text that may be no UTF-8, such as a path. */
json_t *text_to_json(const char *text);
