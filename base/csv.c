#include "base/csv.h"

#include "base/text.h"

#include <string.h>

#define FRACTION_DIGITS 15 /* of femtoseconds */

void csv_put_text(FILE *csv, const char *text, const char *suffix)
{
    char first = text[strspn(text, " \t\r\n")];
    bool is_quoted = strpbrk(text, ",;\"\t\r\n");
    fputs(is_quoted ? "\"" : "", csv);
    fputs(first && strchr("=+-@", first) ? "'" : "", csv);
    while (*text) {
        fputs(*text == '"' ? "\"" : "", csv);
        text = text_put_visible(csv, text);
    }
    fprintf(csv, "%s%s", suffix, is_quoted ? "\"" : "");
}

struct label csv_seconds(uint64_t ticks, uint64_t tick_fs)
{
    struct label label;
    char *end = label.text + sizeof label.text - 1, *first = end;
    unsigned __int128 left = (unsigned __int128)ticks * tick_fs;
    *end = '\0';
    for (int place = 0; place <= FRACTION_DIGITS || left > 0; place++, left /= 10) {
        char digit = (char)('0' + left % 10);
        if (place == FRACTION_DIGITS && first < end)
            *--first = '.';
        if (place >= FRACTION_DIGITS || digit != '0' || first < end)
            *--first = digit;
    }
    memmove(label.text, first, (size_t)(end - first) + 1);
    return label;
}
