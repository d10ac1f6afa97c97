#include "base/units.h"
#include "base/value.h"
#include "support/harness.h"

#include <stdlib.h>
#include <string.h>

#define NS FEMTOSECONDS_PER_NANOSECOND
#define SCALAR(string) (&(struct value){.key = "k", .text = (string), .file = "f", .line = 3})

static struct error error;

static bool failed_with(const char *cause)
{
    bool found = strncmp(error.message, "f:3: k ", 7) == 0 && strstr(error.message, cause);
    error = (struct error){0};
    return found;
}

static void durations_are_exact(void)
{
    uint64_t ticks;
    CU_ASSERT(value_duration(SCALAR("1.1 ms"), NS, &ticks, &error) && ticks == 1100000);
    CU_ASSERT(value_duration(SCALAR("2e-3\u00b5s"), NS, &ticks, &error) && ticks == 2);
    CU_ASSERT(value_duration(SCALAR("1000h"), NS, &ticks, &error) && ticks == 3600000 * SECOND);
    CU_ASSERT(value_duration(SCALAR("7 ticks"), 3, &ticks, &error) && ticks == 7);
    CU_ASSERT(value_duration(SCALAR("0"), NS, &ticks, &error) && ticks == 0);
    CU_ASSERT(value_duration(SCALAR("1152921504.606846977s"), NS, &ticks, &error) &&
              ticks == (UINT64_C(1) << 60) + 1);
    CU_ASSERT(!value_duration(SCALAR("1.5ns"), NS, &ticks, &error) && failed_with("ticks of 1ns"));
    CU_ASSERT(!value_duration(SCALAR("5"), NS, &ticks, &error) && failed_with("unit"));
    CU_ASSERT(!value_duration(SCALAR("1,5s"), NS, &ticks, &error) && failed_with("'1,5s'"));
    CU_ASSERT(!value_duration(SCALAR("-1s"), NS, &ticks, &error) && failed_with("zero or more"));
    CU_ASSERT(!value_duration(SCALAR("1e99s"), NS, &ticks, &error) && failed_with("less than"));
}

static void sizes_and_rates_carry_units(void)
{
    uint64_t amount;
    CU_ASSERT(value_size(SCALAR("1.5 GiB"), &amount, &error) && amount == UINT64_C(3) << 29);
    CU_ASSERT(value_size(SCALAR("2mb"), &amount, &error) && amount == 2000000);
    CU_ASSERT(!value_size(SCALAR("1G"), &amount, &error) && failed_with("unit"));
    CU_ASSERT(value_bit_rate(SCALAR("2.5Gb/s"), &amount, &error) && amount == 2500000000);
    CU_ASSERT(value_bit_rate(SCALAR("1GB/s"), &amount, &error) && amount == 8000000000);
    CU_ASSERT(!value_bit_rate(SCALAR("1GB"), &amount, &error) && failed_with("bit rate"));
}

static void numbers_stay_in_range(void)
{
    int64_t integer;
    uint64_t large;
    double number;
    CU_ASSERT(value_integer(SCALAR("1e6"), 0, INT64_MAX, &integer, &error) && integer == 1000000);
    CU_ASSERT(value_integer(SCALAR("-1_020"), -2000, 0, &integer, &error) && integer == -1020);
    CU_ASSERT(value_integer(SCALAR("0x10"), 0, 99, &integer, &error) && integer == 16);
    CU_ASSERT(!value_integer(SCALAR("1.5"), 0, 9, &integer, &error) && failed_with("whole"));
    CU_ASSERT(!value_integer(SCALAR("10"), 0, 9, &integer, &error) && failed_with("0 to 9"));
    CU_ASSERT(!value_integer(SCALAR(""), 0, 9, &integer, &error) && failed_with("no value"));
    CU_ASSERT(value_unsigned(SCALAR("18446744073709551615"), &large, &error) && ~large == 0);
    CU_ASSERT(!value_unsigned(SCALAR("18446744073709551616"), &large, &error) && failed_with("0"));
    CU_ASSERT(value_number(SCALAR("25%"), 0, 1, &number, &error) && number == 0.25);
    CU_ASSERT(!value_number(SCALAR("nan"), 0, 1, &number, &error) && failed_with("0 to 1"));
}

static void labels_read_well(void)
{
    CU_ASSERT_STRING_EQUAL(format_duration(1500 * MILLISECOND, NS).text, "1500ms");
    CU_ASSERT_STRING_EQUAL(format_duration(UINT64_MAX - 1, 2).text, "36893488147419103228fs");
    CU_ASSERT_STRING_EQUAL(format_size(1 << 30).text, "1GiB");
    CU_ASSERT_STRING_EQUAL(format_seconds(0.0019345).text, "1.93 ms");
    CU_ASSERT_STRING_EQUAL(format_amount(999999).text, "1 M");
    CU_ASSERT_STRING_EQUAL(format_count(1234567).text, "1,234,567");
}

TEST_MAIN(TEST(durations_are_exact), TEST(sizes_and_rates_carry_units), TEST(numbers_stay_in_range),
          TEST(labels_read_well))
