/* The reader of quantities, for models. */
#include "base/quantity.h"

#include <ctype.h>
#include <linewarp/units.h>
#include <math.h>
#include <string.h>

static bool is_one_of(const char *text, const char *const *words)
{
    size_t length = strlen(text);
    while (length && isspace((unsigned char)text[length - 1]))
        length--;
    for (; *words; words++)
        if (strlen(*words) == length && strncasecmp(text, *words, length) == 0)
            return true;
    return false;
}

bool lw_parse_quantity(const char *text, lw_dimension dimension, lw_quantity *result)
{
    static const enum dimension dimensions[] = {[LW_IN_SECONDS] = IN_SECONDS,
                                                [LW_IN_BYTES] = IN_BYTES,
                                                [LW_IN_BITS_PER_SECOND] = IN_BITS_PER_SECOND,
                                                [LW_IN_KILOMETRES] = IN_KILOMETRES,
                                                [LW_IN_DEGREES] = IN_DEGREES};
    static const char *const missing[] = {"",     "nan",  "na",  "n/a",     "#n/a", "<na>",
                                          "none", "null", "nil", "unknown", "?",    NULL};
    static const char *const infinite[] = {"inf",       "infinity", "infinite",
                                           "unlimited", "\u221e",   NULL};

    *result = (lw_quantity){.value = NAN};
    struct parsed_quantity quantity;
    if ((size_t)dimension >= COUNT_OF(dimensions))
        return false;
    if (quantity_parse(text, dimensions[dimension], &quantity)) {
        result->value = quantity_to_double(&quantity);
        result->has_unit = quantity.has_unit;
        if (quantity.is_ambiguous)
            quantity_explain(text, dimensions[dimension], &quantity, result->warning,
                             sizeof result->warning);
        return isfinite(result->value);
    }
    text += strspn(text, " \t\n");
    const char *word = text + (*text == '+' || *text == '-');
    if (!is_one_of(word, infinite))
        return is_one_of(word, missing);
    result->value = *text == '-' ? -INFINITY : INFINITY;
    return true;
}
