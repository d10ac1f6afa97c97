/* GML is a list of keys and values, where a value is a word, a string or a list in brackets.
 * Only `graph [ node [...] edge [...] ]` matters here. Deeper lists hold drawings, of which only
 * the text of a label is read. The format is that of Himsolt, "GML: A portable Graph File Format".
 */
#include "topology.h"

#include "../common/array.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

struct token {
    enum {
        TOKEN_END,
        TOKEN_OPEN,
        TOKEN_CLOSE,
        TOKEN_WORD,
        TOKEN_STRING,
        TOKEN_UNCLOSED
    } kind;
    struct span text;
    uint32_t line;
};

enum {
    TOP_LEVEL,
    GRAPH_LEVEL,
    ELEMENT_LEVEL,
    DRAWING_LEVEL
};

struct reader {
    struct topology *topology;
    struct parse_error *error;
    struct span rest;
    uint32_t line;
    struct token lists[TOPOLOGY_NESTING_LIMIT]; /* the key of each list that is open */
    uint32_t depth;
    struct element graph, element;
    bool has_graph;
};

static bool ends_line(const struct reader *reader)
{
    const char *at = reader->rest.at;
    return *at == '\n' || (*at == '\r' && (at + 1 == reader->rest.end || at[1] != '\n'));
}

static void skip_blanks_and_comments(struct reader *reader)
{
    for (bool in_comment = false; span_length(reader->rest); reader->rest.at++) {
        if (ends_line(reader)) {
            reader->line++;
            in_comment = false;
        } else if (*reader->rest.at == '#') {
            in_comment = true;
        } else if (!in_comment && !is_blank(*reader->rest.at)) {
            return;
        }
    }
}

static struct token take_token(struct reader *reader)
{
    skip_blanks_and_comments(reader);
    struct span *rest = &reader->rest;
    struct token token = {TOKEN_END, {rest->at, rest->at}, reader->line};
    if (!span_length(*rest))
        return token;
    char first = *rest->at++;
    if (first == '"') {
        for (; span_length(*rest) && *rest->at != '"'; rest->at++)
            reader->line += ends_line(reader);
        token.text = (struct span){token.text.at + 1, rest->at};
        token.kind = span_length(*rest) ? TOKEN_STRING : TOKEN_UNCLOSED;
        rest->at += token.kind == TOKEN_STRING;
        return token;
    }
    token.kind = first == '[' ? TOKEN_OPEN : first == ']' ? TOKEN_CLOSE : TOKEN_WORD;
    while (token.kind == TOKEN_WORD && span_length(*rest) && !is_blank(*rest->at) &&
           !strchr("[]\"#", *rest->at))
        rest->at++;
    token.text.end = rest->at;
    return token;
}

/* GML is ASCII, and names the other characters of ISO 8859-1 as HTML does. */
static uint32_t named_entity_at(const char *text, size_t *length)
{
    static const char from_160[] =
        "nbsp iexcl cent pound curren yen brvbar sect uml copy ordf laquo not shy reg macr deg "
        "plusmn sup2 sup3 acute micro para middot cedil sup1 ordm raquo frac14 frac12 frac34 "
        "iquest Agrave Aacute Acirc Atilde Auml Aring AElig Ccedil Egrave Eacute Ecirc Euml "
        "Igrave Iacute Icirc Iuml ETH Ntilde Ograve Oacute Ocirc Otilde Ouml times Oslash Ugrave "
        "Uacute Ucirc Uuml Yacute THORN szlig agrave aacute acirc atilde auml aring aelig ccedil "
        "egrave eacute ecirc euml igrave iacute icirc iuml eth ntilde ograve oacute ocirc otilde "
        "ouml divide oslash ugrave uacute ucirc uuml yacute thorn yuml ";
    uint32_t code = 160;
    for (const char *name = from_160; *name; name += *length - 1, code++) {
        size_t letters = strcspn(name, " ");
        *length = letters + 2;
        if (strncmp(text + 1, name, letters) == 0 && text[1 + letters] == ';')
            return code;
    }
    return 0;
}

/* The character that an entity such as &amp;, &ouml; or &#246; at `text` stands for, or 0. */
static uint32_t entity_at(const char *text, size_t *length)
{
    static const char *const names[] = {"&amp;", "&quot;", "&lt;", "&gt;", "&apos;"};
    for (size_t i = 0; i < sizeof names / sizeof *names; i++)
        if (strncmp(text, names[i], *length = strlen(names[i])) == 0)
            return (uint32_t) "&\"<>'"[i];
    if (text[1] != '#')
        return named_entity_at(text, length);
    char *end;
    unsigned long code = tolower((unsigned char)text[2]) == 'x' ? strtoul(text + 3, &end, 16)
                                                                : strtoul(text + 2, &end, 10);
    *length = (size_t)(end + 1 - text);
    bool is_character = code < 0xd800 || (code > 0xdfff && code <= 0x10ffff);
    return *end == ';' && is_character ? (uint32_t)code : 0;
}

