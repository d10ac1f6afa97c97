#include "base/quantity.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define EXPONENT_LIMIT 9999
#define UNIT_LENGTH_LIMIT 32

static bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

/* Appends `places` digits, of which all but the last are zeros, if they fit. */
static bool append_digit(struct decimal *decimal, int places, int digit)
{
    uint64_t digits = decimal->digits;
    for (; places > 0; places--)
        if (__builtin_mul_overflow(digits, 10, &digits))
            return false;
    if (__builtin_add_overflow(digits, digit, &digits))
        return false;
    decimal->digits = digits;
    return true;
}

/* Zeros wait in the exponent until another digit follows, so that only significant ones count. */
static const char *parse_digits(const char *text, struct decimal *decimal)
{
    int waiting = 0, places = 0, count = 0;
    for (bool after_point = false; count < EXPONENT_LIMIT; text++) {
        if (*text == '.' && !after_point) {
            after_point = true;
        } else if (is_digit(*text)) {
            count++;
            waiting++;
            places += after_point;
            if (*text != '0' && !decimal->is_cut) {
                decimal->is_cut = !append_digit(decimal, waiting, *text - '0');
                waiting = decimal->is_cut ? waiting : 0;
            }
        } else if (*text != '_' || count == 0 || !is_digit(text[1])) {
            decimal->exponent = waiting - places;
            return count > 0 ? text : NULL;
        }
    }
    return NULL;
}

/* Word processors and spreadsheets put a no-break space between a number and its unit. */
static const char *skip_blanks(const char *text)
{
    for (;;) {
        if (*text == ' ' || *text == '\t' || *text == '\n')
            text++;
        else if (strncmp(text, "\u00a0", 2) == 0)
            text += 2;
        else if (strncmp(text, "\u202f", 3) == 0)
            text += 3;
        else
            return text;
    }
}

const char *decimal_parse(const char *text, struct decimal *decimal)
{
    *decimal = (struct decimal){.negative = *text == '-'};
    text = parse_digits(text + (*text == '-' || *text == '+'), decimal);
    if (!text)
        return NULL;
    if ((*text == 'e' || *text == 'E') && is_digit(text[1 + (text[1] == '-' || text[1] == '+')])) {
        char *end;
        long exponent = strtol(text + 1, &end, 10);
        if (exponent > EXPONENT_LIMIT || exponent < -EXPONENT_LIMIT)
            return NULL;
        decimal->exponent += (int)exponent;
        text = end;
    }
    decimal->negative = decimal->negative && decimal->digits != 0;
    return skip_blanks(text);
}

enum scaling decimal_scale(struct decimal decimal, uint64_t multiplier, uint64_t divisor,
                           uint64_t *result)
{
    unsigned __int128 product = (unsigned __int128)decimal.digits * multiplier;
    for (int i = 0; i < decimal.exponent; i++)
        if (__builtin_mul_overflow(product, 10, &product))
            return SCALED_TOO_LARGE;
    for (int i = 0; i > decimal.exponent; i--) {
        if (product % 10 != 0)
            return SCALED_TO_FRACTION;
        product /= 10;
    }
    if (product / divisor > UINT64_MAX)
        return SCALED_TOO_LARGE;
    *result = (uint64_t)(product / divisor);
    return product % divisor == 0 && !decimal.is_cut ? SCALED_EXACTLY : SCALED_TO_FRACTION;
}

double decimal_to_double(struct decimal decimal)
{
    /* With no decimal point, the locale does not matter. */
    char scientific[48];
    snprintf(scientific, sizeof scientific, "%s%llue%d", decimal.negative ? "-" : "",
             (unsigned long long)decimal.digits, decimal.exponent);
    return strtod(scientific, NULL);
}

/* A word of a unit, in all its spellings. A table of them ends with NULL. */
struct word {
    const char *spellings; /* separated by spaces */
    uint64_t factor;
    int exponent;
};

static const struct word small_prefixes[] = {
    {"f femto", 1, -15},
    {"p pico", 1, -12},
    {"n nano", 1, -9},
    {"u \u00b5 \u03bc micro", 1, -6},
    {"m milli", 1, -3},
    {"", 1, 0},
    {0},
};

static const struct word large_prefixes[] = {
    {"", 1, 0},
    {"k kilo", 1, 3},
    {"m mega", 1, 6},
    {"g giga", 1, 9},
    {"t tera", 1, 12},
    {"ki kibi", 1 << 10, 0},
    {"mi mebi", 1 << 20, 0},
    {"gi gibi", 1 << 30, 0},
    {"ti tebi", UINT64_C(1) << 40, 0},
    {0},
};

static const struct word long_times[] = {
    {"min mins minute minutes", 60, 0},
    {"h hr hrs hour hours", 3600, 0},
    {"d day days", 86400, 0},
    {0},
};

static const struct word lengths[] = {
    {"km kilometre kilometres kilometer kilometers", 1, 0},
    {"m metre metres meter meters", 1, -3},
    {"mi mile miles", 1609344, -6},
    {0},
};

