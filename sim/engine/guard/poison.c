#include "sim/engine/guard/poison.h"

#include <sanitizer/asan_interface.h>

#pragma weak __asan_poison_memory_region
#pragma weak __asan_unpoison_memory_region

#if __has_include(<valgrind/memcheck.h>)
#include <valgrind/memcheck.h>
#else
#define VALGRIND_MAKE_MEM_NOACCESS(bytes, size) 0
#define VALGRIND_MAKE_MEM_DEFINED(bytes, size) 0
#endif

/* Of valgrind's tools only memcheck answers, so a profile shows the usual path. */
bool poison_has_effect(void)
{
    UNUSED static const char probe;
    return __asan_poison_memory_region || VALGRIND_MAKE_MEM_DEFINED(&probe, 1);
}

void poison(const void *bytes, size_t size)
{
    if (__asan_poison_memory_region)
        __asan_poison_memory_region(bytes, size);
    (void)VALGRIND_MAKE_MEM_NOACCESS(bytes, size);
}

void unpoison(const void *bytes, size_t size)
{
    if (__asan_unpoison_memory_region)
        __asan_unpoison_memory_region(bytes, size);
    (void)VALGRIND_MAKE_MEM_DEFINED(bytes, size);
}
