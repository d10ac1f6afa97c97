#include "tools/linewarp/headlines.h"

#include <stdlib.h>
#include <string.h>

#define DEEPEST 8 /* deeper names rank alike */

static bool is_detail(const char *name)
{
    static const char *const details[] = {".count", ".deviation", ".min",  ".max",
                                          ".p50",   ".p90",       ".p999", ".final"};
    const char *last = strrchr(name, '.');
    for (size_t i = 0; last && i < COUNT_OF(details); i++)
        if (strcmp(last, details[i]) == 0)
            return true;
    return false;
}

static size_t depth_of(const char *name)
{
    size_t depth = 0;
    for (; *name; name++)
        depth += *name == '.';
    return min_u64(depth, DEEPEST);
}

size_t headlines_rank(const char **names, size_t count)
{
    const char **given = memcpy(must_allocate(count, sizeof *names), names, count * sizeof *names);
    size_t kept = 0;
    for (size_t depth = 0; depth <= DEEPEST; depth++)
        for (size_t i = 0; i < count; i++)
            if (depth_of(given[i]) == depth && !is_detail(given[i]))
                names[kept++] = given[i];
    free((void *)given);
    return kept;
}

const char **headlines_of_sweep(const json_t *sweep, size_t *count)
{
    json_t *means = json_object(), *group, *interval;
    const char **names = must_allocate(1, sizeof *names), *name;
    size_t i;
    *count = 0;
    json_array_foreach(json_object_get(sweep, "results"), i, group)
    {
        json_object_foreach(json_object_get(group, "figures"), name, interval)
        {
            /* The first mean that was seen, or true once the name is listed. */
            json_t *mean = json_object_get(interval, "mean"), *seen = json_object_get(means, name);
            if (!mean || json_is_true(seen))
                continue;
            bool varies = json_number_value(json_object_get(interval, "deviation")) > 0 ||
                          (seen && !json_equal(seen, mean));
            json_object_set(means, name, varies ? json_true() : mean);
            if (varies) {
                names = grow_by_one((void *)names, *count, sizeof *names);
                names[(*count)++] = name;
            }
        }
    }
    json_decref(means);
    *count = headlines_rank(names, *count);
    return names;
}
