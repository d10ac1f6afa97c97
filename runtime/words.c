#include "runtime/words.h"

#include <stdlib.h>
#include <string.h>

#define SPACES " \t\n"

char **words_split(const char *text)
{
    char **words = must_allocate(1, sizeof *words);
    while (*(text += strspn(text, SPACES))) {
        int length = (int)strcspn(text, SPACES);
        words_add(&words, "%.*s", length, text);
        text += length;
    }
    return words;
}

void words_add(char ***words, const char *format, ...)
{
    size_t count = 0;
    while (*words && (*words)[count])
        count++;
    *words = must_resize(*words, count + 2, sizeof **words);
    va_list arguments;
    va_start(arguments, format);
    (*words)[count] = must_vformat(format, arguments);
    va_end(arguments);
    (*words)[count + 1] = NULL;
}

void words_free(char **words)
{
    for (char **word = words; word && *word; word++)
        free(*word);
    free(words);
}
