/* The settings of one trial of `linewarp stress`, as --set words. With the scenario's file they
 * decide all that happens in the trial, so a failure can be shrunk by dropping words, and replayed
 * by printing them. */
#pragma once

#include "base/common.h"

#include <jansson.h>
#include <stdio.h>

/* Settings are a JSON object of strings, in the order in which they apply. */

/* From words that a scenario has taken. */
json_t *settings_from_words(const char *const *words);
/* KEY=VALUE words that end with NULL, for a process that need not free them. */
const char **settings_to_words(json_t *settings);

/* Goes last, in the place of any earlier value. */
void settings_put(json_t *settings, const char *key, const char *format, ...) PRINTF_LIKE(3, 4);
/* NULL if there is none. */
const char *settings_get(json_t *settings, const char *key);
/* Whether one of them sets the key, a section around it, or a part of it. */
bool settings_touch(json_t *settings, const char *key);

/* Each as " --set KEY=VALUE", quoted for a POSIX shell. */
void settings_print(json_t *settings, FILE *stream);
void print_shell_word(const char *word, FILE *stream);
