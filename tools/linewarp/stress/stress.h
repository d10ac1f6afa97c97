/* `linewarp stress`: one scenario under many drawn settings and faults, each held to the sequential
 * run. Every run has a process of its own, so one that crashes or hangs is a finding like any
 * other.
 */
#pragma once

#include "runtime/child.h"
#include "runtime/json.h"
#include "runtime/run.h"
#include "tools/linewarp/console.h"
#include "tools/linewarp/stress/settings.h"

/* So many trials share one seed of the model, and with it one sequential run. */
#define TRIALS_PER_SERIES 32

struct stress {
    const struct scenario *scenario; /* with the given settings */
    json_t *given;                   /* these are never varied */
    uint64_t runs, seed;
    uint32_t jobs;
    uint64_t patience_ns; /* with a trial that commits nothing */
    bool uses_real_ports;
    bool is_replay; /* no setting is drawn, and nothing is shrunk */
};

enum finding {
    FOUND_NOTHING,
    FOUND_REFUSAL, /* the settings do not suit the scenario, so nothing ran */
    FOUND_INTERRUPT,
    FOUND_CRASH,
    FOUND_HANG,
    FOUND_ERROR,
    FOUND_DIFFERENCE,
    FOUND_BROKEN_INVARIANT,
};

static inline bool is_failure(enum finding finding)
{
    return finding >= FOUND_CRASH;
}

struct trial {
    json_t *settings;
    enum finding finding;
    struct error evidence;
    json_t *summary;             /* or NULL */
    int outputs[RUN_FILE_COUNT]; /* files in memory */

    /* While it runs. */
    pid_t process;
    struct trial_progress *progress; /* shared with the process */
    int answer, messages;            /* files in memory */
};

/* trial.c */

/* Takes over the settings. */
void trial_start(struct trial *trial, const struct stress *stress, json_t *settings);
/* Waits for its end, and holds it to `reference` unless that is NULL. */
void trial_finish(struct trial *trial, const struct stress *stress, const struct trial *reference);
/* Ends it if it still runs. A zeroed trial may be freed. */
void trial_free(struct trial *trial);
/* Runs sequentially what a trial with those settings simulates. */
void trial_run_reference(struct trial *reference, const struct stress *stress, json_t *settings);
/* Keeps the first finding. */
void trial_note(struct trial *trial, enum finding finding, const char *format, ...)
    PRINTF_LIKE(3, 4);

/* judge.c */

/* For two runs that both came to their end. */
void judge(struct trial *trial, const struct trial *reference);

/* draw.c */

/* The settings that give a series of trials its model. The first keeps the scenario's own seed. */
json_t *draw_model(const struct stress *stress, uint64_t series);
json_t *draw_trial(const struct stress *stress, uint64_t number, const struct trial *reference);

/* shrink.c */

/* Replaces a failed trial by the simplest that it can find to fail in the same way. */
void shrink(struct trial *failed, const struct stress *stress);

/* campaign.c */

/* Runs the trials and prints the verdict. */
enum exit_status stress_run(const struct stress *stress, struct error *error);
