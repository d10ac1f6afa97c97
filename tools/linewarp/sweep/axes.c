/* The keys to vary and their values, from the scenario and from --vary. */
#include "tools/linewarp/sweep/sweep.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

static bool names_key(const char *setting, const char *key)
{
    size_t length = strlen(key);
    return strncasecmp(setting, key, length) == 0 && setting[length] == '=';
}

static bool any_names_key(const char *const *settings, const char *key)
{
    while (*settings && !names_key(*settings, key))
        settings++;
    return *settings != NULL;
}

char *axis_label(const struct axis *axis, uint32_t choice)
{
    const struct value *value = &axis->values[choice];
    if (value->kind == VALUE_TEXT)
        return must_format("%s", value->text ? value->text : "null");
    json_t *json = value_to_json(value);
    char *label = json_dumps(json, 0);
    json_decref(json);
    return label;
}

static bool check_values_differ(const struct axis *axis, struct error *error)
{
    json_t *seen = json_object();
    for (uint32_t i = 0; i < axis->count; i++) {
        char *label = axis_label(axis, i);
        if (json_object_get(seen, label))
            value_fail(&axis->values[i], error, "%s takes the value '%.80s' twice", axis->key,
                       label);
        json_object_set_new_nocheck(seen, label, json_true());
        free(label);
    }
    json_decref(seen);
    return !has_failed(error);
}

static const char *read_range_end(const char *text, int64_t *number)
{
    char *end;
    errno = 0;
    *number = strtoll(text, &end, 10);
    return end == text || errno ? NULL : end + strspn(end, " ");
}

static bool is_range(const struct value *value, int64_t *first, int64_t *last)
{
    const char *rest = value->kind == VALUE_TEXT && value->text ? value->text : "";
    return (rest = read_range_end(rest, first)) && strncmp(rest, "..", 2) == 0 &&
           (rest = read_range_end(rest + 2, last)) && *rest == '\0';
}

static bool fail_too_large(const struct value *place, struct error *error)
{
    return value_fail(place, error, "a sweep has at most %d keys and %d combinations", AXIS_LIMIT,
                      POINT_LIMIT);
}

/* Adds a value, or each whole number of a range. */
static bool add_values(struct sweep *sweep, struct axis *axis, struct value value, bool is_quoted,
                       struct error *error)
{
    int64_t first = 0, last = 0;
    bool expands = !is_quoted && is_range(&value, &first, &last);
    if (expands && first > last)
        return value_fail(&value, error, "the range %s runs backwards", value.text);
    uint64_t more = expands ? (uint64_t)last - (uint64_t)first : 0;
    if (more >= POINT_LIMIT - axis->count)
        return fail_too_large(&value, error);
    axis->has_range |= expands;
    for (uint64_t i = 0; i <= more; i++) {
        if (expands)
            value.text = document_keep(&sweep->memory, must_format("%" PRId64, first + (int64_t)i));
        axis->values[axis->count++] = value;
    }
    return true;
}

static struct axis empty_axis(struct sweep *sweep, char *key)
{
    return (struct axis){
        key,
        .values = document_keep(&sweep->memory, must_allocate(POINT_LIMIT, sizeof(struct value)))};
}

/* `place` is where the axis was written. */
static bool add_axis(struct sweep *sweep, struct axis axis, const struct value *place,
                     struct error *error)
{
    if (axis.count == 0)
        return value_fail(place, error, "%s has no values to try", axis.key);
    if (strncasecmp(axis.key, "sweep", strlen("sweep")) == 0)
        return value_fail(place, error, "the keys of the sweep itself cannot be varied");
    for (uint32_t i = 0; i < sweep->axis_count; i++)
        if (strcasecmp(sweep->axes[i].key, axis.key) == 0)
            return value_fail(place, error, "%s is varied twice; list all its values at once",
                              axis.key);
    if (sweep->axis_count == AXIS_LIMIT || (uint64_t)sweep->point_count * axis.count > POINT_LIMIT)
        return fail_too_large(place, error);
    sweep->axes[sweep->axis_count++] = axis;
    sweep->point_count *= axis.count;
    return check_values_differ(&axis, error);
}

static bool read_listed_axis(struct sweep *sweep, const struct value *list, struct error *error)
{
    int64_t unused;
    if (list->kind != VALUE_LIST && !is_range(list, &unused, &unused))
        return value_fail(list, error,
                          "under sweep.vary, a whole key takes a list, as in "
                          "'cluster.workers: [1, 2]', or a range, as in 'seed: 1..30'");
    struct axis axis = empty_axis(sweep, list->key);
    const struct value *item;
    for (uint32_t i = 0; (item = value_item(list, i)); i++)
        if (!add_values(sweep, &axis, *item, false, error))
            return false;
    return add_axis(sweep, axis, list, error);
}

/* Up to the first comma that is outside brackets and quotes. */
static size_t value_length(const char *text)
{
    size_t length = 0, depth = 0;
    char quote = 0, first = text[strspn(text, " ")];
    if (!first || !strchr("[{\"'", first))
        return strcspn(text, ",");
    for (char c; (c = text[length]) && (c != ',' || depth > 0 || quote); length++) {
        if (quote == '"' && c == '\\' && text[length + 1])
            length++;
        else if (c == quote)
            quote = 0;
        else if (!quote && (c == '"' || c == '\''))
            quote = c;
        else if (!quote && (c == '[' || c == '{'))
            depth++;
        else if (!quote && (c == ']' || c == '}') && depth > 0)
            depth--;
    }
    return length;
}

static bool read_typed_axis(struct sweep *sweep, const char *text, struct error *error)
{
    struct document *memory = &sweep->memory;
    struct value place = {.file = document_keep(memory, must_format("--vary %.200s", text))};
    const char *at = strchr(text, '=');
    if (!at || at == text)
        return value_fail(&place, error, "expected KEY=A,B,C, such as cluster.workers=1,2,4");
    struct axis axis =
        empty_axis(sweep, document_keep(memory, must_format("%.*s", (int)(at - text), text)));
    for (size_t length; *at++; at += length) {
        size_t used = length = value_length(at);
        while (used > 0 && at[used - 1] == ' ')
            used--;
        if (used == 0)
            return value_fail(&place, error, "a value is missing before or after a comma");
        char *setting = document_keep(memory, must_format("%s=%.*s", axis.key, (int)used, at));
        struct value value = place;
        if (!document_read_setting(memory, setting, &value, error) ||
            !add_values(sweep, &axis, value, strchr("\"'", at[strspn(at, " ")]), error))
            return false;
    }
    return add_axis(sweep, axis, &place, error);
}

const struct axis *sweep_seeds(const struct sweep *sweep)
{
    for (const struct axis *axis = sweep->axes; axis < sweep->axes + sweep->axis_count; axis++)
        if (strcasecmp(axis->key, "seed") == 0)
            return axis;
    return NULL;
}

bool sweep_read_axes(struct sweep *sweep, const char *const *settings, const char *const *varied,
                     struct error *error)
{
    const struct value *vary = sweep->base->sweep.vary;
    sweep->point_count = 1;
    if (vary && vary->kind != VALUE_MAP)
        return value_expected(vary, error, "a map from keys to lists of values");
    for (uint32_t i = 0; vary && i < vary->count; i++) {
        const struct value *list = &vary->items[i];
        if (!any_names_key(settings, list->key) && !any_names_key(varied, list->key) &&
            !read_listed_axis(sweep, list, error))
            return false;
    }
    for (; *varied; varied++)
        if (!read_typed_axis(sweep, *varied, error))
            return false;
    return true;
}
