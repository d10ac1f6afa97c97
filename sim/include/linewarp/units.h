/* Numbers with units in a model's own input files, read as a scenario's are. With these a model
 * needs no parser for units, and "10 Gbps" means the same in every file. */
#ifndef LINEWARP_UNITS_H
#define LINEWARP_UNITS_H

#include <linewarp/lp.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef enum lw_dimension {
    LW_IN_SECONDS,
    LW_IN_BYTES,
    LW_IN_BITS_PER_SECOND,
    LW_IN_KILOMETRES,
    LW_IN_DEGREES,
} lw_dimension;

typedef struct lw_quantity {
    /* In the dimension's unit, or the bare number. NaN for an empty text, and for the words with
     * which exporters mark a missing value, such as "NaN", "NA" or "null". Infinite for "inf",
     * "Infinity" or "unlimited". */
    double value;
    bool has_unit;
    char warning[200]; /* empty, or both readings of a unit such as "kb", for lw_warn_line */
} lw_quantity;

/* Reads "2.5ms", "10 Gbit/s", "12 kilobytes" or "7". False if the text is no such quantity. */
LW_API bool lw_parse_quantity(const char *text, lw_dimension dimension, lw_quantity *quantity);

#ifdef __cplusplus
}
#endif
#endif
