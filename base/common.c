#include "base/common.h"

#include "base/stage.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

void check_failed(const char *condition, const char *file, int line)
{
    fprintf(stderr, "linewarp: internal error at %s:%d: expected %s\n", file, line, condition);
    abort();
}

void out_of_memory(size_t size)
{
    struct stage_state stage = stage_read(stage_current());
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    fprintf(stderr,
            "linewarp: out of memory%s%s: %zu more bytes were needed, with %ld MiB in use\n",
            stage.doing[0] ? " while " : "", stage.doing, size, usage.ru_maxrss >> 10);
    _Exit(1);
}

static void *present(void *memory, size_t count, size_t size)
{
    if (!memory)
        out_of_memory(__builtin_mul_overflow(count, size, &size) ? SIZE_MAX : size);
    return memory;
}

void *must_allocate(size_t count, size_t size)
{
    return present(calloc(count ? count : 1, size ? size : 1), count, size);
}

void *must_resize(void *memory, size_t count, size_t size)
{
    return present(reallocarray(memory, count ? count : 1, size ? size : 1), count, size);
}

char *must_vformat(const char *format, va_list arguments)
{
    char *text;
    return present(vasprintf(&text, format, arguments) < 0 ? NULL : text, 1, strlen(format));
}

char *must_format(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *text = must_vformat(format, arguments);
    va_end(arguments);
    return text;
}
