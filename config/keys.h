/* The table of scenario keys: each one's name, type, default, range and field. Reading, defaults,
 * JSON and the fingerprint that nodes compare all follow from it, so they cannot disagree, and a
 * new key is one row. */
#pragma once

#include "base/scenario.h"
#include "config/document.h"

#include <jansson.h>

enum key_scope {
    SCOPE_SCENARIO,
    SCOPE_NODES,    /* cluster.NAME for all nodes, or NAME in an entry of cluster.nodes */
    SCOPE_ONE_NODE, /* only the latter */
};

struct scenario_key {
    const char *name; /* with its section: "sync.protocol" */
    enum key_scope scope;
    size_t offset, size; /* of the field, in `struct scenario` or in `struct node_settings` */
    const struct key_type *type;
    /* The default, as a user writes it. If it is "auto" or "none", the field is zero then; if it
     * is "never", NEVER. */
    const char *fallback;
    const char *help;
    uint64_t least, most;       /* in the field's unit; a `most` of 0 is no limit */
    const char *const *choices; /* in the enum's order, ending with NULL */
    bool local;                 /* the servers of one run may differ in it */
};

/* One key's field in one scenario. The keys above it in the table have been read. */
struct key_field {
    const struct scenario_key *key;
    void *field;
    const struct scenario *scenario;
};

struct key_type {
    size_t size; /* of the field */
    bool (*read)(struct key_field slot, const struct value *value, struct document *memory,
                 struct error *error);
    json_t *(*write)(struct key_field slot);
};

extern const struct key_type key_count;       /* uint32_t */
extern const struct key_type key_seed;        /* uint64_t */
extern const struct key_type key_boolean;     /* bool */
extern const struct key_type key_share;       /* double, from 0 to 1 */
extern const struct key_type key_choice;      /* an enum */
extern const struct key_type key_fine_time;   /* uint64_t femtoseconds */
extern const struct key_type key_duration;    /* uint64_t ticks of simulated time */
extern const struct key_type key_wall_time;   /* uint64_t nanoseconds */
extern const struct key_type key_size;        /* uint64_t bytes */
extern const struct key_type key_bit_rate;    /* uint64_t bits per second */
extern const struct key_type key_text;        /* char * */
extern const struct key_type key_path;        /* char *, valid from the working folder */
extern const struct key_type key_secret_file; /* a path, and `cluster.key` from that file */
extern const struct key_type key_tree;        /* const struct value *, for its user to check */
extern const struct key_type key_nodes;       /* uint32_t: a count, or the length of a list */
extern const struct key_type key_port;        /* the `port` of a node, with its `device` */
extern const struct key_type key_cores;       /* uint32_t *, one per worker */

/* Ends with a NULL name. */
extern const struct scenario_key scenario_keys[];

/* Whether the key's default is a word that stands for no value, and which number that means. */
bool key_has_placeholder(const struct scenario_key *key, uint64_t *number);
/* The name without its section. */
const char *key_leaf(const struct scenario_key *key);
/* `node` matters only to the keys of nodes. */
struct key_field key_slot(const struct scenario_key *key, const struct scenario *scenario,
                          uint32_t node);

/* Fills in `fingerprint` and `model_fingerprint`. */
void scenario_take_fingerprints(struct scenario *scenario);
