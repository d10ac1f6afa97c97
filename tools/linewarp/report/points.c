#include "tools/linewarp/report/report.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

double point_figure(const json_t *point, const char *figure, const char *statistic)
{
    const json_t *spread = json_object_get(json_at(point, "figures"), figure);
    if (!json_is_number(json_at(spread, "median")))
        return NAN;
    return number_at(spread, json_is_number(json_at(spread, statistic)) ? statistic : "median");
}

double point_link_load(const json_t *point)
{
    return ratio(8 * point_figure(point, "link.bytes_sent", "median"),
                 point_figure(point, "run_seconds", "median"));
}

struct spending point_spending(const json_t *point)
{
    struct spending spending;
    for (int i = 0; i < ACTIVITY_COUNT; i++) {
        char figure[48];
        snprintf(figure, sizeof figure, "time.%s", activity_keys[i]);
        spending.on[i] = fmax(point_figure(point, figure, "median"), 0);
    }
    return spending;
}

const char *point_value(const json_t *point, const char *key)
{
    return text_of(json_object_get(json_at(point, "values"), key));
}

char *point_name(const json_t *point, const char *but, const char *and_but)
{
    char *name = must_format("%s", "");
    const char *key;
    json_t *value;
    json_object_foreach(json_at(point, "values"), key, value)
    {
        if ((but && strcmp(key, but) == 0) || (and_but && strcmp(key, and_but) == 0))
            continue;
        char *longer =
            must_format("%s%s%s=%s", name, *name ? ", " : "", key, point_value(point, key));
        free(name);
        name = longer;
    }
    return name;
}

double point_rate(const json_t *point)
{
    return point_figure(point, "rate", "median");
}

size_t points_count(const json_t *sweep, const char *field, const char *text)
{
    size_t count = 0, i;
    const json_t *point;
    json_array_foreach(json_at(sweep, "points"), i, point)
    {
        count += strcmp(text_at(point, field), text) == 0;
    }
    return count;
}

/* Rates by the two clocks cannot be compared, so only the points of the commoner one are. */
bool point_is_timed_by(const json_t *point, const char *clock)
{
    return point_rate(point) > 0 && strcmp(text_at(point, "clock"), clock) == 0;
}

static const char *compared_clock(const json_t *sweep)
{
    return points_count(sweep, "clock", "virtual") >= points_count(sweep, "clock", "real")
               ? "virtual"
               : "real";
}

const json_t *points_fastest(const json_t *sweep)
{
    const char *clock = compared_clock(sweep);
    const json_t *point, *fastest = NULL;
    size_t i;
    json_array_foreach(json_at(sweep, "points"), i, point)
    {
        if (point_is_timed_by(point, clock) &&
            (!fastest || point_rate(point) > point_rate(fastest)))
            fastest = point;
    }
    return fastest;
}
