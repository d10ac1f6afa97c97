/* The objects that one federate knows, with the values last reflected to it. Under the rollback
 * manager every change is written to a journal, from which it can be undone. */
#pragma once

#include "sim/federate/federation.h"
#include "sim/federate/rti_message.h"

struct stored_value {
    size_t size;
    uint8_t data[];
};

struct object {
    lw_handle class;
    lw_handle known_class; /* LW_NO_HANDLE until it is discovered */
    uint32_t value_count, size;
    char *name;
    uint64_t
        deletion; /* its serial, if the owner keeps the object hidden in order to retract that */
    struct stored_value *values[];
};

struct object_change;

struct objects {
    struct pool *pool;
    struct object_change **journal; /* newest first; NULL: changes are final */
    struct owned_objects {
        struct object **slots;
        uint32_t capacity;
        uint32_t last; /* the highest number in use */
    } of_owner[FEDERATE_LIMIT];
};

/* NULL if it is unheard of, or removed. */
struct object *objects_find(const struct objects *objects, lw_object handle);
/* Messages may still come for such an object, and must not bring it back. */
bool objects_is_removed(const struct objects *objects, lw_object handle);
struct object *objects_add(struct objects *objects, lw_object handle, lw_handle class,
                           lw_handle known_class, uint32_t value_count, const char *name);
void objects_remove(struct objects *objects, lw_object handle);
void objects_store(struct objects *objects, struct object *object, const lw_handle_value *value);

/* Both empty the journal. Undo the newest journal first. */
void objects_undo(struct objects *objects, struct object_change **journal);
void objects_keep(struct objects *objects, struct object_change **journal);
