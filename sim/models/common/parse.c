#include "parse.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

bool parse_fail(struct parse_error *error, uint32_t line, const char *format, ...)
{
    if (error->message[0])
        return false;
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    error->line = line;
    return false;
}

struct span span_of(const char *text)
{
    return (struct span){text, text + strlen(text)};
}

struct span span_trim(struct span span)
{
    while (span.at < span.end && is_blank(*span.at))
        span.at++;
    while (span.at < span.end && is_blank(span.end[-1]))
        span.end--;
    return span;
}

bool span_is(struct span span, const char *word)
{
    return span_length(span) == strlen(word) && strncasecmp(span.at, word, strlen(word)) == 0;
}

struct span span_take_line(struct span *text)
{
    struct span line = {text->at, text->at};
    while (line.end < text->end && *line.end != '\n' && *line.end != '\r')
        line.end++;
    text->at = line.end;
    if (text->at < text->end && *text->at == '\r')
        text->at++;
    if (text->at < text->end && *text->at == '\n')
        text->at++;
    const char *comment = memchr(line.at, '#', span_length(line));
    if (comment)
        line.end = comment;
    return span_trim(line);
}

bool parse_check_text(struct span text, struct parse_error *error)
{
    if (span_length(text) > PARSE_SIZE_LIMIT)
        return parse_fail(error, 0, "the file is larger than the limit of 1 GiB");
    if (memchr(text.at, '\0', span_length(text)))
        return parse_fail(error, 0, "this is not a text file: it holds a zero byte");
    return true;
}
