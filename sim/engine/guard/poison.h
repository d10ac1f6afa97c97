/* Tells AddressSanitizer or valgrind, if either is watching, which bytes a handler must not touch.
 * Both are found at run time, so that an ordinary build serves a model that was compiled for ASan.
 */
#pragma once

#include "base/common.h"

bool poison_has_effect(void);
void poison(const void *bytes, size_t size);
void unpoison(const void *bytes, size_t size);
