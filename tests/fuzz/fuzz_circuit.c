/* A netlist, and after a '%' its vectors. */
#include "fuzz.h"

#include "sim/models/circuit/netlist.h"
#include "sim/models/circuit/vectors.h"

#include <stdlib.h>
#include <string.h>

const unsigned fuzz_quick_runs = 10000;

static void check_order(const struct netlist *netlist)
{
    bool *is_known = must_allocate(netlist->net_count, sizeof *is_known);
    for (uint32_t i = 0; i < netlist->needed_count; i++) {
        const struct net *net = &netlist->nets[netlist->order[i]];
        CHECK(net->driver != DRIVER_NONE && !is_known[netlist->order[i]]);
        for (uint32_t pin = 0; net->driver != DRIVER_DFF && pin < net->pin_count; pin++)
            CHECK(is_known[netlist->pins[net->first_pin + pin]]);
        is_known[netlist->order[i]] = true;
    }
    for (uint32_t i = 0; i < netlist->output_count; i++)
        CHECK(is_known[netlist->outputs[i]]);
    free(is_known);
}

static bool read_vectors(struct span text, const struct netlist *netlist)
{
    struct parse_error warning = {0}, error = {0};
    struct vectors vectors;
    bool is_read = vectors_parse(text, netlist, &vectors, &warning, &error);
    CHECK(is_read == !error.message[0]);
    for (size_t i = 0; is_read && i < (size_t)vectors.count * vectors.width; i++)
        CHECK(vectors.bits[i] <= 1);
    free(vectors.bits);
    return is_read;
}

bool fuzz_one(struct input input)
{
    const char *start = (const char *)input.at, *end = (const char *)input.end;
    const char *mark = memchr(start, '%', input_size(input));
    struct parse_error error = {0};
    struct netlist netlist;
    bool is_read = netlist_parse((struct span){start, mark ? mark : end}, &netlist, &error);
    CHECK(is_read == !error.message[0]);
    if (is_read)
        check_order(&netlist);
    if (is_read && mark)
        is_read = read_vectors((struct span){mark + 1, end}, &netlist);
    netlist_free(&netlist);
    return is_read;
}
