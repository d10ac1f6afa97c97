/* What the attributes of nodes and edges mean, whichever format they came in. */
#include "topology.h"

#include "../common/array.h"

#include <ctype.h>
#include <linewarp/units.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char *const attribute_names[ATTRIBUTE_COUNT] = {
    [ATTRIBUTE_LABEL] = "label",
    [ATTRIBUTE_NAME] = "name",
    [ATTRIBUTE_SHARED_NAME] = "shared name",
    [ATTRIBUTE_ID] = "id",
    [ATTRIBUTE_SOURCE] = "source",
    [ATTRIBUTE_TARGET] = "target",
    [ATTRIBUTE_DIRECTED] = "directed",
    [ATTRIBUTE_LATITUDE] = "latitude",
    [ATTRIBUTE_LAT] = "lat",
    [ATTRIBUTE_LONGITUDE] = "longitude",
    [ATTRIBUTE_LON] = "lon",
    [ATTRIBUTE_LNG] = "lng",
    [ATTRIBUTE_DELAY] = "delay",
    [ATTRIBUTE_LATENCY] = "latency",
    [ATTRIBUTE_DIST] = "dist",
    [ATTRIBUTE_DISTANCE] = "distance",
    [ATTRIBUTE_RATE] = "rate",
    [ATTRIBUTE_BANDWIDTH] = "bandwidth",
    [ATTRIBUTE_CAPACITY] = "capacity",
    [ATTRIBUTE_RAW_SPEED] = "LinkSpeedRaw",
    [ATTRIBUTE_SPEED] = "LinkSpeed",
    [ATTRIBUTE_SPEED_UNIT] = "LinkSpeedUnits",
};

struct attribute_key attribute_named(struct span name)
{
    enum attribute attribute = 0;
    while (attribute < ATTRIBUTE_COUNT &&
           !(attribute_names[attribute] && span_is(name, attribute_names[attribute])))
        attribute++;
    while (name.at < name.end && !isupper((unsigned char)*name.at))
        name.at++;
    return (struct attribute_key){attribute, span_length(name) ? PRECEDENCE_OTHER_CASE
                                                               : PRECEDENCE_LOWER_CASE};
}

static bool marks_missing_figure(const char *text)
{
    lw_quantity quantity;
    return !isdigit((unsigned char)*text) && lw_parse_quantity(text, LW_IN_SECONDS, &quantity) &&
           isnan(quantity.value);
}

void element_set(struct element *element, struct attribute_key key, struct span value,
                 uint32_t line)
{
    value = span_trim(value);
    if (key.attribute == ATTRIBUTE_OTHER || !span_length(value))
        return;
    struct element_value *held = &element->values[key.attribute];
    char *text = text_copy(value.at, span_length(value));
    if ((key.attribute >= ATTRIBUTE_DIRECTED && marks_missing_figure(text)) ||
        (held->text && held->precedence > key.precedence)) {
        free(text);
        return;
    }
    bool is_contradicted = held->text && held->precedence == key.precedence &&
                           (held->is_contradicted || strcmp(held->text, text) != 0);
    free(held->text);
    *held = (struct element_value){text, line, key.precedence, is_contradicted};
}

void element_clear(struct element *element)
{
    for (int i = 0; i < ATTRIBUTE_COUNT; i++)
        free(element->values[i].text);
    *element = (struct element){0};
}

static bool is_consistent(const struct element *element, enum attribute attribute,
                          struct parse_error *error)
{
    return !element->values[attribute].is_contradicted ||
           parse_fail(error, element->values[attribute].line,
                      "'%s' is given more than once, with different values",
                      attribute_names[attribute]);
}

bool element_direction(const struct element *element, enum direction *direction,
                       struct parse_error *error)
{
    static const char *const words[] = {"0",    "1",  "0.0", "1.0",        "false",
                                        "true", "no", "yes", "undirected", "directed"};
    const struct element_value *said = &element->values[ATTRIBUTE_DIRECTED];
    for (size_t i = 0; said->text && i < sizeof words / sizeof *words; i++)
        if (span_is(span_of(said->text), words[i])) {
            *direction = i % 2 ? DIRECTION_FORWARD : DIRECTION_BOTH;
            return is_consistent(element, ATTRIBUTE_DIRECTED, error);
        }
    return !said->text ||
           parse_fail(error, said->line, "cannot tell from '%.60s' whether this is directed",
                      said->text);
}

/* A figure, and the attributes from `first` to `last` that may give it. */
struct measure {
    enum attribute first, last;
    lw_dimension dimension;
    const char *wanted;
};

static const struct measure latitude = {ATTRIBUTE_LATITUDE, ATTRIBUTE_LAT, LW_IN_DEGREES,
                                        "degrees, such as -3.75"};
static const struct measure longitude = {ATTRIBUTE_LONGITUDE, ATTRIBUTE_LNG, LW_IN_DEGREES,
                                         "degrees, such as -3.75"};
static const struct measure delay = {ATTRIBUTE_DELAY, ATTRIBUTE_LATENCY, LW_IN_SECONDS,
                                     "a delay, such as \"2.5 ms\""};
static const struct measure length = {ATTRIBUTE_DIST, ATTRIBUTE_DISTANCE, LW_IN_KILOMETRES,
                                      "a length, such as \"120 km\""};
static const struct measure rate = {ATTRIBUTE_RATE, ATTRIBUTE_SPEED, LW_IN_BITS_PER_SECOND,
                                    "a rate, such as \"10 Gbps\""};

