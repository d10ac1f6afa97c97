#include "damage.h"
#include "sim/models/circuit/netlist.h"
#include "sim/models/circuit/vectors.h"
#include "support/harness.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char oddities[] = "# a comment\r\n"
                               "  output ( a.b<0> )\r"
                               "a.b<0>=nand(1,1 , \\q)   # repeated fan-in\n"
                               "\\q = Dff(table)\n"
                               "table = LUT 0xA6(1, one, INPUT)\n"
                               "one = vdd\n"
                               "INPUT = BUFF(1)\n"
                               "unused = AND(floating, unused)\n"
                               "Input(1)\n"
                               "OUTPUT(1)\n"
                               "OUTPUT(1)";

static bool read_netlist(struct span text, struct parse_error *error)
{
    struct netlist netlist;
    bool ok = netlist_parse(text, &netlist, error);
    netlist_free(&netlist);
    return ok;
}

static bool read_bits(struct span text, struct vectors *vectors, struct parse_error *error)
{
    struct netlist netlist;
    CU_ASSERT(netlist_parse(span_of("INPUT(a)\nINPUT(b)\nINPUT(c)\nOUTPUT(a)"), &netlist, error));
    bool ok = vectors_parse(text, &netlist, vectors, &(struct parse_error){0}, error);
    netlist_free(&netlist);
    return ok;
}

static bool read_vectors(struct span text, struct parse_error *error)
{
    struct vectors vectors;
    bool ok = read_bits(text, &vectors, error);
    free(vectors.bits);
    return ok;
}

static void oddities_are_ordinary(void)
{
    struct netlist netlist;
    CU_ASSERT_FATAL(netlist_parse(span_of(oddities), &netlist, &(struct parse_error){0}));
    CU_ASSERT(netlist.input_count == 1 && netlist.output_count == 3);
    static const char *const order[] = {"1", "\\q", "a.b<0>", "one", "INPUT", "table"};
    CU_ASSERT_EQUAL_FATAL(netlist.needed_count, 6);
    for (size_t i = 0; i < 6; i++)
        CU_ASSERT_STRING_EQUAL(netlist.names.text[netlist.order[i]], order[i]);
    const struct net *nand = &netlist.nets[netlist.order[2]];
    CU_ASSERT(nand->driver == DRIVER_AND && nand->inverted);
    CU_ASSERT(nand->pin_count == 3 && nand->line == 3);
    CU_ASSERT(netlist.digit_count == 2 && netlist.digits[0] == 6 && netlist.digits[1] == 10);
    netlist_free(&netlist);
}

static void errors_name_line_and_cause(void)
{
    static const struct {
        const char *text;
        uint32_t line;
        const char *cause;
    } cases[] = {
        {"OUTPUT(a)\na = NOT(c)\nb = NOT(a)\nc = NOT(b)", 2, "a -> b -> c -> a"},
        {"OUTPUT(a)\na = NOT(a)", 2, "combinational loop"},
        {"OUTPUT(a)\n\na = NOT(b)", 3, "'b' has no driver"},
        {"INPUT(a)\nOUTPUT(a)\nq = DFF(d)", 3, "'d' has no driver"},
        {"INPUT(a)\nOUTPUT(A)", 2, "'A' has no driver"},
        {"INPUT(a)\nOUTPUT(a)\na = gnd", 3, "driven twice: here and on line 1"},
        {"a = MUX(b, c, d)", 1, "expected a gate"},
        {"a = NOT(b, c)", 1, "at most 1"},
        {"a = DFFRSE(b, gnd, reset, gnd, gnd)", 1, "must be gnd, not 'reset'"},
        {"a = AND()", 1, "inputs"},
        {"a = AND(b c)", 1, "expected ',' or ')' at 'c)'"},
        {"a = LUT(b)", 1, "expected a table"},
        {"a = LUT 0xfg (b)", 1, "not hexadecimal"},
        {"INPUT(a) INPUT(b)", 1, "the end of the line"},
        {"module top;", 1, "expected INPUT(net)"},
        {"", 0, "no OUTPUT"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
        check_refused(read_netlist, cases[i].text, cases[i].line, cases[i].cause);
}

static void a_long_chain_needs_no_stack(void)
{
    enum {
        GATES = 300000
    };
    char *text;
    size_t size;
    FILE *stream = open_memstream(&text, &size);
    CU_ASSERT(fputs("OUTPUT(0)\n", stream) >= 0);
    for (int i = 0; i < GATES; i++)
        (void)fprintf(stream, "%d = NOT(%d)\n", i, i + 1);
    CU_ASSERT(fprintf(stream, "%d = DFF(0)\n", GATES) > 0 && fclose(stream) == 0);
    CU_ASSERT(read_netlist(span_of(text), &(struct parse_error){0}));
    memcpy(strstr(text, "DFF"), "BUF", 3); // NOLINT(bugprone-not-null-terminated-result)
    check_refused(read_netlist, text, 2, "-> ... -> 0");
    free(text);
}

static void vectors_are_read_or_refused(void)
{
    struct vectors vectors;
    CU_ASSERT(read_bits(span_of("# a b c\n011\r\n\n 1 0\t0 "), &vectors, &(struct parse_error){0}));
    CU_ASSERT(vectors.count == 2 && memcmp(vectors.bits, "\0\1\1\1\0\0", 6) == 0);
    free(vectors.bits);
    check_refused(read_vectors, "011\n\n01\n", 3, "2 bits, but the netlist has 3 inputs");
    check_refused(read_vectors, "0x1", 1, "the input 'b' is X");
    check_refused(read_vectors, "c;b;a\n0;1;X", 2, "the input 'a' is X");
    check_refused(read_vectors, "0,1,1\n#N/A,1,1", 2, "a spreadsheet's error");
    check_refused(read_vectors, "021", 1, "expected 0 or 1 at '21'");
    check_refused(read_vectors, "a,b,d\n0,1,1", 1, "no column for the input 'c'");
    check_refused(read_vectors, "a,b,c,a\n0,1,1,1", 1, "names 'a' twice");
    check_refused(read_vectors, "a,b,c\n0,,1", 2, "'b' has no value");
    check_refused(read_vectors, "a,b,c,y\n0,1,1", 2, "3 cells, but the header has 4");
    check_refused(read_vectors, "011\nEND\n011", 3, "follows the END of line 2");
    check_refused(read_vectors, "\n", 0, "no vector");
}

static void damage_does_no_harm(void)
{
    check_damaged_copies(oddities, read_netlist);
    check_damaged_copies("sep=;\n;\"C\";a;b;y\n1;0;TRUE;1.0;x\n;;;;\nEND\n", read_vectors);
    check_damaged_copies("011\n100 # last\n", read_vectors);
}

TEST_MAIN(TEST(oddities_are_ordinary), TEST(errors_name_line_and_cause),
          TEST(a_long_chain_needs_no_stack), TEST(vectors_are_read_or_refused),
          TEST(damage_does_no_harm))
