#include "netlist.h"

#include "../common/array.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define ANY UINT32_MAX

static const struct keyword {
    const char *word;
    enum driver driver;
    bool inverted;
    uint32_t least_pins, most_pins;
} keywords[] = {
    {"AND", DRIVER_AND, false, 1, ANY},  {"NAND", DRIVER_AND, true, 1, ANY},
    {"OR", DRIVER_OR, false, 1, ANY},    {"NOR", DRIVER_OR, true, 1, ANY},
    {"XOR", DRIVER_XOR, false, 1, ANY},  {"XNOR", DRIVER_XOR, true, 1, ANY},
    {"NOT", DRIVER_AND, true, 1, 1},     {"DFF", DRIVER_DFF, false, 1, 1},
    {"DFFRSE", DRIVER_DFF, false, 1, 1}, {"BUF", DRIVER_AND, false, 1, 1},
    {"BUFF", DRIVER_AND, false, 1, 1},   {"VDD", DRIVER_AND, false, 0, 0},
    {"GND", DRIVER_OR, false, 0, 0},     {"LUT", DRIVER_LUT, false, 1, LUT_INPUT_LIMIT},
};

struct reader {
    struct netlist *netlist;
    struct parse_error *error;
    struct span rest; /* of the line */
    uint32_t line;
};

static bool is_name_character(int c)
{
    return !is_blank((char)c) && c != '(' && c != ')' && c != ',' && c != '=';
}

static bool is_letter(int c)
{
    return isalpha(c);
}

static struct span take_while(struct reader *reader, bool (*belongs)(int))
{
    reader->rest = span_trim(reader->rest);
    const char *start = reader->rest.at;
    while (reader->rest.at < reader->rest.end && belongs((unsigned char)*reader->rest.at))
        reader->rest.at++;
    return (struct span){start, reader->rest.at};
}

static bool take(struct reader *reader, char mark)
{
    reader->rest = span_trim(reader->rest);
    bool found = span_length(reader->rest) && *reader->rest.at == mark;
    reader->rest.at += found;
    return found;
}

static bool expected(struct reader *reader, const char *what)
{
    if (!span_length(reader->rest))
        return parse_fail(reader->error, reader->line, "expected %s at the end of the line", what);
    return parse_fail(reader->error, reader->line, "expected %s at '%.*s'", what,
                      SPAN_SHOWN(reader->rest));
}

static uint32_t net_named(struct reader *reader, struct span name)
{
    struct netlist *netlist = reader->netlist;
    uint32_t net = names_add(&netlist->names, name.at, span_length(name));
    if (net == netlist->net_count)
        ARRAY_PUSH(netlist->nets, netlist->net_count)->line = reader->line;
    return net;
}

static bool take_net(struct reader *reader, uint32_t *net)
{
    struct span name = take_while(reader, is_name_character);
    if (!span_length(name))
        return expected(reader, "the name of a net");
    *net = net_named(reader, name);
    return true;
}

static bool drive(struct reader *reader, uint32_t net, struct net driven)
{
    struct netlist *netlist = reader->netlist;
    if (netlist->nets[net].driver != DRIVER_NONE)
        return parse_fail(reader->error, reader->line,
                          "net '%.100s' is driven twice: here and on line %u",
                          netlist->names.text[net], netlist->nets[net].line);
    driven.line = reader->line;
    netlist->nets[net] = driven;
    return true;
}

static bool read_port(struct reader *reader, bool is_input)
{
    struct netlist *netlist = reader->netlist;
    uint32_t net = 0;
    if (!take_net(reader, &net))
        return false;
    if (!take(reader, ')'))
        return expected(reader, "')'");
    if (!is_input) {
        *ARRAY_PUSH(netlist->outputs, netlist->output_count) = net;
        return true;
    }
    *ARRAY_PUSH(netlist->inputs, netlist->input_count) = net;
    return drive(reader, net, (struct net){.driver = DRIVER_INPUT});
}

