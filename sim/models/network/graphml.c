/* GraphML, through Expat. Graphs nested in nodes are flattened into the one that holds them. */
#include "topology.h"

#include "../common/array.h"

#include <expat.h>
#include <stdlib.h>
#include <string.h>

#define NAMESPACE_END '|'

/* Expat 2.9 replaces the call. */
#if XML_MAJOR_VERSION * 100 + XML_MINOR_VERSION < 209
#define XML_GetCurrentLineNumber64 XML_GetCurrentLineNumber
#endif

enum tag {
    TAG_OTHER,
    TAG_ROOT,
    TAG_KEY,
    TAG_DEFAULT,
    TAG_GRAPH,
    TAG_NODE,
    TAG_EDGE,
    TAG_DATA,
    TAG_DRAWING, /* anything within a node's data */
    TAG_LABEL,   /* of those, one that holds the text which yEd shows */
};

enum domain {
    FOR_NODES,
    FOR_EDGES,
    DOMAINS
};

/* Cytoscape and Gephi give a node's key and an edge's the same id. */
struct declared_key {
    struct attribute_key in[DOMAINS];
};

struct open_tag {
    enum tag tag;
    struct attribute_key key; /* of a key, a default or data */
    bool is_for[DOMAINS];     /* of a key */
    enum direction direction; /* of a graph's edges, unless they say */
    struct element *node;     /* that a drawing belongs to */
    size_t text_start;        /* of a label, in the reader's text */
    struct element element;
};

struct reader {
    struct topology *topology;
    struct parse_error *error;
    XML_Parser parser;
    uint32_t lines_skipped;
    struct open_tag path[TOPOLOGY_NESTING_LIMIT + 1]; /* path[0] is the document */
    uint32_t depth;
    bool has_graph, has_late_key;

    struct names key_ids;
    struct declared_key *keys;
    uint32_t key_count;
    struct element defaults[DOMAINS];

    char *text; /* of the open data, default or label */
    size_t text_length;
};

static uint32_t current_line(const struct reader *reader)
{
    return reader->lines_skipped + (uint32_t)XML_GetCurrentLineNumber64(reader->parser);
}

static struct span xml_attribute(const char **attributes, const char *name)
{
    for (; *attributes; attributes += 2)
        if (strcmp(attributes[0], name) == 0)
            return span_of(attributes[1]);
    return span_of("");
}

static enum tag tag_named(struct span name, enum tag parent)
{
    static const struct {
        const char *name;
        enum tag tag;
        unsigned parents;
    } tags[] = {
        {"key", TAG_KEY, 1 << TAG_ROOT},
        {"default", TAG_DEFAULT, 1 << TAG_KEY},
        {"graph", TAG_GRAPH, 1 << TAG_ROOT | 1 << TAG_NODE | 1 << TAG_EDGE},
        {"node", TAG_NODE, 1 << TAG_GRAPH},
        {"edge", TAG_EDGE, 1 << TAG_GRAPH},
        {"data", TAG_DATA, 1 << TAG_NODE | 1 << TAG_EDGE},
    };
    for (size_t i = 0; i < sizeof tags / sizeof *tags; i++)
        if ((tags[i].parents >> parent & 1) && span_is(name, tags[i].name))
            return tags[i].tag;
    if (parent != TAG_DATA && parent != TAG_DRAWING)
        return TAG_OTHER;
    return span_is(name, "NodeLabel") || span_is(name, "Label.Text") ? TAG_LABEL : TAG_DRAWING;
}

/* A node's identity, and an edge's ends and direction, are XML attributes. Data of those names is
 * just data. */
static struct attribute_key data_key(struct span name)
{
    struct attribute_key key = attribute_named(name);
    if (key.attribute == ATTRIBUTE_ID)
        key.attribute = ATTRIBUTE_OWN_ID;
    else if (key.attribute >= ATTRIBUTE_SOURCE && key.attribute <= ATTRIBUTE_DIRECTED)
        key.attribute = ATTRIBUTE_OTHER;
    return key;
}

