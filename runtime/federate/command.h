/* The command that starts a federate: a list of words, or a text that is split at spaces. No shell
 * reads it. */
#pragma once

#include "base/value.h"
#include "runtime/words.h"

/* Its words, ending with NULL; the first is the path of a program. NULL on bad input. */
char **federate_command(const struct value *entry, struct error *error);
