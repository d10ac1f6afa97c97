/* A scenario on its way to another host. It travels as its tree of values, each with the file and
 * line where it was written, so that an error found there names the user's own file. Only the model
 * knows which of its parameters are paths, so any that names a file here is taken for one, and the
 * file travels too. Each gets a numbered folder, in which it keeps its name. */
#pragma once

#include "base/scenario.h"

#include <jansson.h>

struct input_files {
    char **paths; /* here */
    size_t count;
};

bool job_find_inputs(const struct scenario *scenario, struct input_files *inputs,
                     struct error *error);
void input_files_free(struct input_files *inputs);
/* Where input `index` goes, within the node's folder. The caller frees it. */
char *input_name(const struct input_files *inputs, size_t index);
/* Turns the paths of inputs in a message from there, under `folder`, back into those here. */
json_t *inputs_translate(const struct input_files *inputs, const char *folder, const char *message);

json_t *job_write_scenario(const struct scenario *scenario, const struct input_files *inputs);
/* `folder` holds the inputs. The result lives as long as the process. */
struct scenario *job_read_scenario(json_t *json, const char *folder, struct error *error);
