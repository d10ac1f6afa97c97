/* `linewarp sweep`: runs one scenario for each combination, or point, of some keys' values. A run's
 * folder is named by a hash of all that the run depends on, so an interrupted or extended sweep can
 * reuse what has finished. */
#pragma once

#include "config/config.h"
#include "config/document.h"
#include "runtime/folder.h"
#include "runtime/run.h"

#define AXIS_LIMIT 16
#define POINT_LIMIT 10000

struct axis {
    char *key;
    struct value *values;
    uint32_t count;
    bool has_range; /* such as 1..30 */
};

enum point_status {
    POINT_UNFINISHED,
    POINT_DONE,
    POINT_FAILED,
    POINT_SKIPPED, /* its values do not go together */
};

struct point {
    enum point_status status;
    char *error;       /* why it failed or was skipped */
    uint64_t identity; /* of all that its runs depend on; it names their folders */
    uint64_t question; /* of all that its result depends on: equal questions, equal digests */
    json_t *runs;      /* those that finished, each from figures_of_run() */
};

struct sweep {
    const struct scenario *base;
    struct document memory;
    struct axis axes[AXIS_LIMIT];
    struct point *points; /* the last axis changes fastest */
    uint32_t axis_count, point_count, repeat;
    json_t *origin; /* the versions and hardware of its first run */
};

/* axes.c: the scenario's `sweep.vary` without the keys that `settings` fix, then each of `varied`.
 * Both hold KEY=... and end with NULL. */
bool sweep_read_axes(struct sweep *sweep, const char *const *settings, const char *const *varied,
                     struct error *error);
/* NULL if `seed` is not varied. */
const struct axis *sweep_seeds(const struct sweep *sweep);

/* points.c */
bool sweep_check_points(struct sweep *sweep, struct error *error);
void sweep_destroy(struct sweep *sweep);
uint32_t point_choice(const struct sweep *sweep, uint32_t point, uint32_t axis);
struct scenario *point_scenario(const struct sweep *sweep, uint32_t point, uint32_t round,
                                struct error *error);
/* A value as it would be typed, and "KEY=VALUE KEY=VALUE". The caller frees both. */
char *axis_label(const struct axis *axis, uint32_t choice);
char *point_label(const struct sweep *sweep, uint32_t point);

/* rounds.c: runs what the folder does not hold yet, and keeps its sweep.json up to date. */
struct sweep_options {
    struct folder folder;
    bool fresh, quiet;
};

bool sweep_run(struct sweep *sweep, const struct sweep_options *options, struct error *error);

/* figures.c */
json_t *figures_of_run(json_t *summary, const char *folder);
/* What sweep.json holds. */
json_t *sweep_to_json(const struct sweep *sweep);

/* intervals.c: its `results`, given its `points`. */
json_t *intervals_to_json(const struct sweep *sweep, const json_t *points);

/* tables.c: views of that JSON. */
bool tables_save(const struct folder *folder, const json_t *sweep, struct error *error);
void tables_print(const json_t *sweep);