static bool read_table(struct reader *reader, struct net *gate)
{
    struct netlist *netlist = reader->netlist;
    struct span table = take_while(reader, is_name_character);
    if (span_length(table) < 3 || !span_is((struct span){table.at, table.at + 2}, "0x"))
        return parse_fail(reader->error, reader->line, "expected a table such as 0x8 after LUT");
    gate->first_digit = netlist->digit_count;
    for (const char *at = table.end - 1; at >= table.at + 2; at--, gate->digit_count++) {
        int c = tolower((unsigned char)*at);
        if (!isxdigit(c))
            return parse_fail(reader->error, reader->line, "the table '%.*s' is not hexadecimal",
                              SPAN_SHOWN(table));
        *ARRAY_PUSH(netlist->digits, netlist->digit_count) = c <= '9' ? c - '0' : c - 'a' + 10;
    }
    return true;
}

/* ABC gives each flip-flop four more pins, and ties them all to gnd to say that they are unused. */
static bool skip_unused_pins(struct reader *reader)
{
    while (take(reader, ',')) {
        struct span name = take_while(reader, is_name_character);
        if (!span_is(name, "gnd"))
            return parse_fail(reader->error, reader->line,
                              "all pins of a DFFRSE but the first must be gnd, not '%.*s': write "
                              "set, reset and enable as gates",
                              SPAN_SHOWN(name));
    }
    return true;
}

static bool read_pins(struct reader *reader, struct net *gate, bool has_unused_pins)
{
    struct netlist *netlist = reader->netlist;
    gate->first_pin = netlist->pin_count;
    if (!take(reader, '(') || take(reader, ')'))
        return true;
    do {
        if (!take_net(reader, ARRAY_PUSH(netlist->pins, netlist->pin_count)))
            return false;
        gate->pin_count++;
        if (has_unused_pins && !skip_unused_pins(reader))
            return false;
    } while (take(reader, ','));
    return take(reader, ')') || expected(reader, "',' or ')'");
}

static bool read_gate(struct reader *reader, uint32_t net)
{
    struct span word = take_while(reader, is_letter);
    const struct keyword *keyword = keywords;
    while (!span_is(word, keyword->word))
        if (++keyword == keywords + sizeof keywords / sizeof *keywords) {
            reader->rest.at = word.at;
            return expected(reader,
                            "a gate (AND, NAND, OR, NOR, XOR, XNOR, NOT, BUF, DFF, DFFRSE, LUT, "
                            "vdd or gnd)");
        }
    struct net gate = {.driver = keyword->driver, .inverted = keyword->inverted};
    if ((gate.driver == DRIVER_LUT && !read_table(reader, &gate)) ||
        !read_pins(reader, &gate, span_is(word, "DFFRSE")))
        return false;
    if (gate.pin_count < keyword->least_pins)
        return expected(reader, "the gate's inputs in brackets");
    if (gate.pin_count > keyword->most_pins)
        return parse_fail(reader->error, reader->line, "%s has %u inputs, but takes at most %u",
                          keyword->word, gate.pin_count, keyword->most_pins);
    return drive(reader, net, gate);
}

static bool read_statement(struct reader *reader)
{
    struct span whole = reader->rest;
    struct span first = take_while(reader, is_name_character);
    if (span_length(first) && take(reader, '='))
        return read_gate(reader, net_named(reader, first));
    if ((span_is(first, "INPUT") || span_is(first, "OUTPUT")) && take(reader, '('))
        return read_port(reader, span_is(first, "INPUT"));
    reader->rest = whole;
    return expected(reader, "INPUT(net), OUTPUT(net) or net = GATE(net, ...)");
}

/* A depth-first walk against the flow of signals, with a stack of its own: a chain of gates can be
 * millions long. */
struct walk {
    struct netlist *netlist;
    struct parse_error *error;
    enum {
        UNSEEN,
        ON_PATH,
        ORDERED
    } * marks;
    struct step {
        uint32_t net, next_pin;
    } * path;
    uint32_t depth;
};

