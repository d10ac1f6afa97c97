/* Reads a text file in whatever encoding and line ends it was saved with, and gives UTF-8 with LF.
 * Every input file passes here, so no parser has to know about encodings. It also finds the nearest
 * known word to a misspelt one. */
#pragma once

#include "base/error.h"

#include <stdio.h>

#define TEXT_SIZE_LIMIT ((size_t)1 << 30)

/* UTF-8 with LF line ends and no byte-order mark. The owner frees `bytes`, which ends with NUL. */
struct text {
    char *bytes;
    size_t size;
};

/* Reads UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, and takes bytes that are no
 * UTF-8 as Latin-1. Refuses folders, binary files and files over TEXT_SIZE_LIMIT. */
bool text_read(const char *path, struct text *text, struct error *error);
bool text_read_at_most(const char *path, size_t limit, struct text *text, struct error *error);
/* The same for bytes in memory. `name` is for messages. */
bool text_decode(const char *name, const void *bytes, size_t size, struct text *text,
                 struct error *error);

/* The length of the character at `text` if a terminal would obey it or YAML would refuse it, with
 * its code; otherwise 0. */
size_t text_control_at(const char *text, uint32_t *code);
/* Writes the character at `text`, or for such a one but a tab or a line end its code, as in "\x1b".
 * Returns what follows it. */
const char *text_put_visible(FILE *stream, const char *text);

/* The candidate that the fewest typing mistakes turn into `word`; NULL only if there is none. */
const char *text_nearest(const char *word, const char *const *candidates, size_t count);
/* Appends to a list such as "a, b or c", which is cut short when `size` is reached. */
void text_join(char *list, size_t size, const char *const *words, size_t count);
