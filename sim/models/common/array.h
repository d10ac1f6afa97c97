/* Growing arrays for the bundled models' set-up, never for handlers. The models see only the public
 * headers, as a plug-in does, so they cannot use base/. These end the process when memory is
 * gone. */
#pragma once

#include <stddef.h>

void *array_new(size_t count, size_t size) __attribute__((returns_nonnull)); /* zeroed */
/* Makes room for a zeroed item at index `count`, in an array that only this function has grown. */
void *array_grow(void *items, size_t count, size_t size) __attribute__((returns_nonnull));

/* The address of a new last item. */
#define ARRAY_PUSH(items, count) \
    ((items) = array_grow(items, count, sizeof *(items)), &(items)[(count)++])

/* A terminated copy, which the caller frees. */
char *text_copy(const char *text, size_t length) __attribute__((returns_nonnull));
