/* Builds a model from a set-up function and a scenario in a string. */
#pragma once

#include "config/config.h"
#include "sim/setup/model.h"
#include "support/harness.h"

struct trial {
    struct scenario *scenario;
    struct model *model; /* NULL if it was refused */
    struct error error;
};

#define TRY(yaml, ...) trial_begin(yaml, &(lw_model)LW_MODEL_FIELDS(.name = "trial", __VA_ARGS__))
#define NO_PARAMETERS "model: {name: trial}\n"

/* With no definition, the scenario names the model. */
struct trial trial_begin(const char *yaml, const lw_model *definition);
void trial_end(struct trial trial);
/* Ends the trial, and says whether it was refused with a message that holds `words`. */
bool trial_refused(struct trial trial, const char *words);

extern const lw_lp_type inert_type;
void add_one_lp(lw_setup *model);
