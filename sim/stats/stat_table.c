#include "sim/stats/stat_table.h"

#include <stdlib.h>
#include <string.h>

/* ASCII's unit separator. */
#define LEVEL_MARK '\x1f'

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

bool path_put(json_t *tree, const char *path, json_t *value)
{
    bool was_free = true;
    for (const char *mark; (mark = strchr(path, LEVEL_MARK)); path = mark + 1) {
        size_t length = (size_t)(mark - path);
        json_t *branch = json_object_getn(tree, path, length);
        if (!json_is_object(branch)) {
            was_free = was_free && !branch;
            branch = json_object();
            if (json_object_setn_new(tree, path, length, branch) != 0) {
                json_decref(value);
                return false;
            }
        }
        tree = branch;
    }
    was_free = was_free && !json_object_get(tree, path);
    return json_object_set_new(tree, path, value) == 0 && was_free;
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

bool stat_accepts(const struct stat_table *table, const struct observation *observation)
{
    const struct stat_entry *entry = stat_table_find(table, observation->stat);
    return entry && observation->kind == (entry->kind == STAT_HISTOGRAM ? STAT_MEAN : entry->kind);
}
