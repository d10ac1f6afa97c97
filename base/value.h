/* A scenario's YAML as a tree of text, lists and maps. Every value remembers its file and line, so
 * that whichever part finally reads it can say where a mistake is, without depending on the YAML
 * library. */
#pragma once

#include "base/error.h"
#include "base/quantity.h"
#include "base/warnings.h"

enum value_kind {
    VALUE_TEXT,
    VALUE_LIST,
    VALUE_MAP,
};

struct value {
    enum value_kind kind;
    char *key;  /* its name in the map that holds it, or NULL */
    char *text; /* VALUE_TEXT */
    struct value *items;
    uint32_t count;
    uint32_t line;      /* 0 for a value from the command line */
    const char *file;   /* for messages: the scenario's path, or "--set KEY=VALUE" */
    const char *folder; /* where a relative path in this value starts */
};

/* NULL if `map` is NULL, is no map or lacks the key. Letter case does not matter. */
const struct value *value_find(const struct value *map, const char *key);
/* The same through maps within maps: "cluster.nodes". */
const struct value *value_find_path(const struct value *map, const char *path);
/* Item `index` of a list, or NULL beyond its end. Any other value stands for a list of one, and
 * NULL for an empty list. */
static inline const struct value *value_item(const struct value *list, uint32_t index)
{
    if (!list || list->kind != VALUE_LIST)
        return index == 0 ? list : NULL;
    return index < list->count ? &list->items[index] : NULL;
}

/* fail_at() the place where `value` was written. */
bool value_fail(const struct value *value, struct error *error, const char *format, ...)
    PRINTF_LIKE(3, 4);
/* Fails with "KEY must be ..., not 'TEXT'". */
bool value_expected(const struct value *value, struct error *error, const char *format, ...)
    PRINTF_LIKE(3, 4);
/* Fails on the first key of `map` that is not among `known`, and names the nearest that is. */
bool value_check_keys(const struct value *map, const char *const *known, size_t count,
                      struct error *error);

/* Each reads a scalar, or fails with its place, its key and what was expected. */
bool value_integer(const struct value *value, int64_t least, int64_t most, int64_t *integer,
                   struct error *error);
bool value_unsigned(const struct value *value, uint64_t *integer, struct error *error);
bool value_number(const struct value *value, double least, double most, double *number,
                  struct error *error);
bool value_boolean(const struct value *value, bool *boolean, struct error *error);
/* The index of the value among `choices`, which ends with NULL. */
bool value_choice(const struct value *value, const char *const *choices, int *choice,
                  struct error *error);
/* Exactly, in ticks of `tick_fs` femtoseconds. A duration that is no whole number of them fails. */
bool value_duration(const struct value *value, uint64_t tick_fs, uint64_t *ticks,
                    struct error *error);
bool value_size(const struct value *value, uint64_t *bytes, struct error *error);
bool value_bit_rate(const struct value *value, uint64_t *bits_per_second, struct error *error);
/* Warns of a unit that may well mean something else, such as the one of "12kb". */
void value_check_unit(const struct value *value, enum dimension dimension,
                      struct warnings *warnings);
/* The caller frees the path. */
char *value_path(const struct value *value, struct error *error);
