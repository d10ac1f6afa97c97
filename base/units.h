/* Writes durations, sizes and counts for people, with their units; base/quantity.h reads them. They
 * are in one place so that every message and report spells an amount the same way. */
#pragma once

#include "base/common.h"

#define FEMTOSECONDS_PER_NANOSECOND UINT64_C(1000000)

/* Returned by value, so that it can be an argument: printf("%s", format_size(n).text). */
struct label {
    char text[48];
};

/* Exact, in the largest unit that divides it, so that it reads back: "1500ms", "1GiB". */
struct label format_duration(uint64_t ticks, uint64_t tick_fs);
struct label format_size(uint64_t bytes);
/* To three digits: "1.93 s", "12.4 M". */
struct label format_seconds(double seconds);
struct label format_amount(double amount);
/* "1,234,567" */
struct label format_count(uint64_t count);
