/* Reads a circuit's inputs: a line for each clock cycle, with a 0 or 1 for each INPUT. All are read
 * during set-up, since a handler may run more than once and must not read files. */
#pragma once

#include "../common/parse.h"

struct vectors {
    uint8_t *bits; /* `width` for each cycle; the caller frees them, also after an error */
    uint32_t width, count;
};

bool vectors_parse(struct span text, uint32_t width, struct vectors *vectors,
                   struct parse_error *error);
