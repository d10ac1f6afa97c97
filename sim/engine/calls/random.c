/* The distributions that are not inline. Each takes bounded expected time for any parameters.
 * No expression holds two draws, because C leaves their order to the compiler. */
#include <linewarp/random.h>

#include <math.h>

#define LAYERS 256
#define TAIL_START 7.69711747013104972 /* makes the layers' areas equal */

lw_ziggurat_layer lw_ziggurat[LAYERS];
static double floor_height[LAYERS + 1];

__attribute__((constructor)) static void build_ziggurat(void)
{
    double area = (TAIL_START + 1) * lw_exp(-TAIL_START);
    double width = TAIL_START + 1; /* the base layer stands in for the tail too */
    for (int i = 0; i < LAYERS; i++) {
        floor_height[i + 1] = i + 1 < LAYERS ? floor_height[i] + area / width : 1;
        double width_above = -lw_log(floor_height[i + 1]);
        lw_ziggurat[i].inside = (uint64_t)(fabs(width_above) / width * 0x1p53);
        lw_ziggurat[i].step = width * 0x1p-53;
        width = width_above;
    }
}

double lw_ziggurat_edge(lw_lp *lp, uint64_t bits)
{
    size_t layer = bits % LAYERS;
    if (layer == 0)
        return TAIL_START + lw_random_exponential(lp, 1); /* the tail has no memory */
    double x = (double)(bits >> 11) * lw_ziggurat[layer].step;
    double height = lw_random_uniform(lp, floor_height[layer], floor_height[layer + 1]);
    return height < lw_exp(-x) ? x : lw_random_exponential(lp, 1);
}

double lw_random_uniform(lw_lp *lp, double low, double high)
{
    return low <= high ? low + (high - low) * lw_random_unit(lp) : NAN;
}

double lw_random_triangular(lw_lp *lp, double low, double mode, double high)
{
    if (!(low <= mode && mode <= high))
        return NAN;
    double share = lw_random_unit(lp), width = high - low;
    if (share * width < mode - low)
        return low + lw_sqrt(share * width * (mode - low));
    return high - lw_sqrt((1 - share) * width * (high - mode));
}

/* Marsaglia and Bray, "A Convenient Method for Generating Normal Variables". */
double lw_random_normal(lw_lp *lp, double mean, double deviation)
{
    if (!(deviation >= 0))
        return NAN;
    for (;;) {
        double x = 2 * lw_random_unit(lp) - 1;
        double y = 2 * lw_random_unit(lp) - 1;
        double square = x * x + y * y;
        if (square > 0 && square < 1)
            return mean + deviation * x * lw_sqrt(-2 * lw_log(square) / square);
    }
}

double lw_random_lognormal(lw_lp *lp, double mu, double sigma)
{
    return lw_exp(lw_random_normal(lp, mu, sigma));
}

/* Marsaglia and Tsang, "A Simple Method for Generating Gamma Variables". */
double lw_random_gamma(lw_lp *lp, double shape, double scale)
{
    if (!(shape > 0 && shape < INFINITY && scale >= 0))
        return NAN;
    if (shape < 1) {
        double shrink = lw_exp(-lw_random_exponential(lp, 1) / shape);
        return shrink * lw_random_gamma(lp, shape + 1, scale);
    }
    double d = shape - 1.0 / 3, c = 1 / lw_sqrt(9 * d);
    for (;;) {
        double x = lw_random_normal(lp, 0, 1), root = 1 + c * x, v = root * root * root;
        if (v <= 0)
            continue;
        double u = lw_random_unit(lp);
        if (u < 1 - 0.0331 * x * x * x * x || lw_log(u) < x * x / 2 + d * (1 - v + lw_log(v)))
            return d * v * scale;
    }
}

double lw_random_erlang(lw_lp *lp, uint32_t stages, double mean)
{
    if (stages == 0 || !(mean >= 0))
        return NAN;
    if (stages > 8)
        return lw_random_gamma(lp, stages, mean / stages);
    double sum = 0;
    for (uint32_t i = 0; i < stages; i++)
        sum += lw_random_exponential(lp, 1);
    return sum * mean / stages;
}

double lw_random_weibull(lw_lp *lp, double shape, double scale)
{
    return shape > 0 && scale >= 0 ? scale * lw_pow(lw_random_exponential(lp, 1), 1 / shape) : NAN;
}

double lw_random_pareto(lw_lp *lp, double shape, double least)
{
    return shape > 0 && least >= 0 ? least * lw_exp(lw_random_exponential(lp, 1) / shape) : NAN;
}

uint64_t lw_random_geometric(lw_lp *lp, double probability)
{
    if (!(probability > 0 && probability < 1))
        return 0;
    /* The rate is -log(1 - p), corrected for the rounding of 1 - p. */
    double failure = 1 - probability;
    double rate = failure == 1 ? probability : lw_log(failure) * probability / (failure - 1);
    double failures = lw_random_exponential(lp, 1) / rate;
    return failures < 0x1p64 ? (uint64_t)failures : UINT64_MAX;
}

/* This and the next jump over many trials at once by drawing an order statistic: Ahrens and
 * Dieter, "Computer Methods for Sampling from Gamma, Beta, Poisson and Binomial Distributions". */
uint64_t lw_random_binomial(lw_lp *lp, uint64_t trials, double probability)
{
    if (!(probability > 0 && probability <= 1))
        return 0;
    uint64_t successes = 0;
    while (trials > 32) {
        uint64_t rank = trials / 2 + 1;
        double below = lw_random_gamma(lp, (double)rank, 1);
        double median = below / (below + lw_random_gamma(lp, (double)(trials - rank + 1), 1));
        if (median < probability) {
            successes += rank;
            trials -= rank;
            probability = (probability - median) / (1 - median);
        } else {
            trials = rank - 1;
            probability /= median;
        }
    }
    for (; trials > 0; trials--)
        successes += lw_random_chance(lp, probability);
    return successes;
}

uint64_t lw_random_poisson(lw_lp *lp, double mean)
{
    if (!(mean > 0 && mean < 0x1p63))
        return 0;
    uint64_t arrivals = 0;
    while (mean > 32) {
        uint64_t jump = (uint64_t)(mean * 7 / 8);
        double time = lw_random_gamma(lp, (double)jump, 1);
        if (time >= mean)
            return arrivals + lw_random_binomial(lp, jump - 1, mean / time);
        arrivals += jump;
        mean -= time;
    }
    while ((mean -= lw_random_exponential(lp, 1)) > 0)
        arrivals++;
    return arrivals;
}

size_t lw_random_weighted(lw_lp *lp, const double *weights, size_t count)
{
    double total = 0;
    for (size_t i = 0; i < count; i++)
        total += weights[i] > 0 ? weights[i] : 0;
    double left = lw_random_unit(lp) * total;
    size_t chosen = 0;
    for (size_t i = 0; i < count && left >= 0; i++) {
        if (weights[i] > 0) {
            chosen = i;
            left -= weights[i];
        }
    }
    return chosen;
}
