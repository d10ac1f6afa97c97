/* Reads a map of routers and links. GML and GraphML both fill in the same structs, so the model
 * does not depend on the format. A figure that the file lacks is NAN, and the model chooses what to
 * assume. */
#pragma once

#include "../common/names.h"
#include "../common/parse.h"

#define TOPOLOGY_NESTING_LIMIT 100

struct router {
    char *label; /* or NULL */
    double latitude, longitude;
    uint32_t line;
    bool declared; /* false while only an edge has named it */
};

struct quantity {
    double value;
    bool has_unit; /* if so, `value` is in seconds, bits per second or kilometres */
};

struct topology_link {
    uint32_t source, target;
    struct quantity delay, rate, length;
    uint32_t line;
    bool directed;
};

struct topology {
    struct names ids; /* numbered like `routers` */
    struct router *routers;
    struct topology_link *links;
    uint32_t router_count, link_count;
};

/* Tells the format from the text. Whatever this returns, the topology must be freed. */
bool topology_parse(struct span text, struct topology *topology, struct parse_error *error);
void topology_free(struct topology *topology);

/* For the two formats' readers, which gather each node or edge in an element and then add it. */

enum attribute {
    ATTRIBUTE_ID,
    ATTRIBUTE_LABEL,
    ATTRIBUTE_LATITUDE,
    ATTRIBUTE_LONGITUDE,
    ATTRIBUTE_SOURCE,
    ATTRIBUTE_TARGET,
    ATTRIBUTE_DELAY,
    ATTRIBUTE_LENGTH,
    ATTRIBUTE_RATE,
    ATTRIBUTE_RAW_SPEED,
    ATTRIBUTE_SPEED,
    ATTRIBUTE_SPEED_UNIT,
    ATTRIBUTE_COUNT,
    ATTRIBUTE_OTHER = ATTRIBUTE_COUNT,
};

struct element {
    uint32_t line;
    struct {
        char *text; /* or NULL */
        uint32_t line;
    } values[ATTRIBUTE_COUNT];
};

enum attribute attribute_named(struct span name);
void element_set(struct element *element, enum attribute attribute, struct span value,
                 uint32_t line);
void element_clear(struct element *element);
bool topology_add_router(struct topology *topology, const struct element *node,
                         struct parse_error *error);
bool topology_add_link(struct topology *topology, const struct element *edge, bool directed,
                       struct parse_error *error);

bool gml_parse(struct span text, struct topology *topology, struct parse_error *error);
bool graphml_parse(struct span text, struct topology *topology, struct parse_error *error);
