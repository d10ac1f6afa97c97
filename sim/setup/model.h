/* A model after its set-up has run: its LP types, LPs, connections and groups. Every process builds
 * the same one, so nothing of it has to be sent. It is read-only, and shared by all workers of the
 * process with no lock. */
#pragma once

#include "base/scenario.h"

#include <jansson.h>
#include <linewarp/model.h>

#define MAX_LPS (UINT32_C(1) << 31)
#define MAX_LP_TYPES 1024

struct lp_type {
    lw_lp_type is;            /* the model's struct, zero-extended to this version's */
    const lw_lp_type *source; /* by which lw_create names it */
};

/* A declared connection. Repeats are merged, keeping the least delay. */
struct edge {
    uint64_t delay;
    uint32_t to;
    uint32_t weight; /* expected traffic, for partitioning */
};

/* Group 0 is the root, and a parent comes before its children. */
struct group {
    char *name;
    uint32_t parent;
    uint32_t seal; /* the nearest sealed group that holds it, or the root */
    bool is_deferred;
};

enum change_kind {
    CHANGE_START,
    CHANGE_END,
    CHANGE_LINK,
};

/* It travels between workers and into snapshots as it is. */
struct change {
    uint64_t time, delay; /* the delay is a link's least */
    uint32_t kind, group;
    uint32_t to, unused; /* a link leads from `group` to `to` */
};

struct model {
    const char *name;
    uint64_t code_fingerprint;  /* of a bundled model's name, or of a plug-in's file */
    uint64_t input_fingerprint; /* of the files that set-up read */

    struct lp_type *types;
    uint32_t type_count;
    uint32_t lp_count;
    uint16_t *type_of; /* per LP */
    const void *shared;

    /* No event for another LP has a smaller delay. With a graph, the least of its delays. */
    uint64_t lookahead;
    uint64_t declared_stop_delay; /* NEVER if the model does not call lw_stop */
    /* The least delay of an event for all workers, which stops the run or changes a group. */
    uint64_t stop_delay;
    uint64_t stop_relay_delay; /* of a request to stop that goes by worker 0; 0 if none does */

    /* If declared, LP i sends only to itself and along edges[first_edge[i]..first_edge[i + 1]],
     * which are sorted by `to`. Otherwise both are NULL. */
    size_t *first_edge;
    struct edge *edges;

    struct group *groups;
    uint32_t group_count;
    uint32_t *group_of; /* per LP, or NULL if all are in the root */
    bool groups_change;
    uint64_t change_delay;  /* 0 if handlers ask for no changes */
    struct change *changes; /* of set-up and the scenario */
    size_t change_count;
    /* The model's own map, or NULL. */
    uint32_t (*place)(lw_id lp, uint32_t workers, const void *shared);

    char **notes; /* lines that set-up wants the user to see */
    uint32_t note_count;
    struct warnings warnings;

    struct stat_table *stats;
    struct model_private *private;
};

/* Finds the bundled model or plug-in, checks its parameters and runs its set-up. The model refers
 * to the scenario's values, so the scenario must outlive it. */
struct model *model_build(const struct scenario *scenario, struct error *error);
/* The same for a model that is linked in: `lw_model mine = LW_MODEL_FIELDS(.name = ...)`.
 * `scenario->model` may be NULL, for the defaults. */
struct model *model_build_from(const lw_model *definition, const struct scenario *scenario,
                               struct error *error);
void model_destroy(struct model *model);

/* An array with each bundled model's name, help and parameters. A parameter has name, kind, help
 * and required, and where they apply default, least, most, choices, and nested parameters. */
json_t *model_list(void);
/* One such entry, for a bundled model's name or a plug-in's path. */
json_t *model_describe(const char *name, struct error *error);

/* Fills in each LP's worker, the same on every node, and names the method that it used. */
bool model_place(const struct model *model, const struct scenario *scenario, uint32_t *worker_of,
                 enum placement_kind *used, struct error *error);
