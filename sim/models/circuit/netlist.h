/* Reads a netlist in the .bench format of the ISCAS benchmarks. Its many kinds of gate are reduced
 * to a few and a flag for inversion, so the handlers have few cases. It works on text in memory,
 * apart from the model, so that it can be tested and fuzzed alone. */
#pragma once

#include "../common/names.h"
#include "../common/parse.h"

#define LUT_INPUT_LIMIT 24

enum driver {
    DRIVER_NONE,
    DRIVER_INPUT,
    DRIVER_DFF,
    DRIVER_AND, /* also a buffer, with one input, and vdd, with none */
    DRIVER_OR,  /* also gnd, with no inputs */
    DRIVER_XOR,
    DRIVER_LUT,
};

/* A net, and what drives it. */
struct net {
    uint32_t first_pin, pin_count;     /* its driver's inputs, in netlist.pins */
    uint32_t first_digit, digit_count; /* a LUT's table in netlist.digits, the lowest first */
    uint32_t line;                     /* of the driver, or else of the first use */
    uint8_t driver;
    bool inverted;
};

struct netlist {
    struct names names; /* numbered like `nets` */
    struct net *nets;
    uint32_t *pins, *inputs, *outputs; /* each holds nets */
    uint8_t *digits;
    uint32_t net_count, pin_count, input_count, output_count, digit_count;

    /* The nets on which an output or a flip-flop depends, each gate after its inputs. */
    uint32_t *order;
    uint32_t needed_count;
};

/* Whatever this returns, the netlist must be freed. */
bool netlist_parse(struct span text, struct netlist *netlist, struct parse_error *error);
void netlist_free(struct netlist *netlist);
