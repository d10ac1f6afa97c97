#include "runtime/observer.h"

#include <stdlib.h>

void observer_say(const struct observer *observer, const char *format, ...)
{
    if (!observer->say)
        return;
    va_list arguments;
    va_start(arguments, format);
    char *text = must_vformat(format, arguments);
    va_end(arguments);
    observer->say(observer->context, text);
    free(text);
}
