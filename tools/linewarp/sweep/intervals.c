/* The model's results over replications: points that differ only in `seed`. Each seed counts once,
 * however often it was run, since its runs all give the same results. */
#include "runtime/json.h"
#include "tools/linewarp/sweep/sweep.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define CONFIDENCE 0.95

/* The chance that |t| is below sqrt(freedom) x tan(angle): the finite series for Student's
 * distribution, from Abramowitz and Stegun, "Handbook of Mathematical Functions", 26.7. */
static double student_mass(double angle, size_t freedom)
{
    double term = freedom % 2 ? cos(angle) : 1, sum = 0;
    for (size_t power = freedom % 2; power + 2 <= freedom; power += 2) {
        sum += term;
        term *= cos(angle) * cos(angle) * (double)(power + 1) / (double)(power + 2);
    }
    return freedom % 2 ? M_2_PI * (angle + sin(angle) * sum) : sin(angle) * sum;
}

static double student_quantile(size_t freedom)
{
    double low = 0, high = M_PI_2;
    for (int i = 0; i < 60; i++) {
        double middle = (low + high) / 2;
        *(student_mass(middle, freedom) < CONFIDENCE ? &low : &high) = middle;
    }
    return sqrt((double)freedom) * tan(low);
}

static void set_if_finite(json_t *map, const char *key, double number)
{
    if (isfinite(number))
        json_object_set_new(map, key, json_real(number));
}

/* `quantiles` keeps those that are known, by degrees of freedom. */
static json_t *interval_of(const json_t *samples, double *quantiles)
{
    size_t count = json_array_size(samples);
    double mean = 0, squares = 0;
    for (size_t i = 0; i < count; i++) { /* after Welford, so that equal samples have no spread */
        double sample = json_number_value(json_array_get(samples, i)), step = sample - mean;
        mean += step / (double)(i + 1);
        squares += step * (sample - mean);
    }
    json_t *interval = json_pack("{sI}", "replications", (json_int_t)count);
    if (count > 0)
        set_if_finite(interval, "mean", mean);
    if (count < 2)
        return interval;
    if (quantiles[count - 1] == 0)
        quantiles[count - 1] = student_quantile(count - 1);
    double deviation = sqrt(squares / (double)(count - 1));
    double half = quantiles[count - 1] * deviation / sqrt((double)count);
    set_if_finite(interval, "ci95_low", mean - half);
    set_if_finite(interval, "ci95_high", mean + half);
    set_if_finite(interval, "deviation", deviation);
    return interval;
}

/* A null, such as the mean of no observations, is no sample. */
static void add_sample(void *figures, const char *name, json_t *leaf)
{
    if (json_is_string(leaf))
        return;
    if (!json_object_get(figures, name))
        json_object_set_new(figures, name, json_array());
    if (json_is_number(leaf))
        json_array_append(json_object_get(figures, name), leaf);
}

static json_t *group_of(json_t *groups, const json_t *point, const struct axis *seeds)
{
    json_t *values = json_copy(json_object_get(point, "values"));
    if (seeds)
        json_object_del(values, seeds->key);
    char *name = json_dumps(values, JSON_COMPACT);
    if (!json_object_get(groups, name))
        json_object_set_new(groups, name, json_pack("{sO s{}}", "values", values, "figures"));
    json_t *group = json_object_get(groups, name);
    free(name);
    json_decref(values);
    return group;
}

json_t *intervals_to_json(const struct sweep *sweep, const json_t *points)
{
    json_t *groups = json_object(), *list = json_array(), *group, *samples;
    for (uint32_t i = 0; i < sweep->point_count; i++) {
        group = group_of(groups, json_array_get(points, i), sweep_seeds(sweep));
        json_visit_leaves(json_object_get(json_array_get(sweep->points[i].runs, 0), "results"), "",
                          add_sample, json_object_get(group, "figures"));
    }
    double *quantiles = must_allocate(sweep->point_count, sizeof *quantiles);
    const char *unused, *name;
    json_object_foreach(groups, unused, group)
    {
        json_t *figures = json_object_get(group, "figures");
        json_object_foreach(figures, name, samples) json_object_iter_set_new(
            figures, json_object_key_to_iter(name), interval_of(samples, quantiles));
        json_array_append(list, group);
    }
    free(quantiles);
    json_decref(groups);
    return list;
}
