#include "base/warnings.h"

#include <stdlib.h>
#include <string.h>

static bool ends_with(const char *text, const char *ending)
{
    size_t length = strlen(text), wanted = strlen(ending);
    return length >= wanted && strcmp(text + length - wanted, ending) == 0;
}

void warn_at(struct warnings *warnings, const char *file, uint32_t line, const char *cause)
{
    if (warnings->count > WARNING_LIMIT)
        return;
    for (uint32_t i = 0; i < warnings->count; i++)
        if (ends_with(warnings->messages[i], cause))
            return;
    char **message = &warnings->messages[warnings->count++];
    if (warnings->count > WARNING_LIMIT)
        *message = must_format("there are more than these %d", WARNING_LIMIT);
    else if (file && line)
        *message = must_format("%s:%u: %s", file, line, cause);
    else
        *message = must_format("%s%s%s", file ? file : "", file ? ": " : "", cause);
}

void warnings_free(struct warnings *warnings)
{
    while (warnings->count)
        free(warnings->messages[--warnings->count]);
}
