#include "sim/stats/stat_table.h"

#include "base/packed_json.h"

#include <stdlib.h>
#include <string.h>

/* No UTF-8 text holds this byte. */
#define LEVEL_MARK '\xff'

static void replace_all(char *text, char from, char to)
{
    while ((text = strchr(text, from)))
        *text = to;
}

char *path_format(const char *format, va_list arguments)
{
    char *marked = must_format("%s", format);
    replace_all(marked, '/', LEVEL_MARK);
    char *path = must_vformat(marked, arguments);
    free(marked);
    return path;
}

char *path_show(char *path)
{
    replace_all(path, LEVEL_MARK, '/');
    return path;
}

const json_t *path_find(const json_t *tree, const char *path)
{
    for (const char *mark; (mark = strchr(path, LEVEL_MARK)); path = mark + 1)
        tree = json_object_getn(tree, path, (size_t)(mark - path));
    return json_object_get(tree, path);
}

bool path_put(json_t *tree, const char *path, json_t *value, bool packs)
{
    const char *mark = strchr(path, LEVEL_MARK);
    size_t length = mark ? (size_t)(mark - path) : strlen(path);
    json_t *branch = json_object_getn(tree, path, length);
    bool is_row = packs && json_object_size(tree) >= UNPACKED_ROWS + (branch != NULL);
    bool was_free = !branch;
    if (mark && json_is_object(branch))
        return path_put(branch, mark + 1, value, packs);
    if (mark && is_packed(branch) && !strchr(mark + 1, LEVEL_MARK) &&
        packed_append(branch, mark + 1, value)) {
        json_decref(value);
        return true;
    }
    if (mark) {
        json_t *opened = packed_open(branch),
               *row = json_is_object(opened) ? json_incref(opened) : json_object();
        was_free = path_put(row, mark + 1, value, packs) && (!branch || row == opened);
        json_decref(opened);
        value = row;
    }
    return json_object_setn_new(tree, path, length, is_row ? packed_from(value) : value) == 0 &&
           was_free;
}

struct stat_table *stat_table_create(void (*report)(lw_report *report, const void *shared))
{
    struct stat_table *table = must_allocate(1, sizeof *table);
    table->paths = json_object();
    table->report = report;
    return table;
}

void stat_table_destroy(struct stat_table *table)
{
    for (uint32_t i = 0; i < table->count; i++)
        free(table->entries[i].path);
    free(table->entries);
    json_decref(table->paths);
    free(table);
}
