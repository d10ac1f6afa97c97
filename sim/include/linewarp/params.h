/* A model declares its parameters in a table. The scenario is checked against it, at any depth,
 * before set-up runs, so set-up reads values that are known to be good. */
#ifndef LINEWARP_PARAMS_H
#define LINEWARP_PARAMS_H

#include <linewarp/setup.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef enum lw_kind {
    LW_ANY, /* unchecked until set-up reads it, or passes it to lw_check */
    LW_INTEGER,
    LW_NUMBER,
    LW_BOOLEAN,
    LW_DURATION, /* with a unit; a whole number of ticks */
    LW_SECONDS,  /* a duration with a unit that need not be a whole number of ticks */
    LW_SIZE,     /* with a unit; in bytes */
    LW_BIT_RATE, /* with a unit; in bits per second */
    LW_TEXT,
    LW_CHOICE,
    LW_FILE, /* a path, relative to the scenario */
    LW_LIST,
    LW_MAP,
} lw_kind;

/* A table ends with LW_END_PARAMS. New fields are only ever added at the end. */
typedef struct lw_param {
    lw_kind kind;
    const char *name;
    const char *fallback; /* the default, as a scenario would write it, or NULL */
    const char *help;
    bool required;
    double least, most;         /* in the unit that is read; a `most` of 0 sets no upper limit */
    const char *const *choices; /* of LW_CHOICE; ends with NULL */
    /* The table of a map's keys, or of each map in a list. It may refer to itself. */
    const struct lw_param *fields;
    /* Otherwise, what each item of a list or of a map with free keys is. NULL: anything. */
    const struct lw_param *each;
    /* An integer, size or bit rate may be the word `unlimited`, which reads as LW_UNLIMITED. */
    bool may_be_unlimited;
} lw_param;

#define LW_UNLIMITED INT64_MAX

/* LW_PARAM(LW_INTEGER, "players", "2", "how many play", .least = 1) */
// clang-format off
#define LW_PARAM(kind_, name_, fallback_, ...) \
    {.kind = (kind_), .name = (name_), .fallback = (fallback_), .help = __VA_ARGS__}
#define LW_END_PARAMS {.name = NULL}
// clang-format on

/* A scalar, list or map that knows its line. Values and their texts live as long as the model.
 * NULL stands for an absent value: every function takes it, and reads it as 0, false or "". */
typedef struct lw_value lw_value;

/* The map of all the model's parameters, with defaults filled in. */
LW_API const lw_value *lw_params(const lw_setup *model);
/* One of them. Asking for a name that the table lacks is an error. */
LW_API const lw_value *lw_param_value(lw_setup *model, const char *name);

LW_API const lw_value *lw_field(const lw_value *map, const char *key); /* in any letter case */
LW_API size_t lw_item_count(const lw_value *list_or_map);
LW_API const lw_value *lw_item(const lw_value *list_or_map, size_t index);
LW_API const char *lw_key(const lw_value *value); /* its key in the map that holds it */
LW_API bool lw_is_list(const lw_value *value);
LW_API bool lw_is_map(const lw_value *value);
LW_API bool lw_is_given(const lw_value *value); /* written by the user, not a default */

/* Checks a value whose form was left open, and returns it with defaults filled in; NULL if bad. */
LW_API const lw_value *lw_check(lw_setup *model, const lw_value *value, const lw_param *param);
/* Refuses the run at the value's own line. Returns false. */
LW_API bool lw_refuse_value(lw_setup *model, const lw_value *value, const char *format, ...)
    LW_PRINTF(3, 4);
/* lw_warn, at the value's own line. */
LW_API void lw_warn_value(lw_setup *model, const lw_value *value, const char *format, ...)
    LW_PRINTF(3, 4);

/* A value of the wrong form refuses the run at its line, and reads as if absent. */
LW_API int64_t lw_as_int(lw_setup *model, const lw_value *value);
LW_API double lw_as_number(lw_setup *model, const lw_value *value);
LW_API bool lw_as_bool(lw_setup *model, const lw_value *value);
LW_API lw_time lw_as_duration(lw_setup *model, const lw_value *value);
LW_API double lw_as_seconds(lw_setup *model, const lw_value *value);
LW_API uint64_t lw_as_size(lw_setup *model, const lw_value *value);
LW_API uint64_t lw_as_bit_rate(lw_setup *model, const lw_value *value);
LW_API const char *lw_as_text(lw_setup *model, const lw_value *value);
LW_API int lw_as_choice(lw_setup *model, const lw_value *value); /* an index into `choices` */

/* An input file as UTF-8 with "\n" line ends, however it was saved. Nodes whose files differ refuse
 * to run together. `text` ends with a zero, may be changed, and is freed when set-up returns. */
typedef struct lw_file {
    const char *path;
    char *text;
    size_t size;
} lw_file;

/* NULL if the value is absent, or if the file cannot be read, which refuses the run. */
LW_API lw_file *lw_as_file(lw_setup *model, const lw_value *value);
/* Refuses the run at a line of the file, counted from 1; 0 names the file alone. Returns false. */
LW_API bool lw_refuse_line(lw_setup *model, const lw_file *file, uint32_t line, const char *format,
                           ...) LW_PRINTF(4, 5);
/* lw_warn, at a line of the file. */
LW_API void lw_warn_line(lw_setup *model, const lw_file *file, uint32_t line, const char *format,
                         ...) LW_PRINTF(4, 5);

#define lw_param_int(model, name) lw_as_int(model, lw_param_value(model, name))
#define lw_param_number(model, name) lw_as_number(model, lw_param_value(model, name))
#define lw_param_bool(model, name) lw_as_bool(model, lw_param_value(model, name))
#define lw_param_duration(model, name) lw_as_duration(model, lw_param_value(model, name))
#define lw_param_seconds(model, name) lw_as_seconds(model, lw_param_value(model, name))
#define lw_param_size(model, name) lw_as_size(model, lw_param_value(model, name))
#define lw_param_bit_rate(model, name) lw_as_bit_rate(model, lw_param_value(model, name))
#define lw_param_text(model, name) lw_as_text(model, lw_param_value(model, name))
#define lw_param_choice(model, name) lw_as_choice(model, lw_param_value(model, name))
#define lw_param_file(model, name) lw_as_file(model, lw_param_value(model, name))

#ifdef __cplusplus
}
#endif
#endif
