/* Reads a circuit's inputs: a line for each clock cycle, with a 0 or 1 for each INPUT. The file may
 * come from a spreadsheet or a test generator, so bits may stand in cells, under a header. */
#pragma once

#include "netlist.h"

struct vectors {
    uint8_t *bits; /* `width` for each cycle; the caller frees them, also after an error */
    uint32_t width, count;
};

/* `warning` is filled in if a line was taken one way and may have been meant another. */
bool vectors_parse(struct span text, const struct netlist *netlist, struct vectors *vectors,
                   struct parse_error *warning, struct parse_error *error);
