#include "base/packed_json.h"

#include "base/text.h"

#include <stdlib.h>
#include <string.h>

#define MARK "\xEF\xB7\x90" /* U+FDD0, a noncharacter */
#define MARK_SIZE (sizeof MARK - 1)
#define LONGEST_ROW 4096 /* in bytes; a longer one would cost too much with every change */
#define DUMP_FLAGS (JSON_COMPACT | JSON_ENCODE_ANY)

static char *dump(const json_t *json)
{
    char *text = json_dumps(json, DUMP_FLAGS);
    if (!text)
        out_of_memory(sizeof *json);
    return text;
}

json_t *packed_from(json_t *json)
{
    if (!json_is_object(json) && !json_is_array(json))
        return json;
    char *text = dump(json);
    if (strlen(text) <= LONGEST_ROW) {
        json_decref(json);
        json = json_sprintf(MARK "%s", text);
    }
    free(text);
    return json;
}

bool is_packed(const json_t *json)
{
    return json_string_length(json) > MARK_SIZE &&
           memcmp(json_string_value(json), MARK, MARK_SIZE) == 0;
}

json_t *packed_open(const json_t *json)
{
    json_t *opened =
        is_packed(json) ? json_loads(json_string_value(json) + MARK_SIZE, 0, NULL) : NULL;
    return opened ? opened : json_incref((json_t *)json);
}

bool packed_append(json_t *packed, const char *key, const json_t *value)
{
    const char *old = json_string_value(packed);
    size_t kept = json_string_length(packed) - 1, key_size = strlen(key);
    for (size_t i = 0; i < key_size; i++)
        if (key[i] < ' ' || key[i] > '~' || key[i] == '"' || key[i] == '\\')
            return false; /* it would need escaping */
    for (const char *at = old + MARK_SIZE; (at = strchr(at, '"')); at++)
        if (strncmp(at + 1, key, key_size) == 0 && at[1 + key_size] == '"')
            return false;
    if (old[kept] != '}' || kept > LONGEST_ROW)
        return false;
    char *text = dump(value), *joined = must_allocate(kept + key_size + strlen(text) + 6, 1);
    char *end = stpcpy(mempcpy(joined, old, kept), old[kept - 1] == '{' ? "\"" : ",\"");
    end = stpcpy(stpcpy(stpcpy(stpcpy(end, key), "\":"), text), "}");
    json_string_setn_nocheck(packed, joined, (size_t)(end - joined));
    free(joined);
    free(text);
    return true;
}

json_t *packed_open_all(const json_t *json)
{
    json_t *opened = packed_open(json), *copy = json_copy(opened), *item;
    const char *key;
    size_t i;
    json_object_foreach(opened, key, item) json_object_set_new(copy, key, packed_open_all(item));
    json_array_foreach(opened, i, item) json_array_set_new(copy, i, packed_open_all(item));
    json_decref(opened);
    return copy;
}

static void write_string(FILE *stream, const char *text, size_t size)
{
    static const char plain[] = "\"\\\b\f\n\r\t", letters[] = "\"\\bfnrt";
    putc_unlocked('"', stream);
    for (const char *end = text + size; text < end;) {
        const char *short_form = *text ? strchr(plain, *text) : NULL;
        uint32_t code;
        size_t length = text_control_at(text, &code);
        if (short_form)
            fprintf(stream, "\\%c", letters[short_form - plain]);
        else if (length)
            fprintf(stream, "\\u%04X", code);
        else
            putc_unlocked(*text, stream);
        text += length ? length : 1;
    }
    putc_unlocked('"', stream);
}

static void start_line(FILE *stream, bool after_item, int depth)
{
    fputs_unlocked(after_item ? ",\n" : "\n", stream);
    for (int i = 0; i < 2 * depth; i++)
        putc_unlocked(' ', stream);
}

static void write_value(FILE *stream, const json_t *given, int depth)
{
    json_t *json = packed_open(given), *item;
    const char *key;
    size_t count = 0;
    if (json_object_size(json)) {
        putc_unlocked('{', stream);
        json_object_foreach(json, key, item)
        {
            start_line(stream, count++, depth + 1);
            write_string(stream, key, strlen(key));
            fputs_unlocked(": ", stream);
            write_value(stream, item, depth + 1);
        }
        start_line(stream, false, depth);
        putc_unlocked('}', stream);
    } else if (json_array_size(json)) {
        putc_unlocked('[', stream);
        json_array_foreach(json, count, item)
        {
            start_line(stream, count, depth + 1);
            write_value(stream, item, depth + 1);
        }
        start_line(stream, false, depth);
        putc_unlocked(']', stream);
    } else if (json_is_string(json)) {
        write_string(stream, json_string_value(json), json_string_length(json));
    } else {
        json_dumpf(json, stream, DUMP_FLAGS);
    }
    json_decref(json);
}

void json_write(FILE *stream, const json_t *json)
{
    write_value(stream, json, 0);
    putc_unlocked('\n', stream);
}
