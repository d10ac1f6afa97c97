/* Runs scenarios from a program of your own, with a model that is linked into it:
 *
 *     LW_MODEL(.name = "shop", .params = params, .setup = setup);
 *     ...
 *     lw_outcome *outcome = LW_RUN(.model = &lw_plugin_model, .text = "{model: shop, end: 8h}",
 *                                .settings = (const char *[]){"model.tills=3", NULL});
 *     if (lw_outcome_status(outcome) == LW_RUN_DONE)
 *         printf("%g\n", lw_outcome_number(outcome, "results.wait.mean"));
 *     lw_outcome_free(outcome);
 *
 *     cc -O2 shop.c $(pkg-config --cflags --libs liblinewarp)
 *
 * Each run has a process of its own, forked from the caller's. So there may be any number of them,
 * from any thread, though DPDK starts only once in a process; a model that crashes costs one run;
 * and what a model writes to the program's variables stays in that process. */
#ifndef LINEWARP_RUN_H
#define LINEWARP_RUN_H

#include <linewarp/model.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Zero is the default of every field. New fields are only ever added at the end. */
typedef struct lw_run_options {
    const char *file, *text;     /* the scenario: one of the two */
    const char *const *settings; /* KEY=VALUE as for --set, ending with NULL */
    const lw_model *model;       /* the scenario names it by its name, as it would a bundled one */
    const char *out;             /* a folder for the output and the summary; NULL writes nothing */
    bool resume;                 /* from the newest snapshot in that folder */

    /* Both are called on the calling thread. */
    void *context;
    void (*message)(void *context, const char *line); /* notes, warnings and the model's stderr */
    bool (*cancelled)(void *context); /* asked every 20 ms or sooner; true stops the run in order */
} lw_run_options;

/* The same numbers as the command's exit statuses. */
typedef enum lw_run_status {
    LW_RUN_DONE = 0,
    LW_RUN_FAILED = 1,
    LW_RUN_BAD_INPUT = 2,
    LW_RUN_CANCELLED = 130,
} lw_run_status;

typedef struct lw_outcome lw_outcome;

/* Returns when the run is over, and never NULL. `size` is that of the options. */
LW_API lw_outcome *lw_run(const lw_run_options *options, size_t size);
#define LW_RUN(...) lw_run(&(lw_run_options){__VA_ARGS__}, sizeof(lw_run_options))

LW_API lw_run_status lw_outcome_status(const lw_outcome *outcome);
/* Empty unless the run failed or its input was bad. All text lasts as long as the outcome. */
LW_API const char *lw_outcome_error(const lw_outcome *outcome);
/* A field of the summary, by a path such as "events.committed" or "workers.0.lps". NaN or NULL if
 * there is none of that type. */
LW_API double lw_outcome_number(const lw_outcome *outcome, const char *path);
LW_API const char *lw_outcome_text(const lw_outcome *outcome, const char *path);
/* The whole summary as JSON; NULL if the run never began. */
LW_API const char *lw_outcome_json(lw_outcome *outcome);
LW_API void lw_outcome_free(lw_outcome *outcome);

#ifdef __cplusplus
}
#endif

#endif
