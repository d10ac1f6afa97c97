/* Models and their parameters as JSON, for `linewarp models`. */
#include "sim/setup/setup.h"

static const char *const kind_names[] = {
    [LW_ANY] = "any",         [LW_INTEGER] = "integer",   [LW_NUMBER] = "number",
    [LW_BOOLEAN] = "boolean", [LW_DURATION] = "duration", [LW_SECONDS] = "duration",
    [LW_SIZE] = "size",       [LW_BIT_RATE] = "bit rate", [LW_TEXT] = "text",
    [LW_CHOICE] = "choice",   [LW_FILE] = "file",         [LW_LIST] = "list",
    [LW_MAP] = "map",
};

/* The tables that are being described, innermost first: a table may contain itself. */
struct trail {
    const lw_param *table;
    const struct trail *outer;
};

static json_t *describe_table(const lw_model *definition, const struct trail *trail);

static bool trail_has(const struct trail *trail, const lw_param *table)
{
    return trail && (trail->table == table || trail_has(trail->outer, table));
}

static json_t *describe_row(const lw_model *definition, const lw_param *row,
                            const struct trail *trail)
{
    json_t *entry = json_object();
    size_t kind = (size_t)row->kind < COUNT_OF(kind_names) ? row->kind : LW_ANY;
    json_object_set_new(entry, "name", json_string(row->name));
    json_object_set_new(entry, "kind", json_string(kind_names[kind]));
    json_object_set_new(entry, "help", json_string(row->help ? row->help : ""));
    json_object_set_new(entry, "required", json_boolean(row->required));
    if (row->fallback)
        json_object_set_new(entry, "default", json_string(row->fallback));
    if (row->least != 0)
        json_object_set_new(entry, "least", json_real(row->least));
    if (row->most != 0)
        json_object_set_new(entry, "most", json_real(row->most));
    if (row->may_be_unlimited)
        json_object_set_new(entry, "may_be_unlimited", json_true());
    if (row->choices) {
        json_t *choices = json_array();
        for (const char *const *choice = row->choices; *choice; choice++)
            json_array_append_new(choices, json_string(*choice));
        json_object_set_new(entry, "choices", choices);
    }
    const lw_param *fields = row->fields;
    if (!fields) {
        lw_param each;
        params_row(definition, row->each, 0, &each);
        fields = each.fields;
    }
    if (fields && !trail_has(trail, fields))
        json_object_set_new(entry, "parameters",
                            describe_table(definition, &(struct trail){fields, trail}));
    return entry;
}

static json_t *describe_table(const lw_model *definition, const struct trail *trail)
{
    json_t *rows = json_array();
    lw_param row;
    for (size_t i = 0; params_row(definition, trail->table, i, &row); i++)
        json_array_append_new(rows, describe_row(definition, &row, trail));
    return rows;
}

static json_t *describe(const lw_model *definition)
{
    json_t *entry = json_object();
    json_object_set_new(entry, "name", json_string(definition->name));
    json_object_set_new(entry, "help", json_string(definition->help ? definition->help : ""));
    json_object_set_new(entry, "parameters",
                        describe_table(definition, &(struct trail){definition->params, NULL}));
    return entry;
}

json_t *model_list(void)
{
    json_t *list = json_array();
    for (const lw_model *const *definition = bundled_models; *definition; definition++)
        json_array_append_new(list, describe(*definition));
    return list;
}

json_t *model_describe(const char *name, struct error *error)
{
    struct value argument = {.key = "MODEL", .text = (char *)name, .file = "command line"};
    struct model_code code = {0};
    json_t *entry = loader_load(&code, &argument, error) ? describe(&code.is) : NULL;
    loader_unload(&code);
    return entry;
}
