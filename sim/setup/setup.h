/* The state behind an `lw_setup`, while a model's set-up function runs. Only the files of this
 * folder, which implement <linewarp/setup.h>, see it, so it can change without breaking a compiled
 * plug-in. */
#pragma once

#include "sim/setup/loader.h"
#include "sim/setup/model.h"

#include <stdarg.h>

struct model_private {
    struct model_code code;
    void **allocations; /* freed with the model */
    size_t allocation_count;
    void *shared;
    void (*destroy_shared)(void *shared);
};

struct connection {
    uint32_t from;
    struct edge edge;
};

struct lw_setup {
    struct model *model;
    const struct scenario *scenario;
    const struct value *origin; /* the scenario's `model` */
    struct error error;
    const lw_value *params;
    lw_lp random;
    struct connection *connections;
    size_t connection_count;
    lw_file **files;
    size_t file_count;
};

/* Declares `text`, formatted from the calling function's `format, ...`. */
#define FORMAT_ARGUMENTS(text, format)                    \
    char text[sizeof(struct error)];                      \
    do {                                                  \
        va_list arguments;                                \
        va_start(arguments, format);                      \
        vsnprintf(text, sizeof(text), format, arguments); \
        va_end(arguments);                                \
    } while (0)

/* Row `index` of a table whose rows have the model's own size. False at the end of the table. */
bool params_row(const lw_model *definition, const lw_param *table, size_t index, lw_param *row);
/* Checks the scenario against the model's table, and fills in `setup->params`. */
void params_read(lw_setup *setup);

/* Turns the connections into the model's sorted edges, and derives its lookahead. */
void connections_finish(lw_setup *setup);
/* Checks the links between groups, and reads the scenario's changes. */
void changes_finish(lw_setup *setup);
