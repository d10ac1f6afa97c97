#include "vectors.h"

#include "../common/array.h"

#include <ctype.h>
#include <linewarp/units.h>
#include <stdlib.h>
#include <string.h>

#define SEPARATORS " \t\v\f,;|_\"'"

/* What the cells of a header name. */
struct header {
    uint32_t *input_of; /* per cell, or NO_NAME */
    uint32_t *inputs;   /* the same without NO_NAME */
    uint32_t cell_count, input_count;
    struct span stranger,
        repeat;       /* the first name that is no input's; the first that comes twice */
    uint32_t missing; /* the first input that it lacks, or NO_NAME */
};

struct reader {
    const struct netlist *netlist;
    struct names exact, folded; /* the inputs' names, and the same in lower case */
    uint32_t *input_of_folded;  /* NO_NAME where two inputs differ only in case */
    struct header header;       /* with no cells if the file has none */
    struct parse_error *warning, *error;
    uint32_t line;
};

static bool holds_only(struct span text, const char *characters)
{
    while (text.at < text.end && strchr(characters, *text.at))
        text.at++;
    return text.at == text.end;
}

static const char *input_name(const struct reader *reader, uint32_t input)
{
    return reader->exact.text[input];
}

static char *fold(char *text)
{
    for (char *c = text; *c; c++)
        *c = (char)tolower((unsigned char)*c);
    return text;
}

static void list_inputs(struct reader *reader)
{
    const struct netlist *netlist = reader->netlist;
    reader->input_of_folded = array_new(netlist->input_count, sizeof(uint32_t));
    for (uint32_t input = 0; input < netlist->input_count; input++) {
        const char *name = netlist->names.text[netlist->inputs[input]];
        char *folded = fold(text_copy(name, strlen(name)));
        names_add(&reader->exact, name, strlen(name));
        uint32_t known = reader->folded.count;
        uint32_t number = names_add(&reader->folded, folded, strlen(name));
        reader->input_of_folded[number] = number == known ? input : NO_NAME;
        free(folded);
    }
}

static uint32_t find_input(const struct reader *reader, struct span cell)
{
    char *name = text_copy(cell.at, span_length(cell));
    uint32_t input = names_find(&reader->exact, name);
    /* "A" is not the input "a" if the circuit has a net of that very name. */
    if (input == NO_NAME && names_find(&reader->netlist->names, name) == NO_NAME) {
        uint32_t number = names_find(&reader->folded, fold(name));
        input = number == NO_NAME ? NO_NAME : reader->input_of_folded[number];
    }
    free(name);
    return input;
}

/* A line's cells end at the first of these marks that it has; with none, at blanks. */
struct cells {
    struct span rest;
    char mark;
    bool is_done;
};

static struct cells cells_of(struct span line)
{
    const char *mark = ";,|";
    while (*mark && !memchr(line.at, *mark, span_length(line)))
        mark++;
    return (struct cells){.rest = line, .mark = *mark};
}

static bool take_cell(struct cells *cells, struct span *cell)
{
    if (cells->is_done)
        return false;
    struct span *rest = &cells->rest;
    *cell = (struct span){rest->at, rest->at};
    while (cell->end < rest->end &&
           (cells->mark ? *cell->end != cells->mark : !is_blank(*cell->end)))
        cell->end++;
    cells->is_done = cell->end == rest->end;
    *rest = span_trim((struct span){cell->end + !cells->is_done, rest->end});
    *cell = span_trim(*cell);
    if (span_length(*cell) >= 2 && strchr("\"'", *cell->at) && cell->end[-1] == *cell->at)
        *cell = span_trim((struct span){cell->at + 1, cell->end - 1});
    return true;
}

static struct header header_of(const struct reader *reader, struct span line)
{
    uint32_t width = reader->netlist->input_count;
    struct header header = {.inputs = array_new(width, sizeof(uint32_t)), .missing = NO_NAME};
    bool *is_named = array_new(width, sizeof *is_named);
    struct cells cells = cells_of(line);
    for (struct span cell; take_cell(&cells, &cell);) {
        uint32_t input = find_input(reader, cell);
        *ARRAY_PUSH(header.input_of, header.cell_count) = input;
        if (input == NO_NAME) {
            header.stranger = span_length(header.stranger) ? header.stranger : cell;
        } else if (is_named[input]) {
            header.repeat = span_length(header.repeat) ? header.repeat : cell;
        } else {
            is_named[input] = true;
            header.inputs[header.input_count++] = input;
        }
    }
    for (uint32_t input = width; input-- > 0;)
        header.missing = is_named[input] ? header.missing : input;
    free(is_named);
    return header;
}

