/* Lists of strings that end with NULL, as exec and the scenario reader take them. A list owns its
 * strings, and NULL is an empty one. Commands are split at spaces and read by no shell, so that
 * nothing a user wrote is ever run as code. */
#pragma once

#include "base/common.h"

/* Never NULL. */
char **words_split(const char *text);
void words_add(char ***words, const char *format, ...) PRINTF_LIKE(2, 3);
void words_free(char **words);
