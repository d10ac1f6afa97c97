/* Parses YAML into a tree of values (base/value.h), and applies the command line's changes to it.
 * An alias shares its anchor's subtree, which keeps the tree small, so a change must copy what it
 * touches and never write in place. */
#pragma once

#include "base/text.h"
#include "base/value.h"

#define DOCUMENT_SIZE_LIMIT ((size_t)16 << 20)
#define DOCUMENT_DEPTH_LIMIT 128

struct document {
    struct value root;
    void **blocks; /* all memory that the tree refers to */
    size_t block_count;
    char *spare; /* the unused end of the block from which small things are cut */
    size_t spare_size;
    struct warnings warnings; /* about its values */
};

/* Hands memory from malloc() to the document, and returns it. */
void *document_keep(struct document *document, void *block);
void document_destroy(struct document *document);

/* `value` comes with its file and folder. Its line is 1, or 0 if lines are not to be counted. */
bool document_parse(struct document *document, struct text yaml, struct value *value,
                    struct error *error);
/* One KEY=VALUE of the command line, as a value whose key is the whole dotted KEY.
 * `change` comes with its file. */
bool document_read_setting(struct document *document, const char *setting, struct value *change,
                           struct error *error);
/* Puts such a value in its place. One of kind VALUE_TEXT with no text removes the key. */
bool document_change(struct document *document, struct value change, struct error *error);
/* Applies one KEY=VALUE of the command line. */
bool document_set(struct document *document, const char *setting, struct error *error);