static void open_key(struct reader *reader, struct open_tag *tag, const char **attributes)
{
    struct span id = xml_attribute(attributes, "id"), domain = xml_attribute(attributes, "for");
    struct span name = span_trim(xml_attribute(attributes, "attr.name"));
    bool is_for_all = !span_length(domain) || span_is(domain, "all");
    tag->key = data_key(span_length(name) ? name : id);
    tag->is_for[FOR_NODES] = is_for_all || span_is(domain, "node");
    tag->is_for[FOR_EDGES] = is_for_all || span_is(domain, "edge");
    uint32_t number = names_add(&reader->key_ids, id.at, span_length(id));
    bool is_new = number == reader->key_count;
    if (is_new)
        (void)ARRAY_PUSH(reader->keys, reader->key_count);
    for (int i = 0; i < DOMAINS; i++)
        if (is_new || tag->is_for[i])
            reader->keys[number].in[i] = tag->key;
    reader->has_late_key |= reader->has_graph;
}

static void set_from_xml(struct element *element, enum attribute attribute, const char **attributes,
                         const char *name)
{
    element_set(element, (struct attribute_key){.attribute = attribute},
                xml_attribute(attributes, name), element->line);
}

static void open_element(struct element *element, const struct element *defaults,
                         const char **attributes)
{
    for (enum attribute i = 0; i < ATTRIBUTE_COUNT; i++)
        if (defaults->values[i].text) {
            element_set(element, (struct attribute_key){i, PRECEDENCE_DEFAULT},
                        span_of(defaults->values[i].text), defaults->values[i].line);
            element->values[i].is_contradicted = defaults->values[i].is_contradicted;
        }
    set_from_xml(element, ATTRIBUTE_ID, attributes, "id");
    set_from_xml(element, ATTRIBUTE_SOURCE, attributes, "source");
    set_from_xml(element, ATTRIBUTE_TARGET, attributes, "target");
    set_from_xml(element, ATTRIBUTE_DIRECTED, attributes, "directed");
}

static void open_data(struct reader *reader, struct open_tag *tag, struct open_tag *owner,
                      const char **attributes)
{
    struct span id = xml_attribute(attributes, "key");
    uint32_t number = names_find(&reader->key_ids, id.at);
    enum domain domain = owner->tag == TAG_NODE ? FOR_NODES : FOR_EDGES;
    tag->key = number == NO_NAME ? data_key(id) : reader->keys[number].in[domain];
    tag->node = domain == FOR_NODES ? &owner->element : NULL;
}

/* A node may have several labels in its drawing; the first is its name. */
static void set_drawn_label(const struct open_tag *tag, struct span text)
{
    if (tag->node && !tag->node->values[ATTRIBUTE_DRAWN_LABEL].text)
        element_set(tag->node, (struct attribute_key){.attribute = ATTRIBUTE_DRAWN_LABEL}, text,
                    tag->element.line);
}

static bool open_tag(struct reader *reader, struct span name, const char **attributes)
{
    uint32_t line = current_line(reader);
    if (reader->depth == TOPOLOGY_NESTING_LIMIT)
        return parse_fail(reader->error, line, "elements are nested more than %d deep",
                          TOPOLOGY_NESTING_LIMIT);
    struct open_tag *parent = &reader->path[reader->depth++];
    struct open_tag *tag = &reader->path[reader->depth];
    *tag = (struct open_tag){.tag = reader->depth == 1 ? TAG_ROOT : tag_named(name, parent->tag),
                             .key = parent->key,
                             .direction = parent->direction,
                             .node = parent->node,
                             .element.line = line};
    switch (tag->tag) {
    case TAG_ROOT:
        return span_is(name, "graphml") ||
               parse_fail(reader->error, line, "expected <graphml>, not <%.*s>", SPAN_SHOWN(name));
    case TAG_KEY:
        open_key(reader, tag, attributes);
        break;
    case TAG_GRAPH:
        if (parent->tag == TAG_ROOT && reader->has_graph)
            return parse_fail(reader->error, line, "a second graph; the file must hold one");
        reader->has_graph = true;
        tag->direction = DIRECTION_BOTH;
        set_from_xml(&tag->element, ATTRIBUTE_DIRECTED, attributes, "edgedefault");
        return element_direction(&tag->element, &tag->direction, reader->error);
    case TAG_NODE:
    case TAG_EDGE:
        open_element(&tag->element, &reader->defaults[tag->tag == TAG_NODE ? FOR_NODES : FOR_EDGES],
                     attributes);
        break;
    case TAG_DATA:
        open_data(reader, tag, parent, attributes);
        break;
    case TAG_DRAWING:
        if (span_is(name, "Label"))
            set_drawn_label(tag, xml_attribute(attributes, "Text"));
        break;
    case TAG_LABEL:
        tag->text_start = reader->text_length;
        break;
    case TAG_DEFAULT:
        break;
    case TAG_OTHER:
        if (parent->tag == TAG_GRAPH && span_is(name, "hyperedge"))
            return parse_fail(reader->error, line, "a link joins two routers: no hyperedges");
    }
    return true;
}

