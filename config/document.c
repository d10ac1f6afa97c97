#include "config/document.h"

#include "base/stage.h"

#include <search.h>
#include <stdlib.h>
#include <string.h>
#include <yaml.h>

/* A value weighs its bytes and a few more, and an alias weighs what it stands for. */
#define VALUE_WEIGHT 8
#define WEIGHT_LIMIT (4 * DOCUMENT_SIZE_LIMIT)

struct anchor {
    char *name; /* first, so that a pointer to a name can be looked up */
    struct value value;
    size_t weight;
    uint32_t height;
};

struct parser {
    yaml_parser_t yaml;
    yaml_event_t event; /* the one being looked at */
    struct text text;
    struct value origin;
    struct document *document;
    void *anchors; /* a tsearch() tree */
    size_t weight;
    uint32_t deepest;
    struct error *error;
};

void *document_keep(struct document *document, void *block)
{
    document->blocks = grow_by_one(document->blocks, document->block_count, sizeof block);
    return document->blocks[document->block_count++] = block;
}

/* A list of 100,000 flows has a million short texts, too many for a block each. */
static void *keep_copy(struct document *document, const void *source, size_t size)
{
    enum {
        BLOCK_SIZE = 16 << 10
    };
    size_t room = round_up(size, sizeof(void *));
    if (room > BLOCK_SIZE / 16)
        return memcpy(document_keep(document, must_allocate(size, 1)), source, size);
    if (room > document->spare_size) {
        document->spare = document_keep(document, must_allocate(BLOCK_SIZE, 1));
        document->spare_size = BLOCK_SIZE;
    }
    document->spare_size -= room;
    return memcpy(document->spare + document->spare_size, source, size);
}

void document_destroy(struct document *document)
{
    for (size_t i = 0; i < document->block_count; i++)
        free(document->blocks[i]);
    free(document->blocks);
    warnings_free(&document->warnings);
}

static struct value value_at(const struct parser *parser, yaml_mark_t mark)
{
    struct value value = {.file = parser->origin.file, .folder = parser->origin.folder};
    value.line = parser->origin.line ? (uint32_t)mark.line + 1 : 0;
    return value;
}

static bool fail_syntax(struct parser *parser)
{
    const yaml_parser_t *yaml = &parser->yaml;
    yaml_mark_t mark = yaml->problem_mark;
    size_t line = 0;
    bool has_tab = false;
    for (size_t i = 0; i < parser->text.size; i++) {
        has_tab |= line == mark.line && parser->text.bytes[i] == '\t';
        line += parser->text.bytes[i] == '\n';
        if (yaml->error == YAML_READER_ERROR && i < yaml->problem_offset)
            mark.line = line;
    }
    struct value place = value_at(parser, mark);
    if (has_tab)
        return value_fail(&place, parser->error, "YAML is indented with spaces, not tabs");
    if (yaml->context && yaml->context_mark.line != mark.line)
        return value_fail(&place, parser->error, "bad YAML: %s %s that starts on line %zu",
                          yaml->problem, yaml->context, yaml->context_mark.line + 1);
    return value_fail(&place, parser->error, "bad YAML in column %zu: %s", mark.column + 1,
                      yaml->problem ? yaml->problem : "out of memory");
}

static bool advance(struct parser *parser)
{
    yaml_event_delete(&parser->event);
    return yaml_parser_parse(&parser->yaml, &parser->event) || fail_syntax(parser);
}

static char *keep_text(struct parser *parser, const yaml_char_t *text)
{
    return text ? keep_copy(parser->document, text, strlen((const char *)text) + 1) : NULL;
}

static bool account(struct parser *parser, const struct value *value, size_t weight, uint32_t depth)
{
    parser->weight += weight;
    parser->deepest = (uint32_t)max_u64(parser->deepest, depth);
    if (depth > DOCUMENT_DEPTH_LIMIT)
        return value_fail(value, parser->error, "nested deeper than the limit of %d levels",
                          DOCUMENT_DEPTH_LIMIT);
    if (parser->weight > WEIGHT_LIMIT)
        return value_fail(value, parser->error,
                          "with its aliases expanded, the scenario is over the limit of %zu MiB",
                          WEIGHT_LIMIT >> 20);
    return true;
}

