#include "tools/linewarp/stress/settings.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#define PLAIN_LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+=.,:/@%"

json_t *settings_from_words(const char *const *words)
{
    json_t *settings = json_object();
    for (; *words; words++) {
        const char *equals = strchr(*words, '=');
        CHECK(equals);
        char *key = must_format("%.*s", (int)(equals - *words), *words);
        settings_put(settings, key, "%s", equals + 1);
        free(key);
    }
    return settings;
}

const char **settings_to_words(json_t *settings)
{
    const char **words = must_allocate(json_object_size(settings) + 1, sizeof *words);
    size_t count = 0;
    const char *key;
    json_t *value;
    json_object_foreach(settings, key, value) words[count++] =
        must_format("%s=%s", key, json_string_value(value));
    return words;
}

void settings_put(json_t *settings, const char *key, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *value = must_vformat(format, arguments);
    va_end(arguments);
    json_object_del(settings, key);
    json_object_set_new_nocheck(settings, key, json_string_nocheck(value)); /* may be any path */
    free(value);
}

const char *settings_get(json_t *settings, const char *key)
{
    return json_string_value(json_object_get(settings, key));
}

bool settings_touch(json_t *settings, const char *key)
{
    const char *own;
    json_t *value;
    json_object_foreach(settings, own, value)
    {
        size_t shared = min_u64(strlen(own), strlen(key));
        if (strncasecmp(own, key, shared) == 0 && strchr(".[ ", own[shared]) &&
            strchr(".", key[shared]))
            return true;
    }
    return false;
}

void print_shell_word(const char *word, FILE *stream)
{
    if (*word && word[strspn(word, PLAIN_LETTERS)] == '\0') {
        fputs(word, stream);
        return;
    }
    fputc('\'', stream);
    for (; *word; word++) {
        if (*word == '\'')
            fputs("'\\'", stream);
        fputc(*word, stream);
    }
    fputc('\'', stream);
}

void settings_print(json_t *settings, FILE *stream)
{
    const char *key;
    json_t *value;
    json_object_foreach(settings, key, value)
    {
        char *word = must_format("%s=%s", key, json_string_value(value));
        fputs(" --set ", stream);
        print_shell_word(word, stream);
        free(word);
    }
}
