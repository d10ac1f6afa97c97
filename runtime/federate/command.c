#include "runtime/federate/command.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static bool is_program(const char *path)
{
    struct stat status;
    return access(path, X_OK) == 0 && stat(path, &status) == 0 && S_ISREG(status.st_mode);
}

/* Beside this program, and then along PATH. */
static char *search(const char *name)
{
    char own[PATH_MAX] = "";
    if (readlink("/proc/self/exe", own, sizeof own - 1) > 0)
        *strrchr(own, '/') = '\0';
    char *folders = must_format("%s:%s", own, getenv("PATH") ?: ""), *path = NULL, *rest = NULL;
    for (char *folder = strtok_r(folders, ":", &rest); folder && !(path && is_program(path));
         folder = strtok_r(NULL, ":", &rest)) {
        free(path);
        path = must_format("%s/%s", folder, name);
    }
    free(folders);
    return path;
}

static bool find_program(const struct value *entry, char **word, struct error *error)
{
    if (!*word)
        return value_fail(entry, error, "federate %s has no command", entry->key);
    bool is_path = strchr(*word, '/');
    struct value named = *entry;
    named.kind = VALUE_TEXT;
    named.text = *word;
    char *path = is_path ? value_path(&named, error) : search(*word);
    if (!path || !is_program(path))
        value_fail(entry, error, "federate %s: there is no program %s%s", entry->key,
                   is_path && path ? path : *word,
                   is_path ? "" : " on PATH; one beside the scenario is written ./NAME");
    free(*word);
    *word = path ?: must_format("%s", "");
    return !has_failed(error);
}

char **federate_command(const struct value *entry, struct error *error)
{
    char **words = entry->kind == VALUE_TEXT ? words_split(entry->text)
                                             : must_allocate(entry->count + 1, sizeof *words);
    char **end = words;
    for (uint32_t i = 0; i < entry->count; i++) {
        if (entry->kind == VALUE_LIST && entry->items[i].kind == VALUE_TEXT)
            *end++ = must_format("%s", entry->items[i].text);
        else
            value_fail(entry, error, "%s must be a command, or a list of its words", entry->key);
    }
    if (!has_failed(error) && find_program(entry, words, error))
        return words;
    words_free(words);
    return NULL;
}
