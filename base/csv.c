#include "base/csv.h"

#include "base/text.h"

#include <string.h>

#define FEMTOSECONDS (SECOND * FEMTOSECONDS_PER_NANOSECOND) /* in a second */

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
    unsigned __int128 all = (unsigned __int128)ticks * tick_fs, whole = all / FEMTOSECONDS;
    uint64_t fraction = (uint64_t)(all - whole * FEMTOSECONDS);
    *end = '\0';
    for (uint64_t place = 1; place < FEMTOSECONDS; place *= 10, fraction /= 10)
        if (fraction % 10 != 0 || first < end)
            *--first = (char)('0' + fraction % 10);
    if (first < end)
        *--first = '.';
    do
        *--first = (char)('0' + whole % 10);
    while ((whole /= 10) > 0);
    memmove(label.text, first, (size_t)(end - first) + 1);
    return label;
}