static int compare_names(const void *a, const void *b)
{
    return strcmp(*(char *const *)a, *(char *const *)b);
}

static bool parse_alias(struct parser *parser, uint32_t depth, struct value *value)
{
    const char *name = (const char *)parser->event.data.alias.anchor;
    struct anchor **anchor = tfind(&name, &parser->anchors, compare_names);
    if (!anchor)
        return value_fail(value, parser->error, "the alias *%.80s has no anchor before it", name);
    if (!account(parser, value, (*anchor)->weight, depth + (*anchor)->height))
        return false;
    *value = (*anchor)->value;
    return true;
}

static void append(struct value *parent, struct value item)
{
    parent->items = grow_by_one(parent->items, parent->count, sizeof item);
    parent->items[parent->count++] = item;
}

static int compare_keys(const void *a, const void *b)
{
    const struct value *first = *(struct value *const *)a, *second = *(struct value *const *)b;
    int order = strcasecmp(first->key, second->key);
    return order ? order : (first > second) - (first < second);
}

/* Refuses a key that is written twice. Drops `<<`, null values and merged keys that are hidden. */
static bool settle_keys(struct value *map, uint32_t written, struct error *error)
{
    struct value **sorted = must_allocate(map->count, sizeof(struct value *));
    for (uint32_t i = 0; i < map->count; i++)
        sorted[i] = &map->items[i];
    qsort(sorted, map->count, sizeof(struct value *), compare_keys);
    bool ok = true;
    for (uint32_t i = map->count; ok && i-- > 1;) {
        if (strcasecmp(sorted[i - 1]->key, sorted[i]->key) != 0)
            continue;
        if (sorted[i] < map->items + written)
            ok = value_fail(sorted[i], error, "the key '%.80s' is given twice, first on line %u",
                            sorted[i]->key, sorted[i - 1]->line);
        sorted[i]->key = NULL;
    }
    free(sorted);
    uint32_t kept = 0;
    for (uint32_t i = 0; i < map->count; i++) {
        const struct value *item = &map->items[i];
        if (item->key && strcmp(item->key, "<<") != 0 && (item->kind != VALUE_TEXT || item->text))
            map->items[kept++] = *item;
    }
    map->count = kept;
    return ok;
}

static bool finish_map(struct value *map, struct error *error)
{
    uint32_t written = map->count;
    const struct value *found = value_find(map, "<<");
    if (found) {
        const struct value merge = *found, *source;
        for (uint32_t i = 0; (source = value_item(&merge, i)); i++) {
            if (source->kind != VALUE_MAP)
                return value_expected(source, error, "a map to merge");
            for (uint32_t j = 0; j < source->count; j++)
                append(map, source->items[j]);
        }
    }
    return settle_keys(map, written, error);
}

static bool parse_value(struct parser *parser, uint32_t depth, struct value *value);

static bool is_null(const yaml_event_t *event)
{
    if (event->type != YAML_SCALAR_EVENT || event->data.scalar.style != YAML_PLAIN_SCALAR_STYLE)
        return false;
    const char *text = (const char *)event->data.scalar.value;
    return strcmp(text, "~") == 0 || strcmp(text, "null") == 0;
}

static bool parse_pair(struct parser *parser, uint32_t depth, struct value *item)
{
    struct value key;
    if (!parse_value(parser, depth, &key))
        return false;
    if (key.kind != VALUE_TEXT)
        return value_fail(&key, parser->error, "a key must be a word, not a list or map");
    bool absent = is_null(&parser->event);
    if (!parse_value(parser, depth, item))
        return false;
    item->key = key.text;
    item->line = key.line;
    item->text = absent ? NULL : item->text;
    return true;
}

static bool parse_collection(struct parser *parser, uint32_t depth, struct value *value)
{
    bool is_map = parser->event.type == YAML_MAPPING_START_EVENT;
    value->kind = is_map ? VALUE_MAP : VALUE_LIST;
    bool ok = account(parser, value, VALUE_WEIGHT, depth) && advance(parser);
    while (ok &&
           parser->event.type != (is_map ? YAML_MAPPING_END_EVENT : YAML_SEQUENCE_END_EVENT)) {
        struct value item = {0};
        ok = is_map ? parse_pair(parser, depth + 1, &item) : parse_value(parser, depth + 1, &item);
        append(value, item);
    }
    ok = ok && (!is_map || finish_map(value, parser->error));
    struct value *grown = value->items;
    value->items =
        value->count ? keep_copy(parser->document, grown, value->count * sizeof *grown) : NULL;
    free(grown);
    return ok;
}

