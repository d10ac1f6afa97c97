#include "sim/setup/groups.h"

#include <string.h>
#include <strings.h>

static bool is_named(const struct model *model, uint32_t group, const char *path)
{
    for (size_t length = strlen(path); group != LW_ROOT_GROUP; length--) {
        const char *name = model->groups[group].name;
        size_t size = strlen(name);
        if (size > length || strncasecmp(path + length - size, name, size) != 0)
            return false;
        length -= size;
        if (length == 0 || path[length - 1] != '/')
            return length == 0;
        group = model->groups[group].parent;
    }
    return false;
}

bool model_find_group(const struct model *model, const struct value *name, uint32_t *group,
                      struct error *error)
{
    if (name->kind != VALUE_TEXT)
        return value_fail(name, error, "expected the name of one of the model's groups");
    *group = LW_ROOT_GROUP;
    for (uint32_t each = 1; each < model->group_count; each++) {
        if (!is_named(model, each, name->text))
            continue;
        if (*group != LW_ROOT_GROUP)
            return value_fail(name, error, "several groups are named '%s'; write PARENT/%s",
                              name->text, name->text);
        *group = each;
    }
    return *group != LW_ROOT_GROUP || strcmp(name->text, "/") == 0 ||
           value_fail(name, error, "%s has no group named '%s'", model->name, name->text);
}
