#include "runtime/remote/job.h"

#include "config/config.h"
#include "runtime/json.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* The parts of a scenario that name files which nodes read. */
static const char *const sections_with_inputs[] = {"model", "cluster.key_file"};

static const char *last_part(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

/* `count` if it is none. */
static size_t find_input(const struct input_files *inputs, const char *path)
{
    size_t index = 0;
    while (index < inputs->count && !(path && strcmp(inputs->paths[index], path) == 0))
        index++;
    return index;
}

static bool find_within(const struct value *value, struct input_files *inputs, struct error *error)
{
    for (uint32_t i = 0; value->kind != VALUE_TEXT && i < value->count; i++)
        find_within(&value->items[i], inputs, error);
    char *path = value->kind == VALUE_TEXT ? value_path(value, &(struct error){0}) : NULL;
    struct stat status;
    if (path && find_input(inputs, path) == inputs->count && stat(path, &status) == 0 &&
        S_ISREG(status.st_mode)) {
        if (access(path, R_OK) != 0)
            value_fail(value, error, "cannot read %s: %s", path, strerror(errno));
        inputs->paths = grow_by_one(inputs->paths, inputs->count, sizeof *inputs->paths);
        inputs->paths[inputs->count++] = path;
    } else {
        free(path);
    }
    return !has_failed(error);
}

bool job_find_inputs(const struct scenario *scenario, struct input_files *inputs,
                     struct error *error)
{
    for (size_t i = 0; i < COUNT_OF(sections_with_inputs); i++) {
        const struct value *section = value_find_path(scenario->document, sections_with_inputs[i]);
        if (section && !find_within(section, inputs, error))
            return false;
    }
    return true;
}

void input_files_free(struct input_files *inputs)
{
    for (size_t i = 0; i < inputs->count; i++)
        free(inputs->paths[i]);
    free(inputs->paths);
}

char *input_name(const struct input_files *inputs, size_t index)
{
    return must_format("inputs/%zu/%s", index, last_part(inputs->paths[index]));
}

json_t *inputs_translate(const struct input_files *inputs, const char *folder, const char *message)
{
    const char *found = *folder ? strstr(message, folder) : NULL;
    char *rest = NULL;
    size_t index = found
                       ? strtoul(found + strlen(folder) + (found[strlen(folder)] == '/'), &rest, 10)
                       : inputs->count;
    if (index >= inputs->count || *rest != '/')
        return text_to_json(message);
    const char *path = inputs->paths[index];
    char *text =
        must_format("%.*s%.*s%s", (int)(found - message), message, (int)(last_part(path) - path),
                    path, rest + (strncmp(rest, "/./", 3) == 0 ? 3 : 1));
    json_t *json = text_to_json(text);
    free(text);
    return json;
}

static void put_text(json_t *json, const char *key, const char *text)
{
    if (text)
        json_object_set_new(json, key, text_to_json(text));
}

/* A path keeps a slash if it had one, which is how a plug-in is told from a bundled model. */
static void put_scalar(json_t *json, const struct value *value, const struct input_files *inputs)
{
    char *path = value_path(value, &(struct error){0});
    size_t index = find_input(inputs, path);
    bool is_input = index < inputs->count;
    char *text = is_input && strchr(value->text, '/') ? must_format("./%s", last_part(path)) : NULL;
    put_text(json, "text", text ? text : value->text);
    if (is_input)
        json_object_set_new(json, "input", json_integer((json_int_t)index));
    free(text);
    free(path);
}

/* Else a file that is missing here would be looked for in the login's folder, which may hold
 * another of that name. */
static void put_folder(json_t *json, const struct value *value)
{
    char *folder = realpath(value->folder && *value->folder ? value->folder : ".", NULL);
    put_text(json, "folder", folder);
    free(folder);
}

static bool has_inputs(const struct scenario *scenario, const struct value *value)
{
    for (size_t i = 0; i < COUNT_OF(sections_with_inputs); i++)
        if (value == value_find_path(scenario->document, sections_with_inputs[i]))
            return true;
    return false;
}

static json_t *write_value(const struct scenario *scenario, const struct value *value,
                           const struct input_files *inputs, bool may_be_input)
{
    may_be_input |= has_inputs(scenario, value);
    json_t *json = json_pack("{si si s[]}", "kind", value->kind, "line", value->line, "items");
    put_text(json, "key", value->key);
    put_text(json, "file", value->file);
    if (value->kind == VALUE_TEXT)
        put_scalar(json, value, inputs);
    if (value->kind == VALUE_TEXT && may_be_input)
        put_folder(json, value);
    for (uint32_t i = 0; value->kind != VALUE_TEXT && i < value->count; i++)
        json_array_append_new(json_at(json, "items"),
                              write_value(scenario, &value->items[i], inputs, may_be_input));
    return json;
}

json_t *job_write_scenario(const struct scenario *scenario, const struct input_files *inputs)
{
    return json_pack("{so so}", "path", text_to_json(scenario->path), "document",
                     write_value(scenario, scenario->document, inputs, false));
}

static struct value read_value(json_t *json, const char *folder)
{
    json_t *items = json_at(json, "items"), *input = json_at(json, "input");
    struct value value = {.kind = (enum value_kind)count_at(json, "kind"),
                          .key = (char *)json_string_value(json_at(json, "key")),
                          .text = (char *)json_string_value(json_at(json, "text")),
                          .count = (uint32_t)json_array_size(items),
                          .line = (uint32_t)count_at(json, "line"),
                          .file = text_at(json, "file"),
                          .folder = input
                                        ? must_format("%s/%lld", folder, json_integer_value(input))
                                        : json_string_value(json_at(json, "folder"))};
    value.items = value.count ? must_allocate(value.count, sizeof *value.items) : NULL;
    for (uint32_t i = 0; i < value.count; i++)
        value.items[i] = read_value(json_array_get(items, i), folder);
    return value;
}

struct scenario *job_read_scenario(json_t *json, const char *folder, struct error *error)
{
    struct value root = read_value(json_at(json, "document"), folder);
    return scenario_vary(&(struct scenario){.path = text_at(json, "path"), .document = &root}, NULL,
                         0, error);
}
