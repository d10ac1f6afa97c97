/* Checks a tree of values against a model's tables of parameters. */
#include "sim/setup/values.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void check_value(lw_setup *setup, lw_value *value, lw_param param);

static const lw_model *definition_of(const lw_setup *setup)
{
    return &setup->model->private->code.is;
}

bool params_row(const lw_model *definition, const lw_param *table, size_t index, lw_param *row)
{
    *row = (lw_param){0};
    if (table)
        copy_extended(row, sizeof *row, (const char *)table + index * definition->param_size,
                      definition->param_size);
    return row->name != NULL;
}

static char *keep(lw_setup *setup, const char *text)
{
    return text ? lw_setup_format(setup, "%s", text) : NULL;
}

static lw_value wrap(lw_setup *setup, const struct value *source)
{
    lw_value value = {.written = source, .given = true};
    if (source->kind == VALUE_TEXT)
        return value;
    value.count = source->count;
    value.items = lw_setup_alloc(setup, value.count, sizeof value);
    for (size_t i = 0; i < value.count; i++)
        value.items[i] = wrap(setup, &source->items[i]);
    return value;
}

static lw_value copy_tree(lw_setup *setup, const lw_value *source)
{
    lw_value copy = *source;
    copy.items = copy.count ? lw_setup_alloc(setup, copy.count, sizeof copy) : NULL;
    for (size_t i = 0; i < copy.count; i++)
        copy.items[i] = copy_tree(setup, &source->items[i]);
    return copy;
}

/* For a value that is to differ from what the scenario says. */
static struct value *rewrite(lw_setup *setup, lw_value *value)
{
    struct value *written = lw_setup_alloc(setup, 1, sizeof *written);
    *written = *value->written;
    value->written = written;
    return written;
}

static void refuse_unknown_keys(lw_setup *setup, const lw_value *map, const lw_param *table,
                                size_t row_count)
{
    const char **known = must_allocate(row_count, sizeof *known);
    lw_param row;
    for (size_t i = 0; params_row(definition_of(setup), table, i, &row); i++)
        known[i] = row.name;
    for (size_t i = 0; i < map->count; i++) {
        struct value one_key = {
            .kind = VALUE_MAP, .items = (struct value *)map->items[i].written, .count = 1};
        value_check_keys(&one_key, known, row_count, &setup->error);
    }
    free((void *)known);
}

static lw_value *add_default(lw_setup *setup, lw_value *map, const lw_param *row)
{
    map->items = lw_setup_resize(setup, map->items, map->count + 1, sizeof *map->items);
    lw_value *item = &map->items[map->count++];
    *item = (lw_value){.written = map->written};
    struct value *written = rewrite(setup, item);
    written->kind = VALUE_TEXT;
    written->key = keep(setup, row->name);
    written->text = keep(setup, row->fallback);
    return item;
}

static void check_fields(lw_setup *setup, lw_value *map, const lw_param *table)
{
    lw_param row;
    size_t row_count = 0;
    while (params_row(definition_of(setup), table, row_count, &row))
        row_count++;
    refuse_unknown_keys(setup, map, table, row_count);
    for (size_t i = 0; params_row(definition_of(setup), table, i, &row); i++) {
        lw_value *item = (lw_value *)lw_field(map, row.name);
        if (!item && row.fallback)
            item = add_default(setup, map, &row);
        if (item)
            check_value(setup, item, row);
        else if (row.required)
            lw_refuse_value(setup, map, "%s needs '%s'%s%s",
                            map->written->key ? map->written->key : "this item", row.name,
                            row.help ? ": " : "", row.help ? row.help : "");
    }
}

static void check_items(lw_setup *setup, lw_value *value, const lw_param *param)
{
    lw_param each = {.kind = LW_MAP, .fields = param->fields};
    if (!param->fields)
        params_row(definition_of(setup), param->each, 0, &each);
    for (size_t i = 0; i < value->count; i++)
        check_value(setup, &value->items[i], each);
}

static void check_value(lw_setup *setup, lw_value *value, lw_param param)
{
    value->kind = (uint8_t)param.kind;
    value->may_be_unlimited = param.may_be_unlimited;
    value->least = param.least;
    value->most = param.most;
    value->choices = param.choices;
    if (lw_failed(setup))
        return;
    if (param.kind != LW_LIST && param.kind != LW_MAP) {
        values_check_scalar(setup, value);
        return;
    }
    enum value_kind wanted = param.kind == LW_LIST ? VALUE_LIST : VALUE_MAP;
    if (value->written->kind == VALUE_TEXT && value->written->text[0] == '\0')
        rewrite(setup, value)->kind = wanted; /* a key with nothing under it */
    if (value->written->kind != wanted)
        value_expected(value->written, &setup->error, "%s",
                       wanted == VALUE_LIST ? "a list" : "a map of keys and values");
    else if (wanted == VALUE_MAP && param.fields)
        check_fields(setup, value, param.fields);
    else
        check_items(setup, value, &param);
}

void params_read(lw_setup *setup)
{
    lw_value *params = lw_setup_alloc(setup, 1, sizeof *params);
    *params = wrap(setup, setup->origin);
    rewrite(setup, params)->key = keep(setup, setup->model->name);
    lw_value *name = (lw_value *)lw_field(params, "name");
    if (name) {
        size_t behind = --params->count - (size_t)(name - params->items);
        memmove(name, name + 1, behind * sizeof *name);
    }
    check_fields(setup, params, definition_of(setup)->params);
    setup->params = params;
}

const lw_value *lw_check(lw_setup *setup, const lw_value *value, const lw_param *param)
{
    if (!value)
        return NULL;
    lw_value *checked = lw_setup_alloc(setup, 1, sizeof *checked);
    *checked = copy_tree(setup, value); /* a model may try one value in many ways */
    lw_param row;
    params_row(definition_of(setup), param, 0, &row);
    check_value(setup, checked, row);
    return lw_failed(setup) ? NULL : checked;
}

const lw_value *lw_params(const lw_setup *setup)
{
    return setup->params;
}

const lw_value *lw_param_value(lw_setup *setup, const char *name)
{
    const lw_model *definition = definition_of(setup);
    lw_param row;
    for (size_t i = 0; params_row(definition, definition->params, i, &row); i++)
        if (strcasecmp(row.name, name) == 0)
            return lw_field(setup->params, name);
    lw_refuse(setup, "%s reads the parameter '%s', which its table does not declare",
              setup->model->name, name);
    return NULL;
}
