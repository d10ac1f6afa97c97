/* An error as a value: a message that travels up to the one place that prints it. The buffer is
 * fixed, so reporting needs no allocation, and the first message is kept, since it is nearest the
 * cause. */
#pragma once

#include "base/common.h"

struct error {
    char message[1024]; /* empty: no error */
};

/* Both keep the first error that they are given, and return false: `return fail(error, ...)`. */
bool fail(struct error *error, const char *format, ...) PRINTF_LIKE(2, 3);
/* Starts the message with "FILE:LINE: ", or with "FILE: " when `line` is 0. */
bool fail_at(struct error *error, const char *file, uint32_t line, const char *format, ...)
    PRINTF_LIKE(4, 5);

static inline bool has_failed(const struct error *error)
{
    return error->message[0] != '\0';
}
