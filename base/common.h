/* The few helpers that every part uses: branch hints, checks of invariants, allocation for set-up,
 * and small arithmetic. It includes nothing else of the project, so anything may include it. */
#pragma once

#include <assert.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define COUNT_OF(array) (sizeof(array) / sizeof *(array))
#define LIKELY(condition) __builtin_expect(!!(condition), 1)
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)
#define ALWAYS_INLINE inline __attribute__((always_inline))
#define NOINLINE __attribute__((noinline))
#define UNUSED __attribute__((unused))
#define PRINTF_LIKE(string, first) __attribute__((format(printf, string, first)))

#define CACHE_LINE 64
#define MICROSECOND UINT64_C(1000)
#define MILLISECOND UINT64_C(1000000)
#define SECOND UINT64_C(1000000000)

/* An invariant that is checked in every build. assert() is for those too costly for that. */
#define CHECK(condition) \
    (LIKELY(condition) ? (void)0 : check_failed(#condition, __FILE__, __LINE__))

_Noreturn void check_failed(const char *condition, const char *file, int line);

/* Says what this thread was doing (stage.h) when it needed `size` bytes, and ends the process.
 */
_Noreturn void out_of_memory(size_t size);

/* For set-up, never the event path. They end the process when memory is gone. */
void *must_allocate(size_t count, size_t size) __attribute__((returns_nonnull)); /* zeroed */
void *must_resize(void *memory, size_t count, size_t size) __attribute__((returns_nonnull));
char *must_format(const char *format, ...) PRINTF_LIKE(1, 2) __attribute__((returns_nonnull));
char *must_vformat(const char *format, va_list arguments) PRINTF_LIKE(1, 0)
    __attribute__((returns_nonnull));

/* Makes room for item `count`, in an array that only this function has grown. */
static inline void *grow_by_one(void *array, size_t count, size_t size)
{
    return count & (count - 1) ? array : must_resize(array, count ? 2 * count : 1, size);
}

static inline uint64_t min_u64(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

static inline uint64_t max_u64(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}

static inline uint64_t add_saturating(uint64_t a, uint64_t b)
{
    return a + b < a ? UINT64_MAX : a + b;
}

/* `unit` is a power of two. */
static inline size_t round_up(size_t size, size_t unit)
{
    return (size + unit - 1) & ~(unit - 1);
}
