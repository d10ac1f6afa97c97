#include "array.h"

#include <linewarp/setup.h>
#include <stdlib.h>
#include <string.h>

static void *checked(void *memory, size_t count, size_t size)
{
    if (!memory)
        lw_out_of_memory(count * size);
    return memory;
}

void *array_new(size_t count, size_t size)
{
    return checked(calloc(count ? count : 1, size), count, size);
}

void *array_grow(void *items, size_t count, size_t size)
{
    /* The capacity is always the next power of two, so nobody has to keep it. */
    if ((count & (count - 1)) == 0)
        items = checked(reallocarray(items, count ? 2 * count : 1, size), 2 * count, size);
    memset((char *)items + count * size, 0, size);
    return items;
}

char *text_copy(const char *text, size_t length)
{
    return memcpy(array_new(length + 1, 1), text, length);
}