/* In place: no entity is shorter than its character's UTF-8. */
static void decode_entities(char *text)
{
    static const uint8_t lead_bits[] = {0x00, 0xc0, 0xe0, 0xf0};
    char *out = text;
    while (*text) {
        size_t length = 0;
        uint32_t code = *text == '&' ? entity_at(text, &length) : 0;
        if (!code) {
            *out++ = *text++;
            continue;
        }
        int more = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
        *out++ = (char)(lead_bits[more] | code >> 6 * more);
        while (more--)
            *out++ = (char)(0x80 | (code >> 6 * more & 0x3f));
        text += length;
    }
    *out = '\0';
}

static bool is_inside(const struct reader *reader, uint32_t level)
{
    return reader->depth == level && span_is(reader->lists[TOP_LEVEL].text, "graph");
}

static bool open_list(struct reader *reader, struct token key)
{
    if (reader->depth == TOPOLOGY_NESTING_LIMIT)
        return parse_fail(reader->error, key.line, "lists are nested more than %d deep",
                          TOPOLOGY_NESTING_LIMIT);
    reader->lists[reader->depth++] = key;
    if (is_inside(reader, GRAPH_LEVEL)) {
        if (reader->has_graph)
            return parse_fail(reader->error, key.line, "a second graph; the file must hold one");
        reader->has_graph = true;
    }
    if (is_inside(reader, ELEMENT_LEVEL)) {
        element_clear(&reader->element);
        reader->element.line = key.line;
    }
    return true;
}

static bool close_list(struct reader *reader, struct token bracket)
{
    if (!reader->depth)
        return parse_fail(reader->error, bracket.line, "this ']' closes nothing");
    bool ends_element = is_inside(reader, ELEMENT_LEVEL);
    struct span key = reader->lists[--reader->depth].text;
    if (ends_element && span_is(key, "node"))
        return topology_add_router(reader->topology, &reader->element, reader->error);
    if (ends_element && span_is(key, "edge"))
        return topology_add_link(reader->topology, &reader->element, DIRECTION_UNSAID,
                                 reader->error);
    if (!reader->depth && (span_is(key, "node") || span_is(key, "edge")))
        return parse_fail(reader->error, reader->lists[TOP_LEVEL].line,
                          "this %.*s is outside the graph", SPAN_SHOWN(key));
    return true;
}

static void set_attribute(struct element *element, struct attribute_key key, struct token value)
{
    if (key.attribute == ATTRIBUTE_OTHER)
        return;
    char *text = text_copy(value.text.at, span_length(value.text));
    decode_entities(text);
    element_set(element, key, span_of(text), value.line);
    free(text);
}

static bool read_pair(struct reader *reader, struct token key)
{
    if (key.kind != TOKEN_WORD || !(isalpha((unsigned char)*key.text.at) || *key.text.at == '_'))
        return parse_fail(reader->error, key.line,
                          "expected a GML key at '%.*s'; a value with a space needs quotes",
                          SPAN_SHOWN(key.text));
    struct token value = take_token(reader);
    if (value.kind == TOKEN_OPEN)
        return open_list(reader, key);
    if (value.kind == TOKEN_UNCLOSED)
        return parse_fail(reader->error, value.line, "this string has no closing quote");
    if (value.kind != TOKEN_WORD && value.kind != TOKEN_STRING)
        return parse_fail(reader->error, key.line, "the GML key '%.*s' has no value",
                          SPAN_SHOWN(key.text));
    if (is_inside(reader, GRAPH_LEVEL))
        set_attribute(&reader->graph, attribute_named(key.text), value);
    if (is_inside(reader, ELEMENT_LEVEL))
        set_attribute(&reader->element, attribute_named(key.text), value);
    if (is_inside(reader, DRAWING_LEVEL) && span_is(key.text, "text") &&
        span_is(reader->lists[ELEMENT_LEVEL].text, "LabelGraphics") &&
        !reader->element.values[ATTRIBUTE_DRAWN_LABEL].text)
        set_attribute(&reader->element, (struct attribute_key){.attribute = ATTRIBUTE_DRAWN_LABEL},
                      value);
    return true;
}

bool gml_parse(struct span text, struct topology *topology, struct parse_error *error)
{
    struct reader reader = {.topology = topology, .error = error, .rest = text, .line = 1};
    bool ok = true;
    for (struct token token; ok && (token = take_token(&reader)).kind != TOKEN_END;)
        ok = token.kind == TOKEN_CLOSE ? close_list(&reader, token) : read_pair(&reader, token);
    enum direction usual = DIRECTION_BOTH;
    ok = ok && element_direction(&reader.graph, &usual, error);
    element_clear(&reader.graph);
    element_clear(&reader.element);
    if (ok && reader.depth) {
        const struct token *key = &reader.lists[reader.depth - 1];
        return parse_fail(error, key->line, "'%.*s [' is never closed", SPAN_SHOWN(key->text));
    }
    /* The graph's `directed` may come after the edges. */
    for (uint32_t i = 0; i < topology->link_count; i++)
        if (topology->links[i].direction == DIRECTION_UNSAID)
            topology->links[i].direction = usual;
    return ok;
}
