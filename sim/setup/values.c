/* Reading values. Each reader applies the range of the value's row, if that is of its own kind. */
#include "sim/setup/values.h"

#include "base/stage.h"
#include "base/text.h"

#include <float.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

size_t lw_item_count(const lw_value *value)
{
    return value ? value->count : 0;
}

const lw_value *lw_item(const lw_value *value, size_t index)
{
    return index < lw_item_count(value) ? &value->items[index] : NULL;
}

const lw_value *lw_field(const lw_value *map, const char *key)
{
    for (size_t i = 0; lw_is_map(map) && i < map->count; i++)
        if (strcasecmp(map->items[i].written->key, key) == 0)
            return &map->items[i];
    return NULL;
}

const char *lw_key(const lw_value *value)
{
    return value && value->written->key ? value->written->key : "";
}

bool lw_is_list(const lw_value *value)
{
    return value && value->written->kind == VALUE_LIST;
}

bool lw_is_map(const lw_value *value)
{
    return value && value->written->kind == VALUE_MAP;
}

bool lw_is_given(const lw_value *value)
{
    return value && value->given;
}

bool lw_refuse_value(lw_setup *setup, const lw_value *value, const char *format, ...)
{
    FORMAT_ARGUMENTS(cause, format);
    return value_fail(value ? value->written : setup->origin, &setup->error, "%s", cause);
}

void lw_warn_value(lw_setup *setup, const lw_value *value, const char *format, ...)
{
    FORMAT_ARGUMENTS(cause, format);
    const struct value *place = value ? value->written : setup->origin;
    warn_at(&setup->model->warnings, place->file, place->line, cause);
}

static bool is_unlimited(const lw_value *value)
{
    lw_quantity quantity;
    return value && value->may_be_unlimited && value->written->kind == VALUE_TEXT &&
           lw_parse_quantity(value->written->text + (value->written->text[0] == '.'), LW_IN_BYTES,
                             &quantity) &&
           quantity.value > DBL_MAX;
}

struct range {
    double least, most;
};

static struct range range_of(const lw_value *value, lw_kind kind)
{
    if (value->kind != kind)
        return (struct range){-DBL_MAX, DBL_MAX};
    return (struct range){value->least, value->most == 0 ? DBL_MAX : value->most};
}

static bool is_in_range(lw_setup *setup, const lw_value *value, lw_kind kind, double amount,
                        const char *unit)
{
    struct range range = range_of(value, kind);
    if (amount >= range.least && amount <= range.most)
        return true;
    bool is_low = amount < range.least;
    double limit = is_low ? range.least : range.most;
    return value_expected(value->written, &setup->error, "at %s %.15g %s%s%s",
                          is_low ? "least" : "most", limit, unit, limit == 1 ? "" : "s",
                          kind == LW_BIT_RATE ? " per second" : "");
}

static int64_t clamp_to_integer(double number)
{
    return number <= -0x1p63 ? INT64_MIN : number >= 0x1p63 ? INT64_MAX : (int64_t)number;
}

int64_t lw_as_int(lw_setup *setup, const lw_value *value)
{
    if (!value)
        return 0;
    if (is_unlimited(value))
        return LW_UNLIMITED;
    struct range range = range_of(value, LW_INTEGER);
    int64_t integer;
    bool is_good = value_integer(value->written, clamp_to_integer(range.least),
                                 clamp_to_integer(range.most), &integer, &setup->error);
    return is_good ? integer : 0;
}

double lw_as_number(lw_setup *setup, const lw_value *value)
{
    if (!value)
        return 0;
    struct range range = range_of(value, LW_NUMBER);
    double number;
    bool is_good = value_number(value->written, range.least, range.most, &number, &setup->error);
    return is_good ? number : 0;
}

bool lw_as_bool(lw_setup *setup, const lw_value *value)
{
    bool boolean;
    return value && value_boolean(value->written, &boolean, &setup->error) && boolean;
}

lw_time lw_as_duration(lw_setup *setup, const lw_value *value)
{
    uint64_t ticks;
    if (!value || !value_duration(value->written, setup->scenario->tick_fs, &ticks, &setup->error))
        return 0;
    return is_in_range(setup, value, LW_DURATION, (double)ticks, "tick") ? ticks : 0;
}

