/* Converts between a double and its 64 IEEE 754 bits, for exact sums and for Linewarp's own
 * logarithm. It copies the bytes, since a cast of pointers would break C's aliasing rules. */
#pragma once

#include <stdint.h>
#include <string.h>

#define FRACTION_BITS 52
#define FRACTION_MASK ((UINT64_C(1) << FRACTION_BITS) - 1)
#define EXPONENT_BIAS 1023

static inline uint64_t bits_of(double number)
{
    uint64_t bits;
    memcpy(&bits, &number, sizeof bits);
    return bits;
}

static inline double double_of(uint64_t bits)
{
    double number;
    memcpy(&number, &bits, sizeof number);
    return number;
}
