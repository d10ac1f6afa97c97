/* JSON that stays small when it has 100,000 rows.
 *
 * Jansson takes ten times the memory of the text for a small object. So the rows of a large table,
 * such as each flow's results, are *packed*: each is a string that holds the row's JSON text,
 * behind a character that Unicode sets aside for a program's own use. A packed row travels between
 * processes as any string does, and is unpacked only while it is read or written out. */
#pragma once

#include "base/common.h"

#include <jansson.h>
#include <stdio.h>

/* The rows of a table up to here stay as they are. */
#define UNPACKED_ROWS 1000

/* Takes over an object or array of moderate size, and returns it packed. Anything else is returned
 * as it is. */
json_t *packed_from(json_t *json);
bool is_packed(const json_t *json);
/* A new reference: to the unpacked form of `json`, or to itself if it is not packed. */
json_t *packed_open(const json_t *json);
/* A copy in which nothing is packed, at any depth. */
json_t *packed_open_all(const json_t *json);
/* Adds a member to a packed object without unpacking it. False, with nothing changed, if it may
 * already have one of that name, or is long. */
bool packed_append(json_t *packed, const char *key, const json_t *value);

/* Writes with indentation and a final line end, and unpacks as it goes. Characters that a terminal
 * would obey or YAML would refuse are escaped, so a scenario in the text reads back. */
void json_write(FILE *stream, const json_t *json);
