#include "base/text.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define BYTE_ORDER_MARK 0xFEFF
#define END_OF_FILE_MARK 0x1A /* Ctrl-Z, which old DOS tools append */
#define NOT_A_CHARACTER UINT32_MAX

struct decoder {
    const uint8_t *at, *end;
    size_t width; /* of a code unit */
    bool big_endian;
};

static uint32_t take_unit(struct decoder *decoder)
{
    if ((size_t)(decoder->end - decoder->at) < decoder->width) {
        decoder->at = decoder->end;
        return NOT_A_CHARACTER;
    }
    uint32_t unit = 0;
    for (size_t i = 0; i < decoder->width; i++)
        unit = unit << 8 | decoder->at[decoder->big_endian ? i : decoder->width - 1 - i];
    decoder->at += decoder->width;
    return unit;
}

static bool is_scalar(uint32_t code)
{
    return code < 0xD800 || (code > 0xDFFF && code <= 0x10FFFF);
}

static uint32_t take_wide(struct decoder *decoder)
{
    uint32_t code = take_unit(decoder);
    if (decoder->width == 2 && code >> 10 == 0xD800 >> 10) {
        uint32_t low = take_unit(decoder);
        if (low >> 10 == 0xDC00 >> 10)
            code = 0x10000 + ((code & 0x3FF) << 10 | (low & 0x3FF));
    }
    return is_scalar(code) ? code : NOT_A_CHARACTER;
}

static uint32_t take_utf8_or_latin1(struct decoder *decoder)
{
    static const uint32_t least[] = {0, 0x80, 0x800, 0x10000};
    uint8_t lead = *decoder->at++;
    if (lead < 0xC2 || lead > 0xF4)
        return lead;
    int more = lead < 0xE0 ? 1 : lead < 0xF0 ? 2 : 3;
    if (decoder->end - decoder->at < more)
        return lead;
    uint32_t code = lead & (0x3F >> more);
    for (int i = 0; i < more; i++) {
        if (decoder->at[i] >> 6 != 2)
            return lead;
        code = code << 6 | (decoder->at[i] & 0x3F);
    }
    if (code < least[more] || !is_scalar(code))
        return lead;
    decoder->at += more;
    return code;
}

/* Text starts with a byte-order mark or with a small character, so its first unit tells all. */
static struct decoder detect_encoding(const uint8_t *bytes, size_t size)
{
    for (size_t width = 4; width > 1; width /= 2) {
        for (int big_endian = 0; big_endian < 2; big_endian++) {
            struct decoder guess = {bytes, bytes + size, width, big_endian};
            struct decoder probe = guess;
            uint32_t first = take_unit(&probe);
            if (first == BYTE_ORDER_MARK || (first > 0 && first < 0x100))
                return guess;
        }
    }
    return (struct decoder){bytes, bytes + size, 1, false};
}

static char *put_utf8(char *out, uint32_t code)
{
    static const uint8_t leads[] = {0, 0xC0, 0xE0, 0xF0};
    int more = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
    *out++ = (char)(leads[more] | code >> (6 * more));
    while (more-- > 0)
        *out++ = (char)(0x80 | (code >> (6 * more) & 0x3F));
    return out;
}

static bool is_binary(uint32_t code)
{
    return code == NOT_A_CHARACTER || (code < ' ' && !isspace((int)code));
}

bool text_decode(const char *name, const void *bytes, size_t size, struct text *text,
                 struct error *error)
{
    struct decoder decoder = detect_encoding(bytes, size);
    char *start = must_resize(NULL, size + 1, 2), *out = start;
    uint32_t line = 1, previous = 0;
    *text = (struct text){0};
    while (decoder.at < decoder.end) {
        uint32_t code = decoder.width == 1 ? take_utf8_or_latin1(&decoder) : take_wide(&decoder);
        bool ends_crlf = previous == '\r' && code == '\n';
        previous = code;
        if (ends_crlf || code == BYTE_ORDER_MARK || code == END_OF_FILE_MARK)
            continue;
        if (is_binary(code)) {
            free(start);
            return fail_at(error, name, line,
                           "this is not text (is the file compressed, binary or damaged?)");
        }
        code = code == '\r' ? '\n' : code;
        line += code == '\n';
        out = put_utf8(out, code);
    }
    *out = '\0';
    text->size = (size_t)(out - start);
    text->bytes = must_resize(start, text->size + 1, 1);
    return true;
}

