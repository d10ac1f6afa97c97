/* Reads a map of routers and links. GML and GraphML both fill in the same structs, so the model
 * does not depend on the format. A figure that the file lacks is NAN, and the model chooses what to
 * assume. */
#pragma once

#include "../common/names.h"
#include "../common/parse.h"

#define TOPOLOGY_NESTING_LIMIT 100

/* Where several attributes can give one figure, they are tried in this order. */
enum attribute {
    ATTRIBUTE_LABEL,
    ATTRIBUTE_NAME,
    ATTRIBUTE_SHARED_NAME, /* Cytoscape's */
    ATTRIBUTE_DRAWN_LABEL, /* in yEd's drawing data */
    ATTRIBUTE_OWN_ID,      /* GraphML data named "id", where igraph keeps the user's ids */
    LABEL_KINDS,
    ATTRIBUTE_ID = LABEL_KINDS,
    ATTRIBUTE_SOURCE,
    ATTRIBUTE_TARGET,
    ATTRIBUTE_DIRECTED,
    ATTRIBUTE_LATITUDE,
    ATTRIBUTE_LAT,
    ATTRIBUTE_LONGITUDE,
    ATTRIBUTE_LON,
    ATTRIBUTE_LNG,
    ATTRIBUTE_DELAY,
    ATTRIBUTE_LATENCY,
    ATTRIBUTE_DIST,
    ATTRIBUTE_DISTANCE,
    ATTRIBUTE_RATE,
    ATTRIBUTE_BANDWIDTH,
    ATTRIBUTE_CAPACITY,
    ATTRIBUTE_RAW_SPEED,
    ATTRIBUTE_SPEED,
    ATTRIBUTE_SPEED_UNIT,
    ATTRIBUTE_COUNT,
    ATTRIBUTE_OTHER = ATTRIBUTE_COUNT,
};

struct router {
    char *labels[LABEL_KINDS]; /* each may be NULL */
    double latitude, longitude;
    uint32_t line;
    bool declared; /* false while only an edge has named it */
};

struct figure {
    double value;
    bool has_unit; /* if so, `value` is in seconds, bits per second or kilometres */
};

enum direction {
    DIRECTION_UNSAID, /* only while the file is being read */
    DIRECTION_BOTH,
    DIRECTION_FORWARD,
};

struct topology_link {
    uint32_t source, target;
    struct figure delay, rate, length; /* only the rate may be infinite */
    uint32_t line;
    enum direction direction;
};

struct topology {
    struct names ids; /* numbered like `routers` */
    struct router *routers;
    struct topology_link *links;
    uint32_t router_count, link_count;
    struct parse_error warning; /* about the first unit that may mean something else */
};

/* Tells the format from the text. Whatever this returns, the topology must be freed. */
bool topology_parse(struct span text, struct topology *topology, struct parse_error *error);
void topology_free(struct topology *topology);

/* For the two formats' readers, which gather each node or edge in an element and then add it. */

/* Of two values for one attribute the higher counts, wherever it stands in the file. */
enum precedence {
    PRECEDENCE_DEFAULT,
    PRECEDENCE_OTHER_CASE, /* a user's column "ID" beside the writer's own "id" */
    PRECEDENCE_LOWER_CASE,
};

struct attribute_key {
    enum attribute attribute;
    enum precedence precedence;
};

struct element {
    uint32_t line;
    struct element_value {
        char *text; /* or NULL */
        uint32_t line;
        enum precedence precedence;
        bool is_contradicted; /* by another value of the same precedence */
    } values[ATTRIBUTE_COUNT];
};

struct attribute_key attribute_named(struct span name);
/* A value that is empty, or marks a missing figure, is ignored. */
void element_set(struct element *element, struct attribute_key key, struct span value,
                 uint32_t line);
void element_clear(struct element *element);
/* Leaves `direction` as it is unless the element says whether it is directed. */
bool element_direction(const struct element *element, enum direction *direction,
                       struct parse_error *error);
bool topology_add_router(struct topology *topology, const struct element *node,
                         struct parse_error *error);
bool topology_add_link(struct topology *topology, const struct element *edge, enum direction usual,
                       struct parse_error *error);

bool gml_parse(struct span text, struct topology *topology, struct parse_error *error);
bool graphml_parse(struct span text, struct topology *topology, struct parse_error *error);
