/* Runs a scenario inside the test's own process, on the virtual cluster. */
#pragma once

#include "config/config.h"
#include "sim/simulation.h"
#include "support/harness.h"

#include <linewarp/model.h>

struct plan;

struct trial {
    struct outcome outcome;
    char *output;
    size_t output_size;
    char *trace, *series;
    size_t trace_size, series_size;
};

/* `model` is linked into the test, or NULL for the one that the YAML names. The settings are
 * KEY=VALUE words with spaces between, as a printf format. Bad input gives a refused outcome. */
struct trial trial_run(const lw_model *model, const char *yaml, const char *settings, ...)
    PRINTF_LIKE(3, 4);
/* If set, it is given each plan before the run: a test can wrap the protocol, and watch it. */
extern void (*trial_adapt_plan)(struct plan *plan);
/* If set, it may change the host that the workers are given. */
extern void (*trial_adapt_host)(const struct plan *plan, struct host *host);
/* Shows each frame that later trials send to `watcher`, until that is NULL again. */
typedef void frame_watcher(const struct plan *plan, uint32_t from, uint32_t to, const void *frame);
void trial_watch(frame_watcher *watcher);
/* The same scenario under `sequential`. */
struct trial trial_oracle(const lw_model *model, const char *yaml);
void trial_free(struct trial *trial);

/* Whether stop reason, error, digest, committed count, files and results all match. Says what does
 * not. */
bool trial_agrees(const struct trial *trial, const struct trial *oracle);
/* A figure of the summary, such as ("events", "rolled_back"). */
uint64_t trial_count(const struct trial *trial, const char *section, const char *name);
uint64_t trial_worker_count(const struct trial *trial, size_t worker, const char *section,
                            const char *name);
bool trial_failed_with(const struct trial *trial, const char *words);

/* `linewarp verify`. Returns its message, which is empty if the model passed. */
struct error trial_verify(const lw_model *model, const char *yaml);

/* How many times more seeds than usual to try: the environment's LINEWARP_SOAK, or 1. */
unsigned soak_factor(void);

#define ALL_FAULTS "faults.loss=0.1 faults.duplicate=0.05 faults.reorder=0.05 faults.corrupt=0.02"
/* Lines of YAML, for a model whose run takes some hundred nanoseconds. */
#define RECORDING "warmup: 50ns\nseries: {every: 7ns}\ntrace: true\n"
