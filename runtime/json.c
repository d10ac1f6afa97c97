#include "runtime/json.h"

#include "base/packed_json.h"
#include "base/value.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

double number_of(const json_t *json)
{
    return fmin(fmax(json_number_value(json), 0), 0x1p63);
}

const char *text_of(const json_t *json)
{
    return json_is_string(json) ? json_string_value(json) : "";
}

json_t *json_at(const json_t *json, const char *path)
{
    size_t length = strcspn(path, ".");
    bool is_index = json_is_array(json) && length > 0 && strspn(path, "0123456789") == length;
    json_t *inner = is_index ? json_array_get(json, strtoul(path, NULL, 10))
                             : json_object_getn(json, path, length);
    /* The caller borrows what it gets, so a packed row stays open. */
    if (is_packed(inner)) {
        inner = packed_open(inner);
        if (is_index)
            json_array_set_new((json_t *)json, strtoul(path, NULL, 10), inner);
        else
            json_object_setn_new((json_t *)json, path, length, inner);
    }
    return path[length] ? json_at(inner, path + length + 1) : inner;
}

double number_at(const json_t *json, const char *path)
{
    return number_of(json_at(json, path));
}

uint64_t count_at(const json_t *json, const char *path)
{
    json_int_t count = json_integer_value(json_at(json, path));
    return count > 0 ? (uint64_t)count : 0;
}

const char *text_at(const json_t *json, const char *path)
{
    return text_of(json_at(json, path));
}

double seconds_at(const json_t *json, const char *path)
{
    struct value duration = {.text = (char *)text_at(json, path)};
    uint64_t femtoseconds = 0;
    value_duration(&duration, 1, &femtoseconds, &(struct error){0});
    return (double)femtoseconds * 1e-15;
}

void json_visit_leaves(json_t *json, const char *path,
                       void (*visit)(void *context, const char *path, json_t *leaf), void *context)
{
    json = packed_open(json);
    if (json && !json_is_object(json))
        visit(context, path, json);
    const char *key;
    json_t *item;
    json_object_foreach(json, key, item)
    {
        char *inner = must_format("%s%s%s", path, *path ? "." : "", key);
        json_visit_leaves(item, inner, visit, context);
        free(inner);
    }
    json_decref(json);
}
