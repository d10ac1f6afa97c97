/* Elementary functions from the operations that IEEE 754 rounds exactly, so that they give the
 * same bits under any C library. lw_log and lw_exp are within a few units in the last place. */
#include "base/bits.h"
#include "base/common.h"

#include <linewarp/random.h>
#include <math.h>

/* ln 2 in two parts; the first is short enough to be multiplied by any exponent exactly. */
#define LN2_HIGH 0x1.62e42fee00000p-1
#define LN2_LOW 0x1.a39ef35793c76p-33

static double polynomial(const double *coefficients, size_t count, double x)
{
    double sum = 0;
    while (count > 0)
        sum = sum * x + coefficients[--count];
    return sum;
}

double lw_log(double x)
{
    if (!(x > 0 && x < INFINITY))
        return x == 0 ? -INFINITY : x > 0 ? x : NAN;
    int subnormal_shift = x < 0x1p-1022 ? 64 : 0;
    uint64_t bits = bits_of(subnormal_shift ? x * 0x1p64 : x);
    int exponent = (int)(bits >> FRACTION_BITS) - EXPONENT_BIAS - subnormal_shift;
    double mantissa = double_of((bits & FRACTION_MASK) | bits_of(1));
    if (mantissa > M_SQRT2) {
        mantissa /= 2;
        exponent++;
    }
    /* log m = 2 (s + s^3/3 + s^5/5 + ...) */
    static const double odd[] = {1. / 3,  1. / 5,  1. / 7,  1. / 9,  1. / 11,
                                 1. / 13, 1. / 15, 1. / 17, 1. / 19, 1. / 21};
    double s = (mantissa - 1) / (mantissa + 1);
    double rest = 2 * s * s * s * polynomial(odd, COUNT_OF(odd), s * s);
    return exponent * LN2_HIGH + (2 * s + (rest + exponent * LN2_LOW));
}

static double power_of_two(int exponent)
{
    return double_of((uint64_t)(exponent + EXPONENT_BIAS) << FRACTION_BITS);
}

double lw_exp(double x)
{
    if (!(x > -746 && x < 710))
        return x < 0 ? 0 : x > 0 ? INFINITY : NAN;
    static const double taylor[] = {
        1,
        1,
        1. / 2,
        1. / 6,
        1. / 24,
        1. / 120,
        1. / 720,
        1. / 5040,
        1. / 40320,
        1. / 362880,
        1. / 3628800,
        1. / 39916800,
        1. / 479001600,
        1. / 6227020800,
    };
    int exponent = (int)(x * M_LOG2E + (x < 0 ? -0.5 : 0.5));
    double rest = (x - exponent * LN2_HIGH) - exponent * LN2_LOW;
    /* In two steps, because 2^exponent may itself be out of range. */
    return polynomial(taylor, COUNT_OF(taylor), rest) * power_of_two(exponent / 2) *
           power_of_two(exponent - exponent / 2);
}

double lw_pow(double base, double exponent)
{
    return exponent == 0 || base == 1 ? 1 : lw_exp(exponent * lw_log(base));
}

double lw_sqrt(double x)
{
    return x >= 0 ? sqrt(x) : NAN;
}
