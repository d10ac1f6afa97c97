/* What the readers of netlists and topologies share. Each takes UTF-8 text in memory, which need
 * not be terminated, and gives either a structure or an error with its line. They do not depend on
 * a running set-up, so they can be tested and fuzzed alone. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Keeps every count and line number within 32 bits. */
#define PARSE_SIZE_LIMIT ((size_t)1 << 30)

struct parse_error {
    uint32_t line; /* 0: the file as a whole */
    char message[512];
};

/* Keeps the first error that it is given, and returns false. */
bool parse_fail(struct parse_error *error, uint32_t line, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* A piece of the text. */
struct span {
    const char *at, *end;
};

/* The arguments of "%.*s", cut to a length that suits a message. */
#define SPAN_SHOWN(span) (int)(span_length(span) < 60 ? span_length(span) : 60), (span).at

static inline size_t span_length(struct span span)
{
    return (size_t)(span.end - span.at);
}

static inline bool is_blank(char c)
{
    return c == ' ' || (c >= '\t' && c <= '\r');
}

struct span span_of(const char *text);
struct span span_trim(struct span span);
/* Letter case does not matter. */
bool span_is(struct span span, const char *word);
/* Takes the next line off `text`, trimmed and without any comment after a '#'. */
struct span span_take_line(struct span *text);
/* Fails on text that is too long or holds a zero byte. */
bool parse_check_text(struct span text, struct parse_error *error);
