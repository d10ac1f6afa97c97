#include "base/value.h"

#include "base/text.h"
#include "base/units.h"

#include <errno.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

const struct value *value_find(const struct value *map, const char *key)
{
    if (!map || map->kind != VALUE_MAP)
        return NULL;
    for (uint32_t i = 0; i < map->count; i++)
        if (strcasecmp(map->items[i].key, key) == 0)
            return &map->items[i];
    return NULL;
}

const struct value *value_find_path(const struct value *map, const char *path)
{
    char key[64];
    size_t length = strcspn(path, ".");
    snprintf(key, sizeof key, "%.*s", (int)length, path);
    const struct value *item = value_find(map, key);
    return path[length] ? value_find_path(item, path + length + 1) : item;
}

bool value_fail(const struct value *value, struct error *error, const char *format, ...)
{
    char cause[sizeof error->message];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    return fail_at(error, value->file ? value->file : "scenario", value->line, "%s", cause);
}

bool value_expected(const struct value *value, struct error *error, const char *format, ...)
{
    char wanted[sizeof error->message / 2];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(wanted, sizeof wanted, format, arguments);
    va_end(arguments);
    const char *name = value->key ? value->key : "this item";
    if (value->kind != VALUE_TEXT)
        return value_fail(value, error, "%s must be %s, not a %s", name, wanted,
                          value->kind == VALUE_LIST ? "list" : "map");
    if (value->text[0] == '\0')
        return value_fail(value, error, "%s has no value; it must be %s", name, wanted);
    int shown = (int)min_u64(strcspn(value->text, "\n"), 80);
    return value_fail(value, error, "%s must be %s, not '%.*s'", name, wanted, shown, value->text);
}

bool value_check_keys(const struct value *map, const char *const *known, size_t count,
                      struct error *error)
{
    if (map->kind != VALUE_MAP)
        return value_expected(map, error, "a map of keys and values");
    for (uint32_t i = 0; i < map->count; i++) {
        const struct value *item = &map->items[i];
        size_t match = 0;
        while (match < count && strcasecmp(known[match], item->key) != 0)
            match++;
        if (match < count)
            continue;
        const char *nearest = text_nearest(item->key, known, count);
        if (!nearest)
            return value_fail(item, error, "unknown key '%.80s'; none is expected here", item->key);
        return value_fail(item, error, "unknown key '%.80s'; the nearest known key is '%s'",
                          item->key, nearest);
    }
    return true;
}

/* Lists and maps read as the empty text, which no reader accepts. */
static const char *text_of(const struct value *value)
{
    return value->kind == VALUE_TEXT ? value->text : "";
}

static bool parse_whole(const char *text, uint64_t *magnitude, bool *negative)
{
    if (strncasecmp(text, "0x", 2) == 0) {
        char *end;
        errno = 0;
        *magnitude = strtoull(text, &end, 16);
        *negative = false;
        return errno == 0 && *end == '\0';
    }
    struct decimal decimal;
    const char *rest = decimal_parse(text, &decimal);
    *negative = decimal.negative;
    return rest && *rest == '\0' && decimal_scale(decimal, 1, 1, magnitude) == SCALED_EXACTLY;
}

bool value_integer(const struct value *value, int64_t least, int64_t most, int64_t *integer,
                   struct error *error)
{
    uint64_t magnitude;
    bool negative;
    if (parse_whole(text_of(value), &magnitude, &negative)) {
        __int128 whole = negative ? -(__int128)magnitude : (__int128)magnitude;
        if (whole >= least && whole <= most) {
            *integer = (int64_t)whole;
            return true;
        }
    }
    if (least == INT64_MIN && most == INT64_MAX)
        return value_expected(value, error, "a whole number");
    return value_expected(value, error, "a whole number from %" PRId64 " to %" PRId64, least, most);
}

bool value_unsigned(const struct value *value, uint64_t *integer, struct error *error)
{
    bool negative;
    if (parse_whole(text_of(value), integer, &negative) && !negative)
        return true;
    return value_expected(value, error, "a whole number from 0 to %" PRIu64, UINT64_MAX);
}

bool value_number(const struct value *value, double least, double most, double *number,
                  struct error *error)
{
    const char *text = text_of(value);
    char *end;
    double read = strtod(text, &end);
    bool is_number = end != text && __builtin_isfinite(read);
    end += strspn(end, " ");
    if (*end == '%') {
        read /= 100;
        end++;
    }
    if (is_number && *end == '\0' && read >= least && read <= most) {
        *number = read;
        return true;
    }
    if (most < 1e300)
        return value_expected(value, error, "a number from %g to %g", least, most);
    if (least > -1e300)
        return value_expected(value, error, "a number of at least %g", least);
    return value_expected(value, error, "a number");
}

