/* Both of htsim's formats are lines of words, in which a keyword is followed by its value. This
 * takes such a text apart, and words the errors, for the readers of both. */
#pragma once

#include "../common/parse.h"

#include <linewarp/units.h>

struct words {
    struct span text, line; /* what is left of each */
    struct span keyword;    /* the word that words_next() took last */
    uint32_t line_number;
    struct parse_error *error;
};

/* Goes to the next line that holds a word, and takes that word. False at the end or on an error. */
bool words_next_line(struct words *words);
/* Takes the line's next keyword. False at the end of the line or on an error. */
bool words_next(struct words *words);
/* Fails if the line holds more. */
void words_end_line(struct words *words);

/* What a value may be. `least` and `most` count `unit`, as a bare number does. */
struct value_range {
    double least, most;
    lw_dimension dimension;
    double unit; /* 0 for a count, which is whole and has no unit */
};

/* Takes the keyword's value, and returns it in the range's unit; 0 on an error. */
double words_value(struct words *words, struct value_range range);
/* The same for a value that is part of a word. */
double words_convert(struct words *words, struct span value, struct value_range range);

#define words_fail(words, ...) parse_fail((words)->error, (words)->line_number, __VA_ARGS__)
