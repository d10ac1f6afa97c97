#include "base/value.h"
#include "support/harness.h"

#include <stdio.h>
#include <string.h>

static bool reads_as(const char *text, enum dimension dimension, double expected, bool is_ambiguous)
{
    struct parsed_quantity quantity;
    bool is_right = quantity_parse(text, dimension, &quantity) &&
                    __builtin_fabs(quantity_to_double(&quantity) / expected - 1) < 1e-15 &&
                    quantity.is_ambiguous == is_ambiguous;
    if (!is_right)
        fprintf(stderr, "misread '%s'\n", text);
    return is_right;
}

static void every_spelling_means_the_same(void)
{
    static const struct {
        enum dimension dimension;
        double value;
        const char *texts[12];
    } groups[] = {
        {IN_SECONDS,
         0.002,
         {"2ms", "0.002 sec", "2 Milliseconds", "2 msec", "2e3\u00a0\u00b5s", " 2_000 usecs ",
          "2.00000000000000000000000001 MS"}},
        {IN_SECONDS, 86400, {"1d", "1 day", "24 hours", "24hr", "1440 minutes"}},
        {IN_BYTES, 1500, {"1500B", "1.5kB", "12kbit", "12 kilobits", "1500 octets", "1.5 KBytes"}},
        {IN_BYTES, 2048, {"2KiB", "2 kibibytes", "16 Kibit"}},
        {IN_BITS_PER_SECOND,
         12e6,
         {"12Mbps", "12mbps", "12 MBit", "12M", "12 Mb/s", "1.5MB/s", "1.5 MBps",
          "1.5 megabytes/sec", "12 megabits per second"}},
        {IN_KILOMETRES, 1.609344, {"1mi", "1 mile", "1609.344 m", "1.609344 Kilometers"}},
        {IN_DEGREES, -3.5, {"-3.5", "-3.5\u00b0", "-3.5 deg"}},
    };
    for (size_t i = 0; i < COUNT_OF(groups); i++)
        for (const char *const *text = groups[i].texts; *text; text++)
            CU_ASSERT(reads_as(*text, groups[i].dimension, groups[i].value, false));
}

static void nothing_is_guessed(void)
{
    struct parsed_quantity quantity;
    CU_ASSERT(!quantity_parse("5m", IN_SECONDS, &quantity));
    CU_ASSERT(!quantity_parse("1,5 s", IN_SECONDS, &quantity));
    CU_ASSERT(!quantity_parse("1 000 s", IN_SECONDS, &quantity));
    CU_ASSERT(!quantity_parse("5k", IN_BYTES, &quantity));
    CU_ASSERT(!quantity_parse("5Mbps", IN_BYTES, &quantity));
    CU_ASSERT(!quantity_parse("5MB", IN_BITS_PER_SECOND, &quantity));
    CU_ASSERT(!quantity_parse("5ms", IN_BITS_PER_SECOND, &quantity));
}

static void a_doubtful_unit_keeps_its_meaning_and_warns_once(void)
{
    CU_ASSERT(reads_as("12kb", IN_BYTES, 12000, true));
    CU_ASSERT(reads_as("1 Mib", IN_BYTES, 1 << 20, true));
    CU_ASSERT(reads_as("3 MB/S", IN_BITS_PER_SECOND, 3e6, true));
    struct warnings warnings = {0};
    for (uint32_t line = 3; line < 9; line++)
        value_check_unit(
            &(struct value){.text = line == 3 ? "12kB" : "12kb", .file = "f", .line = line},
            IN_BYTES, &warnings);
    CU_ASSERT_EQUAL_FATAL(warnings.count, 1);
    CU_ASSERT(strstr(warnings.messages[0], "f:4: '12kb' is read as 12000 bytes") &&
              strstr(warnings.messages[0], "(1500 bytes)"));
    for (char cause[] = "A"; *cause <= 'Z'; ++*cause)
        warn_at(&warnings, NULL, 0, cause);
    CU_ASSERT(warnings.count == WARNING_LIMIT + 1 &&
              strstr(warnings.messages[WARNING_LIMIT], "more than these"));
    warnings_free(&warnings);
}

TEST_MAIN(TEST(every_spelling_means_the_same), TEST(nothing_is_guessed),
          TEST(a_doubtful_unit_keeps_its_meaning_and_warns_once))
