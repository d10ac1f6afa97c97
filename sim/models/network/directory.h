/* Finds a router by what the user calls it. Tools show labels where files have ids, so either will
 * do; a word that could name two routers gets a warning or an error. */
#pragma once

#include "topology.h"

#include <linewarp/model.h>

struct directory {
    const struct topology *topology;
    struct names labels[LABEL_KINDS];
    uint32_t *router_of[LABEL_KINDS]; /* per label */
};

struct directory directory_create(const struct topology *topology);
void directory_free(struct directory *directory);
/* `value` is a word, `{id: WORD}` or `{label: WORD}`. Refuses the run if it names no one router. */
uint32_t directory_find(lw_setup *model, const struct directory *directory, const lw_value *value);
