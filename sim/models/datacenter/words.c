#include "words.h"

#include <math.h>
#include <string.h>

static bool has_failed(const struct words *words)
{
    return words->error->message[0] != '\0';
}

static struct span take_word(struct span *line)
{
    *line = span_trim(*line);
    struct span word = {line->at, line->at};
    while (word.end < line->end && !is_blank(*word.end))
        word.end++;
    line->at = word.end;
    return word;
}

bool words_next(struct words *words)
{
    words->keyword = take_word(&words->line);
    return span_length(words->keyword) > 0 && !has_failed(words);
}

bool words_next_line(struct words *words)
{
    while (span_length(words->text) > 0 && !has_failed(words)) {
        words->line = span_take_line(&words->text);
        words->line_number++;
        if (words_next(words))
            return true;
    }
    return false;
}

void words_end_line(struct words *words)
{
    if (words_next(words))
        words_fail(words, "expected the end of the line, not '%.*s'", SPAN_SHOWN(words->keyword));
}

double words_convert(struct words *words, struct span value, struct value_range range)
{
    char text[64] = "";
    if (span_length(value) < sizeof text)
        memcpy(text, value.at, span_length(value));
    bool is_count = range.unit == 0;
    lw_quantity quantity;
    bool is_read = lw_parse_quantity(text, range.dimension, &quantity);
    double number = quantity.has_unit && !is_count ? quantity.value / range.unit : quantity.value;
    bool must_be_whole = is_count || range.dimension == LW_IN_BYTES;
    if (!is_read || !(number >= range.least && number <= range.most) ||
        (is_count && quantity.has_unit) || (must_be_whole && number != floor(number)))
        return words_fail(words, "'%.*s' needs a %snumber from %.15g to %.15g, not '%.*s'",
                          SPAN_SHOWN(words->keyword), must_be_whole ? "whole " : "", range.least,
                          range.most, SPAN_SHOWN(value));
    if (quantity.warning[0])
        return words_fail(words, "the unit is ambiguous: %s", quantity.warning);
    return number;
}

double words_value(struct words *words, struct value_range range)
{
    return words_convert(words, take_word(&words->line), range);
}