double lw_as_seconds(lw_setup *setup, const lw_value *value)
{
    if (!value)
        return 0;
    struct parsed_quantity time;
    const char *text = value->written->kind == VALUE_TEXT ? value->written->text : "";
    double seconds;
    if (quantity_parse(text, IN_SECONDS, &time) && time.has_unit && !time.number.negative) {
        time.unit.exponent += 15; /* in femtoseconds, every unit is a whole number */
        seconds = quantity_to_double(&time) / 1e15;
    } else { /* a count of ticks, a bare zero or a mistake */
        seconds = (double)lw_as_duration(setup, value) * lw_tick_seconds(setup);
    }
    return is_in_range(setup, value, LW_SECONDS, seconds, "second") ? seconds : 0;
}

uint64_t lw_as_size(lw_setup *setup, const lw_value *value)
{
    if (is_unlimited(value))
        return LW_UNLIMITED;
    uint64_t bytes;
    if (!value || !value_size(value->written, &bytes, &setup->error))
        return 0;
    value_check_unit(value->written, IN_BYTES, &setup->model->warnings);
    return is_in_range(setup, value, LW_SIZE, (double)bytes, "byte") ? bytes : 0;
}

uint64_t lw_as_bit_rate(lw_setup *setup, const lw_value *value)
{
    if (is_unlimited(value))
        return LW_UNLIMITED;
    uint64_t rate;
    if (!value || !value_bit_rate(value->written, &rate, &setup->error))
        return 0;
    value_check_unit(value->written, IN_BITS_PER_SECOND, &setup->model->warnings);
    return is_in_range(setup, value, LW_BIT_RATE, (double)rate, "bit") ? rate : 0;
}

const char *lw_as_text(lw_setup *setup, const lw_value *value)
{
    if (value && value->written->kind == VALUE_TEXT)
        return value->written->text;
    if (value)
        value_expected(value->written, &setup->error, "text");
    return "";
}

int lw_as_choice(lw_setup *setup, const lw_value *value)
{
    int choice = 0;
    if (value && value->choices)
        value_choice(value->written, value->choices, &choice, &setup->error);
    else if (value)
        lw_refuse_value(setup, value, "the model declares no choices for '%s'", lw_key(value));
    return choice;
}

lw_file *lw_as_file(lw_setup *setup, const lw_value *value)
{
    char *path = value && !lw_failed(setup) ? value_path(value->written, &setup->error) : NULL;
    if (!path)
        return NULL;
    lw_file *file = lw_setup_alloc(setup, 1, sizeof *file);
    file->path = lw_setup_format(setup, "%s", path);
    free(path);

    char doing[sizeof(struct stage_state)];
    snprintf(doing, sizeof doing, "reading %.100s", file->path);
    stage_set(doing, 0, 0);
    struct text text;
    struct error cause = {0};
    if (!text_read(file->path, &text, &cause)) {
        lw_refuse_value(setup, value, "%s", cause.message);
        return NULL;
    }
    file->text = text.bytes;
    file->size = text.size;
    setup->files = grow_by_one(setup->files, setup->file_count, sizeof(lw_file *));
    setup->files[setup->file_count++] = file;
    uint64_t *fingerprint = &setup->model->input_fingerprint;
    *fingerprint = XXH3_64bits_withSeed(text.bytes, text.size, *fingerprint);
    return file;
}

bool lw_refuse_line(lw_setup *setup, const lw_file *file, uint32_t line, const char *format, ...)
{
    FORMAT_ARGUMENTS(cause, format);
    return file ? fail_at(&setup->error, file->path, line, "%s", cause)
                : lw_refuse(setup, "%s", cause);
}

void lw_warn_line(lw_setup *setup, const lw_file *file, uint32_t line, const char *format, ...)
{
    FORMAT_ARGUMENTS(cause, format);
    warn_at(&setup->model->warnings, file ? file->path : NULL, line, cause);
}

void values_check_scalar(lw_setup *setup, const lw_value *value)
{
    switch (value->kind) {
    case LW_INTEGER:
        lw_as_int(setup, value);
        break;
    case LW_NUMBER:
        lw_as_number(setup, value);
        break;
    case LW_BOOLEAN:
        lw_as_bool(setup, value);
        break;
    case LW_DURATION:
        lw_as_duration(setup, value);
        break;
    case LW_SECONDS:
        lw_as_seconds(setup, value);
        break;
    case LW_SIZE:
        lw_as_size(setup, value);
        break;
    case LW_BIT_RATE:
        lw_as_bit_rate(setup, value);
        break;
    case LW_TEXT:
        lw_as_text(setup, value);
        break;
    case LW_CHOICE:
        lw_as_choice(setup, value);
        break;
    case LW_FILE:
        free(value_path(value->written, &setup->error));
        break;
    default:
        break;
    }
}
