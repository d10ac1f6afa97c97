#include "base/units.h"

#include <inttypes.h>
#include <stdio.h>

typedef unsigned __int128 uint128;

#define KILO UINT64_C(1000)
#define MEGA (KILO * KILO)
#define GIGA (MEGA * KILO)
#define TERA (GIGA * KILO)
#define PETA (TERA * KILO)

struct unit {
    const char *name; /* NULL ends a table */
    uint64_t size;    /* in femtoseconds or bytes */
};

static const struct unit duration_units[] = {
    {"fs", 1},   {"ps", KILO},       {"ns", MEGA},       {"us", GIGA}, {"ms", TERA},
    {"s", PETA}, {"min", 60 * PETA}, {"h", 3600 * PETA}, {0},
};

static const struct unit size_units[] = {
    {"B", 1},
    {"kB", KILO},
    {"KiB", 1 << 10},
    {"MB", MEGA},
    {"MiB", 1 << 20},
    {"GB", GIGA},
    {"GiB", 1 << 30},
    {"TB", TERA},
    {"TiB", UINT64_C(1) << 40},
    {0},
};

static struct label format_exactly(uint128 amount, const struct unit *units)
{
    const struct unit *best = units;
    for (; units->name; units++)
        if (units->size > best->size && amount % units->size == 0)
            best = units;
    amount /= best->size;
    struct label label;
    uint64_t high = (uint64_t)(amount / (TERA * MEGA)), low = (uint64_t)(amount % (TERA * MEGA));
    if (high)
        snprintf(label.text, sizeof label.text, "%" PRIu64 "%018" PRIu64 "%s", high, low,
                 best->name);
    else
        snprintf(label.text, sizeof label.text, "%" PRIu64 "%s", low, best->name);
    return label;
}

struct label format_duration(uint64_t ticks, uint64_t tick_fs)
{
    return ticks ? format_exactly((uint128)ticks * tick_fs, duration_units) : (struct label){"0s"};
}

struct label format_size(uint64_t bytes)
{
    return bytes ? format_exactly(bytes, size_units) : (struct label){"0B"};
}

/* Each suffix stands for a thousand of the one before. */
static struct label format_roughly(double amount, const char *const *suffixes)
{
    for (; amount >= 999.5 && suffixes[1]; suffixes++)
        amount /= 1000;
    struct label label;
    snprintf(label.text, sizeof label.text, amount < 999.5 ? "%.3g%s" : "%.0f%s", amount,
             *suffixes);
    return label;
}

struct label format_seconds(double seconds)
{
    static const char *const suffixes[] = {" fs", " ps", " ns", " us", " ms", " s", NULL};
    return seconds > 0 ? format_roughly(seconds * 1e15, suffixes) : (struct label){"0 s"};
}

struct label format_amount(double amount)
{
    static const char *const suffixes[] = {"", " k", " M", " G", " T", NULL};
    return format_roughly(amount, suffixes);
}

struct label format_count(uint64_t count)
{
    char digits[24];
    int length = snprintf(digits, sizeof digits, "%" PRIu64, count);
    struct label label = {{0}};
    char *out = label.text;
    for (int i = 0; i < length; i++) {
        if (i > 0 && (length - i) % 3 == 0)
            *out++ = ',';
        *out++ = digits[i];
    }
    return label;
}
