/* The circuit model's set-up: from a netlist to gates and wires. */
#include "circuit.h"

#include "../common/array.h"

#include <stdlib.h>

/* Placement should weigh a wire that switches far above one that merely exists. */
#define CHANGE_WEIGHT 8

static const lw_param params[] = {
    LW_PARAM(LW_FILE, "netlist", NULL, "the circuit, in .bench format", .required = true),
    LW_PARAM(LW_FILE, "vectors", NULL, "a line for each clock cycle, with a 0 or 1 for each INPUT"),
    LW_PARAM(LW_INTEGER, "cycles", "100", "without vectors: clock cycles of random inputs",
             .least = 1),
    LW_PARAM(LW_DURATION, "gate_delay", NULL, "the delay of every gate; by default one tick",
             .least = 1),
    LW_END_PARAMS,
};

struct builder {
    lw_setup *model;
    const struct netlist *netlist;
    struct circuit *circuit;
    uint32_t *gate_of; /* per net */
};

static void make_gates(const struct builder *builder)
{
    const struct netlist *netlist = builder->netlist;
    struct gate *gates = builder->circuit->gates;
    for (uint32_t id = 0; id < builder->circuit->gate_count; id++)
        gates[id] = (struct gate){.driver = DRIVER_DFF, .operand = 1, .waits = true};
    for (uint32_t id = 0; id < netlist->needed_count; id++) {
        const struct net *net = &netlist->nets[netlist->order[id]];
        builder->gate_of[netlist->order[id]] = id;
        gates[id] = (struct gate){.operand = net->driver == DRIVER_AND   ? net->pin_count
                                             : net->driver == DRIVER_LUT ? net->first_digit
                                                                         : 1,
                                  .digit_count = net->digit_count,
                                  .driver = net->driver,
                                  .inverted = net->inverted,
                                  .waits = net->driver == DRIVER_DFF};
    }
    for (uint32_t column = 0; column < netlist->input_count; column++) {
        uint32_t net = netlist->inputs[column], id = builder->gate_of[net];
        if (netlist->order[id] == net)
            gates[id].operand = column;
    }
}

static void visit_wires(const struct builder *builder,
                        void (*visit)(struct circuit *, uint32_t from, struct wire))
{
    const struct netlist *netlist = builder->netlist;
    struct circuit *circuit = builder->circuit;
    for (uint32_t column = netlist->output_count; column-- > 0;) {
        uint32_t probe = netlist->needed_count + column;
        visit(circuit, probe, (struct wire){circuit->gate_count, (int32_t)column + 1});
        visit(circuit, builder->gate_of[netlist->outputs[column]], (struct wire){probe, 1});
    }
    for (uint32_t id = netlist->needed_count; id-- > 0;) {
        const struct net *net = &netlist->nets[netlist->order[id]];
        for (uint32_t pin = 0; pin < net->pin_count; pin++)
            visit(circuit, builder->gate_of[netlist->pins[net->first_pin + pin]],
                  (struct wire){id, net->driver == DRIVER_LUT ? 1 << pin : 1});
    }
}

static void count_wire(struct circuit *circuit, uint32_t from, struct wire wire)
{
    (void)wire;
    circuit->gates[from].first_wire++;
}

static void store_wire(struct circuit *circuit, uint32_t from, struct wire wire)
{
    circuit->wires[--circuit->gates[from].first_wire] = wire;
}

/* A counting sort by sender, which fills each gate's wires from the back. */
static void make_wires(const struct builder *builder)
{
    struct circuit *circuit = builder->circuit;
    visit_wires(builder, count_wire);
    for (uint32_t id = 0; id < circuit->gate_count; id++)
        circuit->gates[id + 1].first_wire += circuit->gates[id].first_wire;
    circuit->wires = lw_setup_alloc(builder->model, circuit->gates[circuit->gate_count].first_wire,
                                    sizeof *circuit->wires);
    visit_wires(builder, store_wire);
}

/* Marks the gates at which two changes can arrive together. Returns the most gates in a row. */
static uint32_t analyse_timing(struct circuit *circuit)
{
    struct timing {
        uint64_t steps; /* bit n: a change can arrive n gate delays into a cycle, modulo 64 */
        uint32_t depth;
    } *timings = array_new((size_t)circuit->gate_count + 1, sizeof *timings);
    uint32_t deepest = 0;
    for (uint32_t id = 0; id < circuit->gate_count; id++) {
        const struct gate *gate = &circuit->gates[id];
        bool is_source = gate->driver == DRIVER_INPUT || gate->driver == DRIVER_DFF;
        struct timing here = is_source ? (struct timing){1, 0} : timings[id];
        uint64_t steps = here.steps << 1 | here.steps >> 63;
        deepest = here.depth > deepest ? here.depth : deepest;
        for (uint32_t i = gate->first_wire; i < gate[1].first_wire; i++) {
            uint32_t to = circuit->wires[i].to;
            circuit->gates[to].waits |= (timings[to].steps & steps) != 0;
            timings[to].steps |= steps;
            if (timings[to].depth <= here.depth)
                timings[to].depth = here.depth + 1;
        }
    }
    free(timings);
    return deepest;
}