static void header_free(struct header *header)
{
    free(header->input_of);
    free(header->inputs);
    *header = (struct header){0};
}

/* A comment has no effect, though its writer may think that it sets the order. */
static void check_comment(struct reader *reader, struct span comment)
{
    struct header header = header_of(reader, span_trim(comment));
    for (uint32_t i = 0; header.missing == NO_NAME && i < header.input_count; i++)
        if (header.inputs[i] != i)
            parse_fail(reader->warning, reader->line,
                       "this comment lists the inputs in another order than the netlist, whose "
                       "order counts; without the '#' it would be a header");
    header_free(&header);
}

static size_t count_bits(struct span line)
{
    size_t count = 0;
    for (; line.at < line.end; line.at++)
        count += *line.at == '0' || *line.at == '1';
    return count;
}

/* Takes the first line as the header if it is one. Nets may be named "1", "10" or "x". */
static bool read_header(struct reader *reader, struct span line)
{
    struct header *header = &reader->header;
    *header = header_of(reader, line);
    bool is_vector =
        holds_only(line, "01" SEPARATORS) && count_bits(line) == reader->netlist->input_count;
    if (is_vector && header->missing == NO_NAME && header->cell_count > 1)
        parse_fail(reader->warning, reader->line,
                   "this line is taken as a vector, though it also lists the inputs' names");
    if (is_vector || !header->input_count ||
        (header->missing != NO_NAME && holds_only(line, "01xX." SEPARATORS))) {
        header_free(header);
        return true;
    }
    if (span_length(header->repeat))
        return parse_fail(reader->error, reader->line, "the header names '%.*s' twice",
                          SPAN_SHOWN(header->repeat));
    if (header->missing != NO_NAME)
        return parse_fail(reader->error, reader->line,
                          "the header has no column for the input '%.60s'",
                          input_name(reader, header->missing));
    if (span_length(header->stranger))
        parse_fail(reader->warning, reader->line,
                   "columns that name no input, such as '%.*s', are ignored",
                   SPAN_SHOWN(header->stranger));
    return true;
}

static bool refuse_bit(struct reader *reader, struct span at, uint32_t input)
{
    if (input == NO_NAME || !span_length(at) || !strchr("xX", *at.at))
        return parse_fail(reader->error, reader->line, "expected 0 or 1 at '%.*s'", SPAN_SHOWN(at));
    return parse_fail(reader->error, reader->line,
                      "the input '%.60s' is X, but only 0 and 1 are simulated: fill the X in",
                      input_name(reader, input));
}

/* A spreadsheet may have taken the column for numbers or for truth values. -1 if it is no bit. */
static int bit_in(struct span cell)
{
    if (span_is(cell, "0") || span_is(cell, "false"))
        return 0;
    if (span_is(cell, "1") || span_is(cell, "true"))
        return 1;
    /* "1.0" and "1E+00" are numbers, but "01" is two bits. */
    char text[40] = "";
    if (span_length(cell) >= sizeof text || holds_only(cell, "01" SEPARATORS))
        return -1;
    memcpy(text, cell.at, span_length(cell));
    lw_quantity number;
    bool is_number = lw_parse_quantity(text, LW_IN_BYTES, &number) && !number.has_unit;
    return is_number && (number.value == 0 || number.value == 1) ? (int)number.value : -1;
}

static uint32_t count_cells(struct span line)
{
    uint32_t count = 0;
    struct cells cells = cells_of(line);
    for (struct span cell; take_cell(&cells, &cell);)
        count++;
    return count;
}

static bool read_columns(struct reader *reader, struct span line, uint8_t *bits)
{
    struct cells cells = cells_of(line);
    const uint32_t *input = reader->header.input_of;
    for (struct span cell; take_cell(&cells, &cell); input++) {
        if (*input == NO_NAME)
            continue;
        if (!span_length(cell))
            return parse_fail(reader->error, reader->line, "the input '%.60s' has no value",
                              input_name(reader, *input));
        if (bit_in(cell) < 0)
            return refuse_bit(reader, cell, *input);
        bits[*input] = (uint8_t)bit_in(cell);
    }
    return true;
}

/* The input that the next bit of a line is for; NO_NAME beyond the last. */
static uint32_t input_at(const struct reader *reader, size_t place)
{
    if (place >= reader->netlist->input_count)
        return NO_NAME;
    return reader->header.cell_count ? reader->header.inputs[place] : (uint32_t)place;
}

