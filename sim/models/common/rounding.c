#include "rounding.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>

#define NOTICEABLE 0.01

void rounding_note(struct rounding *rounding, double exact_ticks, double rounded_ticks,
                   const char *format, ...)
{
    if (!(exact_ticks > 0 && fabs(rounded_ticks / exact_ticks - 1) > NOTICEABLE))
        return;
    bool is_first = rounding->exact == 0;
    if (is_first || exact_ticks < rounding->shortest)
        rounding->shortest = exact_ticks;
    if (!is_first &&
        fabs(rounded_ticks / exact_ticks - 1) <= fabs(rounding->rounded / rounding->exact - 1))
        return;
    rounding->exact = exact_ticks;
    rounding->rounded = rounded_ticks;
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(rounding->what, sizeof rounding->what, format, arguments);
    va_end(arguments);
}

/* The sum over k of the chance that a draw exceeds k - 1/2. */
double rounded_exponential_mean(double mean_ticks)
{
    return mean_ticks > 0 ? 0.5 / sinh(0.5 / mean_ticks) : 0;
}

struct named_time {
    char text[32];
};

static struct named_time name_time(double femtoseconds)
{
    static const char *const units[] = {"fs", "ps", "ns", "us", "ms", "s", NULL};
    const char *const *unit = units;
    for (; femtoseconds >= 1000 && unit[1]; unit++)
        femtoseconds /= 1000;
    struct named_time name;
    (void)snprintf(name.text, sizeof name.text, "%.4g%s", femtoseconds, *unit);
    return name;
}

void rounding_warn(lw_setup *model, const struct rounding *rounding)
{
    if (rounding->exact == 0)
        return;
    /* The new tick divides the old, so that the scenario's durations stay whole. */
    uint64_t tick = lw_tick_femtoseconds(model), finer = 1;
    while (finer <= tick / 1000 && tick % (finer * 1000) == 0 &&
           (double)finer * 1000 <= rounding->shortest * (double)tick * NOTICEABLE)
        finer *= 1000;
    double change = rounding->rounded / rounding->exact - 1;
    lw_warn(model,
            "rounding to the tick of %s makes %s %.0f%% %s: %s instead of %s; `tick: %s` would do",
            name_time((double)tick).text, rounding->what, 100 * fabs(change),
            change > 0 ? "longer" : "shorter", name_time(rounding->rounded * (double)tick).text,
            name_time(rounding->exact * (double)tick).text, name_time((double)finer).text);
}