static void add_lps(lw_setup *model, struct circuit *circuit)
{
    uint32_t *changes = circuit_profile(circuit, lw_setup_random(model));
    for (uint32_t id = 0; id < circuit->gate_count; id++) {
        const struct gate *gate = &circuit->gates[id];
        lw_add_lps(model, gate->driver == DRIVER_INPUT ? &input_type : &gate_type, 1);
        for (uint32_t i = gate->first_wire; i < gate[1].first_wire; i++)
            lw_connect_weighted(model, id, circuit->wires[i].to, circuit->gate_delay,
                                1 + CHANGE_WEIGHT * changes[id]);
    }
    free(changes);
    circuit->printer_type = printer_type(circuit->output_count);
    lw_add_lps(model, &circuit->printer_type, 1);
}

static void build(lw_setup *model, struct circuit *circuit, struct netlist *netlist)
{
    circuit->output_count = netlist->output_count;
    circuit->gate_count = netlist->needed_count + netlist->output_count;
    size_t lps = (size_t)circuit->gate_count + 1;
    circuit->gates = lw_setup_alloc(model, lps, sizeof *circuit->gates);
    circuit->settled = lw_setup_alloc(model, lps, sizeof *circuit->settled);
    circuit->digits = netlist->digits;
    netlist->digits = NULL;

    struct builder builder = {model, netlist, circuit,
                              array_new(netlist->net_count, sizeof(uint32_t))};
    make_gates(&builder);
    make_wires(&builder);
    free(builder.gate_of);
    circuit_settle(circuit);

    /* A change takes a delay to leave its source and one for each gate; one more is spare. */
    uint64_t steps = (uint64_t)analyse_timing(circuit) + 2;
    lw_time gate_delay = lw_param_duration(model, "gate_delay"), span;
    circuit->gate_delay = gate_delay ? gate_delay : 1;
    if (__builtin_mul_overflow(steps, circuit->gate_delay, &circuit->period) ||
        __builtin_mul_overflow(circuit->cycles + 2, circuit->period, &span))
        lw_refuse(model, "so many cycles at this gate_delay do not fit in 64 bits of ticks");
    else
        add_lps(model, circuit);
}

static bool read_inputs(lw_setup *model, struct circuit *circuit, struct netlist *netlist)
{
    const lw_value *cycles = lw_param_value(model, "cycles");
    if (lw_is_given(cycles) && lw_param_value(model, "vectors"))
        return lw_refuse_value(model, cycles, "give vectors, or cycles of random inputs, not both");
    struct parse_error warning = {0}, error = {0};
    const lw_file *file = lw_param_file(model, "netlist");
    if (file && !netlist_parse((struct span){file->text, file->text + file->size}, netlist, &error))
        return lw_refuse_line(model, file, error.line, "%s", error.message);
    file = lw_param_file(model, "vectors");
    if (file && !vectors_parse((struct span){file->text, file->text + file->size}, netlist,
                               &circuit->vectors, &warning, &error))
        return lw_refuse_line(model, file, error.line, "%s", error.message);
    if (warning.message[0])
        lw_warn_line(model, file, warning.line, "%s", warning.message);
    circuit->cycles = file ? circuit->vectors.count : (uint64_t)lw_as_int(model, cycles);
    return !lw_failed(model);
}

static void destroy(void *data)
{
    struct circuit *circuit = data;
    free(circuit->digits);
    free(circuit->vectors.bits);
}

static void setup(lw_setup *model)
{
    struct circuit *circuit = lw_setup_alloc(model, 1, sizeof *circuit);
    lw_share(model, circuit, destroy);
    struct netlist netlist = {0};
    if (read_inputs(model, circuit, &netlist) && lw_progress(model, "wiring the gates", 0, 0))
        build(model, circuit, &netlist);
    netlist_free(&netlist);
}

static void report(lw_report *results, const void *shared)
{
    const struct circuit *circuit = shared;
    lw_result_int(results, circuit->gate_count - circuit->output_count, "nets");
    lw_result_int(results, (int64_t)(circuit->period / circuit->gate_delay) - 2, "depth");
}

LW_MODEL(.name = "circuit",
         .help = "gate-level logic from a .bench netlist, with delays and glitches",
         .params = params, .setup = setup, .report = report);