/* Bits in a row, however they are grouped. */
static bool read_row(struct reader *reader, struct span line, uint8_t *bits)
{
    size_t count = 0;
    struct cells cells = cells_of(line);
    for (struct span cell; take_cell(&cells, &cell);) {
        int word = span_length(cell) > 1 ? bit_in(cell) : -1;
        if (word >= 0)
            cell = span_of(word ? "1" : "0");
        for (; cell.at < cell.end; cell.at++) {
            uint32_t input = input_at(reader, count);
            bool is_bit = *cell.at == '0' || *cell.at == '1';
            if (!is_bit && !strchr(SEPARATORS, *cell.at))
                return refuse_bit(reader, cell, input);
            if (is_bit && input != NO_NAME)
                bits[input] = *cell.at == '1';
            count += is_bit;
        }
    }
    return count == reader->netlist->input_count ||
           parse_fail(reader->error, reader->line,
                      "the vector has %zu bits, but the netlist has %u inputs", count,
                      reader->netlist->input_count);
}

static bool read_vector(struct reader *reader, struct span line, uint8_t *bits)
{
    const struct header *header = &reader->header;
    /* Test generators number their lines: "12: 0110". */
    const char *colon = memchr(line.at, ':', span_length(line));
    if (colon && holds_only((struct span){line.at, colon}, "0123456789 "))
        line = span_trim((struct span){colon + 1, line.end});
    if (header->cell_count && count_cells(line) == header->cell_count)
        return read_columns(reader, line, bits);
    if (span_length(header->stranger))
        return parse_fail(reader->error, reader->line,
                          "this line has %u cells, but the header has %u", count_cells(line),
                          header->cell_count);
    return read_row(reader, line, bits);
}

static bool is_end(struct span line)
{
    while (span_length(line) && strchr(SEPARATORS, line.end[-1]))
        line.end--;
    while (span_length(line) && strchr(SEPARATORS, *line.at))
        line.at++;
    return span_is(line, "END");
}

/* Besides blank lines: a spreadsheet's empty rows, Excel's "sep=;" and a test generator's comments.
 * Only a circuit with no inputs has empty vectors. */
static bool is_filler(struct span line, uint32_t width)
{
    return (width && holds_only(line, SEPARATORS)) || (span_length(line) && *line.at == '*') ||
           (span_length(line) == 5 && span_is((struct span){line.at, line.at + 4}, "sep="));
}

/* In a row's first cell, one of these would make the whole row pass for a comment. */
static bool is_spreadsheet_error(struct span line)
{
    static const char *const errors[] = {"#DIV/0!", "#N/A",  "#NAME?",  "#NULL!",
                                         "#NUM!",   "#REF!", "#VALUE!", "#SPILL!"};
    for (size_t i = 0; i < sizeof errors / sizeof *errors; i++)
        if (span_length(line) >= strlen(errors[i]) &&
            memcmp(line.at, errors[i], strlen(errors[i])) == 0)
            return true;
    return false;
}

static bool read_lines(struct reader *reader, struct span text, struct vectors *vectors)
{
    uint32_t end_line = 0;
    while (span_length(text)) {
        reader->line++;
        const char *start = text.at;
        struct span line = span_take_line(&text);
        if (is_spreadsheet_error((struct span){start, text.at}))
            return parse_fail(reader->error, reader->line,
                              "this row starts with a spreadsheet's error value");
        bool is_first = !vectors->count && !reader->header.cell_count;
        if (is_first && *start == '#')
            check_comment(reader, (struct span){start + 1, text.at});
        if (is_filler(line, vectors->width || end_line))
            continue;
        if (end_line)
            return parse_fail(reader->error, reader->line, "more follows the END of line %u",
                              end_line);
        if (is_first && !read_header(reader, line))
            return false;
        if (is_first && reader->header.cell_count)
            continue;
        if (is_end(line))
            end_line = reader->line;
        else if (!read_vector(reader, line,
                              vectors->bits + (size_t)vectors->count++ * vectors->width))
            return false;
    }
    return vectors->count || parse_fail(reader->error, 0, "the file holds no vector");
}

bool vectors_parse(struct span text, const struct netlist *netlist, struct vectors *vectors,
                   struct parse_error *warning, struct parse_error *error)
{
    *vectors = (struct vectors){.width = netlist->input_count};
    if (!parse_check_text(text, error))
        return false;
    /* A good line has a byte for each bit, and only the last line read can be bad. */
    vectors->bits = array_new(span_length(text) + vectors->width, 1);
    struct reader reader = {.netlist = netlist, .warning = warning, .error = error};
    list_inputs(&reader);
    bool ok = read_lines(&reader, text, vectors);
    header_free(&reader.header);
    names_free(&reader.exact);
    names_free(&reader.folded);
    free(reader.input_of_folded);
    return ok;
}