static const struct word angles[] = {{"\u00b0 deg degree degrees", 1, 0}, {0}};

/* Steps through spellings, and gives what follows the next one with which `text` starts. */
static const char *after_spelling(const char **spellings, const char *text)
{
    while (*spellings) {
        const char *spelling = *spellings;
        size_t length = strcspn(spelling, " ");
        *spellings = spelling[length] ? spelling + length + 1 : NULL;
        if (strncasecmp(text, spelling, length) == 0)
            return text + length;
    }
    return NULL;
}

static bool is_among(const char *text, const char *spellings)
{
    for (const char *rest; (rest = after_spelling(&spellings, text));)
        if (*rest == '\0')
            return true;
    return false;
}

/* Each of these reads what follows a prefix, and scales the unit by it. */

static bool read_nothing(const char *text, UNUSED struct parsed_quantity *quantity)
{
    return *text == '\0';
}

static bool read_second(const char *text, UNUSED struct parsed_quantity *quantity)
{
    return is_among(text, "s sec secs second seconds");
}

static bool read_amount(const char *text, struct parsed_quantity *quantity)
{
    if (is_among(text, "bit bits")) {
        quantity->unit.digits *= 125;
        quantity->unit.exponent -= 3;
        return true;
    }
    quantity->is_ambiguous = strcmp(text, "b") == 0;
    return is_among(text, "b byte bytes octet octets");
}

static bool read_rate(const char *text, struct parsed_quantity *quantity)
{
    static const char per_second[] = "ps /s /sec /second persec persecond";
    if (*text == '\0' || strcmp(text, "b") == 0 || is_among(text, "bit bits"))
        return true;
    const char *bits = "b bit bits", *bytes = "byte bytes octet octets", *rest;
    while ((rest = after_spelling(&bytes, text)))
        if (is_among(rest, per_second)) {
            quantity->unit.digits *= 8;
            return true;
        }
    while ((rest = after_spelling(&bits, text)))
        if (is_among(rest, per_second)) {
            /* A capital B is a byte, unless all around it is in capitals too. */
            bool is_capital = text[0] == 'B' && rest == text + 1;
            quantity->is_ambiguous = is_capital && !strpbrk(rest, "s");
            quantity->unit.digits *= is_capital && !quantity->is_ambiguous ? 8 : 1;
            return true;
        }
    return false;
}

static bool read_unit(const char *text, const struct word *words,
                      bool (*read_rest)(const char *, struct parsed_quantity *),
                      struct parsed_quantity *quantity)
{
    for (; words->spellings; words++)
        for (const char *spellings = words->spellings, *rest;
             (rest = after_spelling(&spellings, text));) {
            quantity->unit = (struct decimal){.digits = words->factor, .exponent = words->exponent};
            if (read_rest(rest, quantity))
                return true;
        }
    return false;
}

bool quantity_parse(const char *text, enum dimension dimension, struct parsed_quantity *quantity)
{
    *quantity = (struct parsed_quantity){.unit.digits = 1};
    text = decimal_parse(skip_blanks(text), &quantity->number);
    if (!text || *text == '\0')
        return text != NULL;
    quantity->has_unit = true;
    char unit[UNIT_LENGTH_LIMIT + 1] = "";
    for (size_t length = 0; *text; text = skip_blanks(text + 1)) {
        if (length == UNIT_LENGTH_LIMIT)
            return false;
        unit[length++] = *text;
    }
    switch (dimension) {
    case IN_SECONDS:
        return read_unit(unit, small_prefixes, read_second, quantity) ||
               read_unit(unit, long_times, read_nothing, quantity);
    case IN_BYTES:
        return read_unit(unit, large_prefixes, read_amount, quantity);
    case IN_BITS_PER_SECOND:
        return read_unit(unit, large_prefixes, read_rate, quantity);
    case IN_KILOMETRES:
        return read_unit(unit, lengths, read_nothing, quantity);
    case IN_DEGREES:
        return read_unit(unit, angles, read_nothing, quantity);
    }
    return false;
}

double quantity_to_double(const struct parsed_quantity *quantity)
{
    return decimal_to_double(quantity->number) * decimal_to_double(quantity->unit);
}

void quantity_explain(const char *text, enum dimension dimension,
                      const struct parsed_quantity *quantity, char *explanation, size_t size)
{
    double amount = quantity_to_double(quantity);
    if (dimension == IN_BYTES)
        snprintf(explanation, size,
                 "'%.40s' is read as %.15g bytes, not as %.15g bits (%.15g bytes); write B for "
                 "bytes, or bit for bits",
                 text, amount, amount, amount / 8);
    else
        snprintf(explanation, size,
                 "'%.40s' is read as %.15g bits a second, not as bytes (%.15g bits); write bit/s "
                 "for bits, or B/s for bytes",
                 text, amount, amount * 8);
}