/* Starts at the value's first event, and ends at the one after its last. */
static bool parse_value(struct parser *parser, uint32_t depth, struct value *value)
{
    const yaml_event_t *event = &parser->event;
    *value = value_at(parser, event->start_mark);
    if (event->type == YAML_ALIAS_EVENT)
        return parse_alias(parser, depth, value) && advance(parser);

    /* All three kinds of event that start a value have their anchor first. */
    char *name = keep_text(parser, event->data.scalar.anchor);
    size_t weight_before = parser->weight;
    uint32_t deepest_before = parser->deepest;
    parser->deepest = depth;
    if (event->type == YAML_SCALAR_EVENT) {
        value->text = keep_text(parser, event->data.scalar.value);
        if (strlen(value->text) != event->data.scalar.length)
            return value_fail(value, parser->error, "a text cannot hold the character \\0");
        if (!account(parser, value, VALUE_WEIGHT + event->data.scalar.length, depth))
            return false;
    } else if (!parse_collection(parser, depth, value)) {
        return false;
    }
    if (name) {
        struct anchor *anchor = document_keep(parser->document, must_allocate(1, sizeof *anchor));
        *anchor =
            (struct anchor){name, *value, parser->weight - weight_before, parser->deepest - depth};
        struct anchor **slot = tsearch(anchor, &parser->anchors, compare_names);
        CHECK(slot);
        *slot = anchor;
    }
    parser->deepest = (uint32_t)max_u64(parser->deepest, deepest_before);
    return advance(parser);
}

static bool is_blank_document(const yaml_event_t *event)
{
    return event->type == YAML_SCALAR_EVENT && event->data.scalar.length == 0;
}

static bool parse_stream(struct parser *parser, struct value *value)
{
    bool found = false;
    value->kind = VALUE_MAP;
    while (advance(parser) && parser->event.type != YAML_STREAM_END_EVENT) {
        if (parser->event.type != YAML_DOCUMENT_START_EVENT)
            continue;
        struct value start = value_at(parser, parser->event.start_mark);
        if (!advance(parser))
            return false;
        if (is_blank_document(&parser->event) && parser->origin.line)
            continue;
        if (found)
            return value_fail(&start, parser->error, "a scenario is one YAML document, not two");
        if (!parse_value(parser, 0, value))
            return false;
        found = true;
    }
    return parser->event.type == YAML_STREAM_END_EVENT;
}

/* Removes what editors and web pages leave behind unseen, and libyaml trips over. */
static struct text tidy(struct text text)
{
    char *start = must_allocate(text.size + 1, 1), *out = start;
    for (const char *in = text.bytes; *in; in++) {
        if (in == text.bytes || in[-1] == '\n') {
            const char *first = in + strspn(in, " \t\f");
            if (*first == '\n' || *first == '#' || *first == '\0')
                for (; in < first; in++)
                    *out++ = ' ';
            if (*in == '\0')
                break;
        }
        /* A no-break space, or Windows punctuation that was read as Latin-1. */
        bool is_unseen = in[0] == '\xC2' && (uint8_t)in[1] <= 0xA0;
        in += is_unseen;
        *out++ = (char)(is_unseen ? ' ' : *in);
    }
    return (struct text){start, (size_t)(out - start)};
}

static void forget(UNUSED void *anchor)
{
}

bool document_parse(struct document *document, struct text yaml, struct value *value,
                    struct error *error)
{
    stage_set("reading the scenario", 0, 0);
    struct parser parser = {
        .text = tidy(yaml), .origin = *value, .document = document, .error = error};
    CHECK(yaml_parser_initialize(&parser.yaml));
    yaml_parser_set_input_string(&parser.yaml, (const uint8_t *)parser.text.bytes,
                                 parser.text.size);
    bool ok = parse_stream(&parser, value);
    yaml_event_delete(&parser.event);
    yaml_parser_delete(&parser.yaml);
    tdestroy(parser.anchors, forget);
    free(parser.text.bytes);
    stage_set("", 0, 0);
    return ok;
}