static bool holds_text(const struct open_tag *tag)
{
    return tag->tag == TAG_LABEL || ((tag->tag == TAG_DATA || tag->tag == TAG_DEFAULT) &&
                                     tag->key.attribute != ATTRIBUTE_OTHER);
}

static bool close_tag(struct reader *reader, const struct open_tag *tag, struct open_tag *parent)
{
    if (tag->tag == TAG_NODE)
        return topology_add_router(reader->topology, &tag->element, reader->error);
    if (tag->tag == TAG_EDGE)
        return topology_add_link(reader->topology, &tag->element, tag->direction, reader->error);
    if (!holds_text(tag) || reader->text_length == tag->text_start)
        return true;
    struct span text = {reader->text + tag->text_start, reader->text + reader->text_length};
    if (tag->tag == TAG_LABEL)
        set_drawn_label(tag, text);
    if (tag->tag == TAG_DATA)
        element_set(&parent->element, tag->key, text, tag->element.line);
    for (int i = 0; i < DOMAINS; i++)
        if (parent->is_for[i])
            element_set(&reader->defaults[i], tag->key, text, tag->element.line);
    reader->text_length = tag->text_start;
    return true;
}

static void on_start(void *context, const char *name, const char **attributes)
{
    struct reader *reader = context;
    const char *namespace_end = strrchr(name, NAMESPACE_END);
    if (!open_tag(reader, span_of(namespace_end ? namespace_end + 1 : name), attributes))
        XML_StopParser(reader->parser, XML_FALSE);
}

static void on_end(void *context, const char *name)
{
    (void)name;
    struct reader *reader = context;
    /* Expat still reports the end of an empty element whose start was refused. */
    if (reader->error->message[0])
        return;
    struct open_tag *tag = &reader->path[reader->depth--];
    if (!close_tag(reader, tag, tag - 1))
        XML_StopParser(reader->parser, XML_FALSE);
    element_clear(&tag->element);
}

static void on_text(void *context, const char *text, int length)
{
    struct reader *reader = context;
    if (holds_text(&reader->path[reader->depth]))
        for (int i = 0; i < length; i++)
            *ARRAY_PUSH(reader->text, reader->text_length) = text[i];
}

static bool read_document(struct reader *reader, struct span text)
{
    enum {
        PIECE = 1 << 20
    };
    /* The text is UTF-8 by now, whatever its declaration says. */
    XML_Parser parser = reader->parser = XML_ParserCreateNS("UTF-8", NAMESPACE_END);
    if (!parser)
        return parse_fail(reader->error, 0, "out of memory for the XML parser");
    XML_SetUserData(parser, reader);
    XML_SetElementHandler(parser, on_start, on_end);
    XML_SetCharacterDataHandler(parser, on_text);
    bool ok = true;
    for (bool is_last = false; ok && !is_last;) {
        is_last = span_length(text) <= PIECE;
        int size = is_last ? (int)span_length(text) : PIECE;
        ok = XML_Parse(parser, text.at, size, is_last) == XML_STATUS_OK;
        text.at += size;
    }
    if (!ok)
        parse_fail(reader->error, current_line(reader), "bad XML: %s",
                   XML_ErrorString(XML_GetErrorCode(parser)));
    for (; reader->depth; reader->depth--)
        element_clear(&reader->path[reader->depth].element);
    XML_ParserFree(parser);
    return ok;
}

bool graphml_parse(struct span text, struct topology *topology, struct parse_error *error)
{
    struct reader reader = {.topology = topology, .error = error};
    /* XML allows nothing before its declaration, but people leave blank lines there. */
    for (; span_length(text) && is_blank(*text.at); text.at++)
        reader.lines_skipped += *text.at == '\n';
    bool ok = read_document(&reader, text);
    /* Keys belong before the graph. If some came after it, they are known the second time. */
    if (ok && reader.has_late_key) {
        topology_free(topology);
        *topology = (struct topology){0};
        reader.has_graph = false;
        ok = read_document(&reader, text);
    }
    for (int i = 0; i < DOMAINS; i++)
        element_clear(&reader.defaults[i]);
    names_free(&reader.key_ids);
    free(reader.keys);
    free(reader.text);
    return ok;
}
