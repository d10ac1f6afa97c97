/* Reads an HLA 1.3 federation execution data (.fed) file, which lists the classes of objects and
 * interactions that federates exchange. Handles follow from the file alone, so all federates get
 * the same ones without asking each other. */
#pragma once

#include "base/text.h"

#include <linewarp/federate.h>

#define FED_SIZE_LIMIT ((size_t)4 << 20)
#define FED_CLASS_LIMIT 4096
#define FED_MEMBER_LIMIT 1024 /* of a class, with those that it inherits */
#define FED_DEPTH_LIMIT 32
#define FED_NAME_LIMIT 255

/* An attribute or a parameter. */
struct fed_member {
    char *name;
    bool is_timestamp_ordered;
};

struct fed_class {
    char *name;       /* with its ancestors', as in ObjectRoot.Vessel.Tug */
    lw_handle parent; /* or LW_NO_HANDLE */
    bool is_interaction, is_timestamp_ordered;
    /* The parent's members come first, so a member's handle holds in every subclass. */
    uint32_t inherited, member_count;
    struct fed_member *own;
};

struct fed {
    struct fed_class *classes; /* of both kinds, parents first */
    uint32_t class_count;
    uint64_t fingerprint;
};

/* `path` is for messages. Destroy `fed` even after a failure. */
bool fed_parse(const char *path, struct text text, struct fed *fed, struct error *error);
void fed_destroy(struct fed *fed);

/* Leading parts of the name may be left out, as long as only one class fits. */
lw_handle fed_find_class(const struct fed *fed, bool is_interaction, const char *name);
lw_handle fed_find_member(const struct fed *fed, lw_handle class, const char *name);

static inline bool fed_has_class(const struct fed *fed, bool is_interaction, lw_handle class)
{
    return class < fed->class_count && fed->classes[class].is_interaction == is_interaction;
}

static inline const struct fed_member *fed_member(const struct fed *fed, lw_handle class,
                                                  lw_handle member)
{
    const struct fed_class *owner = &fed->classes[class];
    while (member < owner->inherited)
        owner = &fed->classes[owner->parent];
    return &owner->own[member - owner->inherited];
}