bool value_boolean(const struct value *value, bool *boolean, struct error *error)
{
    static const char *const words[] = {"false", "true", "no", "yes", "off", "on", "0", "1"};
    for (size_t i = 0; i < COUNT_OF(words); i++) {
        if (strcasecmp(text_of(value), words[i]) == 0) {
            *boolean = i % 2;
            return true;
        }
    }
    return value_expected(value, error, "true or false");
}

bool value_choice(const struct value *value, const char *const *choices, int *choice,
                  struct error *error)
{
    int count = 0;
    for (; choices[count]; count++) {
        if (strcasecmp(text_of(value), choices[count]) == 0) {
            *choice = count;
            return true;
        }
    }
    char list[400] = "";
    text_join(list, sizeof list, choices, (size_t)count);
    return value_expected(value, error, "%s", list);
}

/* A quantity that is read as a whole number of steps, each of `step` x 10^-`places` units. */
struct measure {
    enum dimension dimension;
    const char *description;
    uint64_t step;
    int places;
    const char *step_name;
};

static bool count_steps(const struct value *value, struct parsed_quantity quantity,
                        struct measure measure, uint64_t *result, struct error *error)
{
    if (quantity.number.negative)
        return value_expected(value, error, "zero or more");
    quantity.number.exponent += quantity.unit.exponent + measure.places;
    enum scaling scaling =
        decimal_scale(quantity.number, quantity.unit.digits, measure.step, result);
    if (scaling == SCALED_TO_FRACTION)
        return value_expected(value, error, "a whole number of %s", measure.step_name);
    if (scaling == SCALED_TOO_LARGE || *result == UINT64_MAX)
        return value_expected(value, error, "less than 2^64 - 1 %s", measure.step_name);
    return true;
}

static bool read_quantity(const struct value *value, struct measure measure, uint64_t *result,
                          struct error *error)
{
    struct parsed_quantity quantity;
    /* Zero is the same in all units. */
    if (!quantity_parse(text_of(value), measure.dimension, &quantity) ||
        (!quantity.has_unit && quantity.number.digits != 0))
        return value_expected(value, error, "%s", measure.description);
    return count_steps(value, quantity, measure, result, error);
}

bool value_duration(const struct value *value, uint64_t tick_fs, uint64_t *ticks,
                    struct error *error)
{
    char step_name[64];
    snprintf(step_name, sizeof step_name, "ticks of %s", format_duration(1, tick_fs).text);
    struct measure duration = {
        IN_SECONDS,
        "a duration with its unit (fs, ps, ns, us, ms, s, min, h, d or ticks), such as 10ms",
        tick_fs, 15, step_name};
    struct parsed_quantity in_ticks = {.unit = {.digits = tick_fs, .exponent = -15}};
    const char *unit = decimal_parse(text_of(value), &in_ticks.number);
    if (unit && (strcasecmp(unit, "tick") == 0 || strcasecmp(unit, "ticks") == 0))
        return count_steps(value, in_ticks, duration, ticks, error);
    return read_quantity(value, duration, ticks, error);
}

bool value_size(const struct value *value, uint64_t *bytes, struct error *error)
{
    struct measure size = {
        IN_BYTES, "a size with its unit (B, kB, KiB, MB, MiB, GB, GiB, TB or TiB), such as 64MiB",
        1, 0, "bytes"};
    return read_quantity(value, size, bytes, error);
}

bool value_bit_rate(const struct value *value, uint64_t *bits_per_second, struct error *error)
{
    struct measure rate = {
        IN_BITS_PER_SECOND,
        "a bit rate with its unit (bps, kbps, Mbps, Gbps or Tbps), such as 10Gbps", 1, 0,
        "bits per second"};
    return read_quantity(value, rate, bits_per_second, error);
}

void value_check_unit(const struct value *value, enum dimension dimension,
                      struct warnings *warnings)
{
    struct parsed_quantity quantity;
    if (!quantity_parse(text_of(value), dimension, &quantity) || !quantity.is_ambiguous ||
        quantity.number.digits == 0)
        return;
    char explanation[200];
    quantity_explain(value->text, dimension, &quantity, explanation, sizeof explanation);
    warn_at(warnings, value->file, value->line, explanation);
}

char *value_path(const struct value *value, struct error *error)
{
    const char *path = text_of(value), *home = getenv("HOME");
    if (*path == '\0') {
        value_expected(value, error, "the path of a file");
        return NULL;
    }
    if (home && strncmp(path, "~/", 2) == 0)
        return must_format("%s%s", home, path + 1);
    if (*path == '/' || !value->folder || value->folder[0] == '\0')
        return must_format("%s", path);
    return must_format("%s/%s", value->folder, path);
}