/* Returns 0 or an errno. A pipe's size is unknown, so the limit is also checked while reading. */
static int read_whole(int file, size_t limit, struct text *raw)
{
    struct stat status;
    if (fstat(file, &status) != 0)
        return errno;
    if ((size_t)status.st_size > limit)
        return EFBIG;
    size_t room = 0;
    while (raw->size <= limit) {
        if (raw->size == room) {
            room = min_u64(max_u64((size_t)status.st_size + 4096, 2 * room), limit + 1);
            raw->bytes = must_resize(raw->bytes, room, 1);
        }
        ssize_t got = read(file, raw->bytes + raw->size, room - raw->size);
        if (got <= 0)
            return got == 0 ? 0 : errno;
        raw->size += (size_t)got;
    }
    return EFBIG;
}

bool text_read_at_most(const char *path, size_t limit, struct text *text, struct error *error)
{
    *text = (struct text){0};
    int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return fail(error, "cannot read %s: %s", path, strerror(errno));
    struct text raw = {0};
    int problem = read_whole(file, limit, &raw);
    close(file);
    if (problem == EISDIR)
        fail(error, "cannot read %s: it is a folder, not a file", path);
    else if (problem == EFBIG)
        fail(error, "cannot read %s: it is larger than the limit of %zu MiB", path, limit >> 20);
    else if (problem)
        fail(error, "cannot read %s: %s", path, strerror(problem));
    bool ok = !problem && text_decode(path, raw.bytes, raw.size, text, error);
    free(raw.bytes);
    return ok;
}

bool text_read(const char *path, struct text *text, struct error *error)
{
    return text_read_at_most(path, TEXT_SIZE_LIMIT, text, error);
}

size_t text_control_at(const char *text, uint32_t *code)
{
    *code = (uint8_t)*text;
    if (*code < 0x80)
        return *code < ' ' || *code == 0x7F;
    struct decoder decoder = {(const uint8_t *)text, (const uint8_t *)text + strnlen(text, 4), 1,
                              false};
    *code = take_utf8_or_latin1(&decoder);
    size_t length = (size_t)(decoder.at - (const uint8_t *)text);
    bool is_control = *code <= 0xA0 || *code == 0x2028 || *code == 0x2029 ||
                      *code == BYTE_ORDER_MARK || *code == 0xFFFE || *code == 0xFFFF;
    return length > 1 && is_control ? length : 0;
}

const char *text_put_visible(FILE *stream, const char *text)
{
    uint32_t code;
    size_t length = text_control_at(text, &code);
    if (length == 0 || code == '\t' || code == '\n' || code == 0xA0) {
        putc(*text, stream);
        return text + 1;
    }
    fprintf(stream, code < 0x100 ? "\\x%02x" : "\\u%04x", code);
    return text + length;
}

static bool same_letter(char a, char b)
{
    return tolower((unsigned char)a) == tolower((unsigned char)b);
}

/* Insertions, deletions, changes and swaps of neighbours, over the words' first letters. */
static size_t edit_distance(const char *a, const char *b)
{
    enum {
        LONGEST = 48
    };
    uint8_t cost[LONGEST + 1][LONGEST + 1];
    size_t rows = strnlen(a, LONGEST), columns = strnlen(b, LONGEST);
    for (size_t i = 0; i <= rows; i++) {
        for (size_t j = 0; j <= columns; j++) {
            uint64_t best = i + j;
            if (i > 0 && j > 0) {
                best = min_u64(cost[i - 1][j], cost[i][j - 1]) + 1;
                best = min_u64(best, cost[i - 1][j - 1] + !same_letter(a[i - 1], b[j - 1]));
            }
            if (i > 1 && j > 1 && same_letter(a[i - 1], b[j - 2]) &&
                same_letter(a[i - 2], b[j - 1]))
                best = min_u64(best, cost[i - 2][j - 2] + 1);
            cost[i][j] = (uint8_t)best;
        }
    }
    return cost[rows][columns];
}

const char *text_nearest(const char *word, const char *const *candidates, size_t count)
{
    const char *nearest = NULL;
    size_t least = SIZE_MAX;
    for (size_t i = 0; i < count; i++) {
        size_t distance = 2 * edit_distance(word, candidates[i]);
        /* "sync" for "synchronization" is many edits, but hardly more than one mistake. */
        if (strlen(word) > 2 &&
            (strcasestr(word, candidates[i]) || strcasestr(candidates[i], word)))
            distance = min_u64(distance, 5);
        if (distance < least) {
            least = distance;
            nearest = candidates[i];
        }
    }
    return nearest;
}

void text_join(char *list, size_t size, const char *const *words, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        size_t used = strlen(list);
        const char *separator = i == 0 ? "" : i + 1 < count ? ", " : " or ";
        snprintf(list + used, size - used, "%s%s", separator, words[i]);
    }
}
