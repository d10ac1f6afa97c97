/* A hash table that numbers names from 0, in the order in which they are first seen. Readers of
 * large files use it to turn names into array indexes in constant time. It starts zeroed. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#define NO_NAME UINT32_MAX

struct names {
    char **text; /* by number */
    uint32_t count;
    struct name_slot *slots;
    size_t slot_count;
};

/* A name is new if its number is the count before the call. It holds no zero byte. */
uint32_t names_add(struct names *names, const char *text, size_t length);
/* Its number, or NO_NAME. */
uint32_t names_find(const struct names *names, const char *text);
void names_free(struct names *names);
