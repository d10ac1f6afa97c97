/* Finds the code of a model, in the program or in a plug-in. A plug-in may have been built against
 * older headers, so its structs are copied and extended with zeros, and the rest of the simulator
 * sees only this version's. */
#pragma once

#include "base/value.h"

#include <linewarp/model.h>

extern const lw_model *const bundled_models[]; /* ends with NULL */

struct model_code {
    lw_model is;   /* zero-extended to this version's struct */
    void *library; /* a plug-in's handle, or NULL */
    uint64_t fingerprint;
};

/* `name` is a bundled model's name or a plug-in's path. Unload the code even after a failure. */
bool loader_load(struct model_code *code, const struct value *name, struct error *error);
/* For a model that is linked into the program. */
void loader_adopt(struct model_code *code, const lw_model *definition);
void loader_unload(struct model_code *code);

/* Copies a public struct that was compiled when it had `their_size` bytes. */
void copy_extended(void *ours, size_t our_size, const void *theirs, size_t their_size);