/* The Topology Zoo gives a speed twice: in bits per second, and as a number beside a prefix. */
static bool apply_speed_unit(const struct element *edge, enum attribute attribute,
                             lw_quantity *speed, struct parse_error *error)
{
    const struct element_value *unit = &edge->values[ATTRIBUTE_SPEED_UNIT];
    speed->has_unit |= attribute == ATTRIBUTE_RAW_SPEED;
    if (speed->has_unit || attribute != ATTRIBUTE_SPEED || !unit->text)
        return true;
    char one[64];
    (void)snprintf(one, sizeof one, "1 %s", unit->text);
    double number = speed->value;
    if (!lw_parse_quantity(one, LW_IN_BITS_PER_SECOND, speed))
        return parse_fail(error, unit->line, "expected a unit of rate, such as \"G\", not '%.60s'",
                          unit->text);
    speed->value *= number;
    return is_consistent(edge, ATTRIBUTE_SPEED_UNIT, error);
}

static bool read_figure(struct topology *topology, const struct element *element,
                        const struct measure *measure, struct figure *figure,
                        struct parse_error *error)
{
    *figure = (struct figure){.value = NAN};
    for (enum attribute attribute = measure->first; attribute <= measure->last; attribute++) {
        const struct element_value *value = &element->values[attribute];
        lw_quantity read;
        if (!value->text)
            continue;
        if (!lw_parse_quantity(value->text, measure->dimension, &read) ||
            (read.value < 0 && measure->dimension != LW_IN_DEGREES) ||
            (isinf(read.value) && measure != &rate))
            return parse_fail(error, value->line, "expected %s, not '%.60s'", measure->wanted,
                              value->text);
        if (!is_consistent(element, attribute, error) ||
            !apply_speed_unit(element, attribute, &read, error))
            return false;
        if (measure == &rate && read.value == 0)
            continue;
        if (read.warning[0])
            parse_fail(&topology->warning, value->line, "%s", read.warning);
        *figure = (struct figure){read.value, read.has_unit};
        break;
    }
    return true;
}

static uint32_t router_named(struct topology *topology, const struct element *element,
                             enum attribute attribute)
{
    const char *id = element->values[attribute].text;
    uint32_t router = names_add(&topology->ids, id, strlen(id));
    if (router == topology->router_count)
        ARRAY_PUSH(topology->routers, topology->router_count)->line =
            element->values[attribute].line;
    return router;
}

bool topology_add_router(struct topology *topology, const struct element *node,
                         struct parse_error *error)
{
    if (!node->values[ATTRIBUTE_ID].text)
        return parse_fail(error, node->line, "this node has no id");
    uint32_t number = router_named(topology, node, ATTRIBUTE_ID);
    struct router *router = &topology->routers[number];
    if (router->declared)
        return parse_fail(error, node->line, "the id '%.60s' is already used on line %u",
                          topology->ids.text[number], router->line);
    struct figure north, east;
    if (!is_consistent(node, ATTRIBUTE_ID, error) ||
        !read_figure(topology, node, &latitude, &north, error) ||
        !read_figure(topology, node, &longitude, &east, error))
        return false;
    *router = (struct router){
        .latitude = north.value, .longitude = east.value, .line = node->line, .declared = true};
    for (int kind = 0; kind < LABEL_KINDS; kind++) {
        const char *label = node->values[kind].text;
        router->labels[kind] = label ? text_copy(label, strlen(label)) : NULL;
        /* A drawing breaks a long label into lines. */
        for (char *end = router->labels[kind]; end && (end = strchr(end, '\n'));)
            *end = ' ';
    }
    return true;
}

bool topology_add_link(struct topology *topology, const struct element *edge, enum direction usual,
                       struct parse_error *error)
{
    if (!edge->values[ATTRIBUTE_SOURCE].text || !edge->values[ATTRIBUTE_TARGET].text)
        return parse_fail(error, edge->line, "this edge needs both a source and a target");
    struct topology_link *link = ARRAY_PUSH(topology->links, topology->link_count);
    link->source = router_named(topology, edge, ATTRIBUTE_SOURCE);
    link->target = router_named(topology, edge, ATTRIBUTE_TARGET);
    link->line = edge->line;
    link->direction = usual;
    link->length.value = NAN;
    return is_consistent(edge, ATTRIBUTE_SOURCE, error) &&
           is_consistent(edge, ATTRIBUTE_TARGET, error) &&
           element_direction(edge, &link->direction, error) &&
           read_figure(topology, edge, &delay, &link->delay, error) &&
           (!isnan(link->delay.value) ||
            read_figure(topology, edge, &length, &link->length, error)) &&
           read_figure(topology, edge, &rate, &link->rate, error);
}

bool topology_parse(struct span text, struct topology *topology, struct parse_error *error)
{
    *topology = (struct topology){0};
    if (!parse_check_text(text, error))
        return false;
    struct span content = span_trim(text);
    bool is_xml = span_length(content) && *content.at == '<';
    if (!(is_xml ? graphml_parse : gml_parse)(text, topology, error))
        return false;
    for (uint32_t i = 0; i < topology->router_count; i++)
        if (!topology->routers[i].declared)
            return parse_fail(error, topology->routers[i].line, "no node has the id '%.60s'",
                              topology->ids.text[i]);
    return topology->router_count || parse_fail(error, 0, "the file holds no graph with a node");
}

void topology_free(struct topology *topology)
{
    for (uint32_t i = 0; i < topology->router_count; i++)
        for (int kind = 0; kind < LABEL_KINDS; kind++)
            free(topology->routers[i].labels[kind]);
    names_free(&topology->ids);
    free(topology->routers);
    free(topology->links);
}