static bool fail_on_loop(struct walk *walk, uint32_t net)
{
    enum {
        MOST_SHOWN = 8
    };
    char *const *names = walk->netlist->names.text;
    char others[MOST_SHOWN * 48] = "";
    size_t length = 0;
    for (uint32_t i = walk->depth - 1, shown = 1; walk->path[i].net != net; i--, shown++) {
        length += (size_t)snprintf(others + length, sizeof others - length, " -> %.40s",
                                   shown < MOST_SHOWN ? names[walk->path[i].net] : "...");
        if (shown == MOST_SHOWN)
            break;
    }
    return parse_fail(walk->error, walk->netlist->nets[net].line,
                      "combinational loop, with no DFF in it: %.40s%s -> %.40s", names[net], others,
                      names[net]);
}

static bool enter(struct walk *walk, uint32_t net, uint32_t line_of_use)
{
    if (walk->marks[net] == ON_PATH)
        return fail_on_loop(walk, net);
    if (walk->netlist->nets[net].driver == DRIVER_NONE)
        return parse_fail(walk->error, line_of_use,
                          "net '%.100s' has no driver: it is neither an INPUT nor a gate's output",
                          walk->netlist->names.text[net]);
    if (walk->marks[net] == UNSEEN) {
        walk->marks[net] = ON_PATH;
        walk->path[walk->depth++] = (struct step){net, 0};
    }
    return true;
}

static bool order_cone(struct walk *walk, uint32_t root, uint32_t line_of_use)
{
    struct netlist *netlist = walk->netlist;
    bool ok = enter(walk, root, line_of_use);
    while (ok && walk->depth) {
        struct step *step = &walk->path[walk->depth - 1];
        const struct net *net = &netlist->nets[step->net];
        if (net->driver != DRIVER_DFF && step->next_pin < net->pin_count) {
            ok = enter(walk, netlist->pins[net->first_pin + step->next_pin++], net->line);
        } else {
            walk->marks[step->net] = ORDERED;
            netlist->order[netlist->needed_count++] = step->net;
            walk->depth--;
        }
    }
    return ok;
}

static bool order_needed_nets(struct netlist *netlist, struct parse_error *error)
{
    struct walk walk = {.netlist = netlist, .error = error};
    walk.marks = array_new(netlist->net_count, sizeof *walk.marks);
    walk.path = array_new(netlist->net_count, sizeof *walk.path);
    netlist->order = array_new(netlist->net_count, sizeof *netlist->order);
    bool ok = true;
    for (uint32_t i = 0; ok && i < netlist->output_count; i++)
        ok = order_cone(&walk, netlist->outputs[i], netlist->nets[netlist->outputs[i]].line);
    for (uint32_t i = 0; ok && i < netlist->net_count; i++) {
        const struct net *net = &netlist->nets[i];
        if (net->driver == DRIVER_DFF)
            ok = order_cone(&walk, netlist->pins[net->first_pin], net->line) &&
                 order_cone(&walk, i, net->line);
    }
    free(walk.marks);
    free(walk.path);
    return ok;
}

/* ABC takes the constants for granted. */
static void drive_constants(struct netlist *netlist)
{
    for (uint32_t i = 0; i < netlist->net_count; i++) {
        struct net *net = &netlist->nets[i];
        if (net->driver == DRIVER_NONE && span_is(span_of(netlist->names.text[i]), "gnd"))
            net->driver = DRIVER_OR;
        if (net->driver == DRIVER_NONE && span_is(span_of(netlist->names.text[i]), "vdd"))
            net->driver = DRIVER_AND;
    }
}

bool netlist_parse(struct span text, struct netlist *netlist, struct parse_error *error)
{
    *netlist = (struct netlist){0};
    if (!parse_check_text(text, error))
        return false;
    struct reader reader = {.netlist = netlist, .error = error};
    while (span_length(text)) {
        reader.line++;
        reader.rest = span_take_line(&text);
        if (span_length(reader.rest) && !read_statement(&reader))
            return false;
        if (span_length(span_trim(reader.rest)))
            return expected(&reader, "the end of the line");
    }
    if (!netlist->output_count)
        return parse_fail(error, 0, "the netlist has no OUTPUT");
    drive_constants(netlist);
    return order_needed_nets(netlist, error);
}

void netlist_free(struct netlist *netlist)
{
    names_free(&netlist->names);
    free(netlist->nets);
    free(netlist->pins);
    free(netlist->inputs);
    free(netlist->outputs);
    free(netlist->digits);
    free(netlist->order);
}
