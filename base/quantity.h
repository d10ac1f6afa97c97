/* The one reader of numbers with units, for scenarios and for every input file, so that a unit
 * means the same everywhere. Numbers stay decimal until their user scales them, which keeps "0.1s"
 * an exact count of ticks. */
#pragma once

#include "base/common.h"

/* digits x 10^exponent */
struct decimal {
    uint64_t digits;
    int exponent;
    bool negative;
    bool is_cut; /* it had more significant digits than fit */
};

enum scaling {
    SCALED_EXACTLY,
    SCALED_TO_FRACTION,
    SCALED_TOO_LARGE,
};

/* Reads "12", "-1.5", "2e6" or "1_000". Returns what follows it and any blanks, or NULL. */
const char *decimal_parse(const char *text, struct decimal *decimal);
/* The magnitude of decimal x multiplier / divisor. */
enum scaling decimal_scale(struct decimal decimal, uint64_t multiplier, uint64_t divisor,
                           uint64_t *result);
double decimal_to_double(struct decimal decimal);

/* Each is named for the unit in which it counts. */
enum dimension {
    IN_SECONDS,
    IN_BYTES,
    IN_BITS_PER_SECOND,
    IN_KILOMETRES,
    IN_DEGREES,
};

struct parsed_quantity {
    struct decimal number;
    struct decimal unit; /* in the dimension's own; 1 if the text names none */
    bool has_unit;
    bool is_ambiguous; /* its writer may have meant bits for bytes, or bytes for bits */
};

/* A number and perhaps a unit, abbreviated or spelled out: "2.5ms", "3 Gbit/s", "12 kilobytes". */
bool quantity_parse(const char *text, enum dimension dimension, struct parsed_quantity *quantity);
double quantity_to_double(const struct parsed_quantity *quantity);
/* Gives both readings of an ambiguous quantity, which was parsed from `text`. */
void quantity_explain(const char *text, enum dimension dimension,
                      const struct parsed_quantity *quantity, char *explanation, size_t size);
