/* Building a run's plan, which for a large model takes a while. The model's set-up does not return
 * meanwhile, so a second thread watches: after a second it says what set-up is doing
 * (base/stage.h), and it passes an interrupt on. */
#pragma once

#include "runtime/run.h"

/* Tells the observer the warnings. NULL if the input is bad, or if interrupt_requested(). */
struct plan *setup_plan(const struct run_request *request, struct error *error);
/* The request's model, if it is the one that the scenario names. */
const struct lw_model *setup_linked_model(const struct run_request *request);
