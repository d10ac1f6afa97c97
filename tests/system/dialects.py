"""Writes a graph, a circuit or vectors in the manner of one tool or another, with all that must not
matter drawn at random: the order of attributes, their names and units, and what is missing."""

from dataclasses import dataclass
from xml.sax.saxutils import escape, quoteattr

LABELS = ["Köln", "R&D [1]", "New York", "São Paulo", "a#b", "<core>", "Zürich", "x"]


@dataclass
class Link:
    source: int
    target: int
    microseconds: int
    megabits: int  # a second; 0 for no limit
    directed: bool


def random_links(rng, all_directed):
    """A ring and some chords. `all_directed` may be None, for a mix."""
    count = len(LABELS)
    pairs = [(i, (i + 1) % count) for i in range(count)]
    pairs += [tuple(rng.sample(range(count), 2)) for _ in range(6)]
    return [Link(a, b, 5 * rng.randint(1, 2000), rng.choice([0, 8, 80, 1000]),
                 rng.random() < 0.5 if all_directed is None else all_directed) for a, b in pairs]


def pick(rng, spellings, decoy, missing):
    """One attribute gives the value. Those before it are missing, and those after it wrong."""
    chosen = rng.randrange(len(spellings))
    attributes = [(name, missing) for name, _ in spellings[:chosen] if rng.random() < 0.6]
    attributes.append((spellings[chosen][0], rng.choice(spellings[chosen][1])))
    return attributes + [(name, decoy) for name, _ in spellings[chosen + 1:] if rng.random() < 0.6]


def link_attributes(rng, link, missing, infinite):
    """For a scenario whose bare numbers count 1us and 1Mbps."""
    time, rate = link.microseconds, link.megabits
    delays = [time, f"{time}us", f"{time / 1000} ms", f"{time}e-6 sec", f"{time} microseconds",
              f"{time * 1000} NS"]
    lengths = [time // 5, f"{time // 5} km", f"{time * 200} metres"]
    rates = [rate, f"{rate}Mbps", f"{rate / 8} MB/s", f"{rate * 1000} kbit/s", f"{rate / 1000}G",
             f"{rate} megabits per second"] if rate else [infinite]
    raw = [rate * 10**6 if rate else infinite]
    attributes = pick(rng, [("delay", delays), ("latency", delays), ("dist", lengths),
                            ("distance", lengths)], 77, missing)
    attributes += pick(rng, [("rate", rates), ("bandwidth", rates), ("capacity", rates),
                             ("LinkSpeedRaw", raw)], 77, missing)
    return attributes + [("weight", 3)]


class Bare(str):
    """A word that GML has without quotes."""


def shuffled(rng, items):
    return rng.sample(items, len(items))


def gml_pairs(pairs):
    def value_of(value):
        if isinstance(value, list):
            return f"[ {gml_pairs(value)} ]"
        if isinstance(value, Bare) or not isinstance(value, str):
            return str(value)
        text = escape(value).replace("ü", "&uuml;").encode("ascii", "xmlcharrefreplace").decode()
        return f'"{text}"'

    return "\n".join(f"{key} {value_of(value)}" for key, value in pairs)


DRAWING = ("graphics", [("x", 1.5), ("fill", "#FF0000"), ("Line", [("point", [("x", 0)])])])
# How each names a node, and writes a missing and an infinite value.
GML_TOOLS = {
    "networkx": (lambda label: [("label", label), ("ID", 99)], Bare("NAN"), Bare("+INF")),
    "igraph": (lambda label: [("name", label)], "None", Bare("Inf")),
    "Gephi": (lambda label: [("label", label), DRAWING], "null", "Infinity"),
    "yEd": (lambda label: [("label", ""), DRAWING, ("LabelGraphics", [("text", label)])], "",
            "Infinity"),
    "Cytoscape": (lambda label: [("root_index", -4), DRAWING, ("label", label)], "NaN", "Infinity"),
}


def write_gml(rng, tool, links):
    naming, missing, infinite = GML_TOOLS[tool]
    number = (lambda i: -1 - i) if tool == "Cytoscape" else (lambda i: i)
    usual = rng.choice(links).directed
    graph = [("node", shuffled(rng, [("id", number(i)), *naming(label)]))
             for i, label in enumerate(LABELS)]
    for link in links:
        pairs = [("source", number(link.source)), ("target", number(link.target)),
                 *link_attributes(rng, link, missing, infinite)]
        if link.directed != usual or tool == "Gephi":
            pairs.append(("directed", int(link.directed)))
        graph.append(("edge", shuffled(rng, pairs)))
    graph.insert(rng.choice([0, len(graph)]), ("directed", int(usual)))
    return gml_pairs([("Creator", tool), ("graph", graph)])


YED_LABEL = ("<y:ShapeNode><y:Fill color='#FFCC00'/><y:NodeLabel hasText='false'/><y:NodeLabel>{}"
             "<y:LabelModel>\n<y:SmartNodeLabelModel/>\n</y:LabelModel></y:NodeLabel>"
             "<y:NodeLabel>second</y:NodeLabel></y:ShapeNode>")
# The attribute that names a node, the ids of keys, and a missing and an infinite value.
GRAPHML_TOOLS = {
    "networkx": (None, lambda name, i: f"d{i}", "nan", "inf"),
    "igraph": ("name", lambda name, i: f"e_{name}", "NaN", "Inf"),
    "Gephi": ("label", lambda name, i: name.lower(), "", "Infinity"),
    "yEd": ("drawing", lambda name, i: f"d{i}", " ", "Infinity"),
    "Cytoscape": ("shared name", lambda name, i: name, "null", "Infinity"),
}


def write_graphml(rng, tool, links):
    naming, key_id, missing, infinite = GRAPHML_TOOLS[tool]
    ids = [f"n{i}" if naming else label for i, label in enumerate(LABELS)]
    edges = [dict(link_attributes(rng, link, missing, infinite)) for link in links]
    # A key's default stands in for the value of one edge, and every other edge has its own.
    default = {}
    if rng.random() < 0.5:
        for edge, link in zip(edges, links):
            edge["delay"] = f"{link.microseconds} us"
        default["delay"] = f"<default>{rng.choice(edges).pop('delay')}</default>"
    names = sorted({name for edge in edges for name in edge})
    keys = {name: key_id(name, i) for i, name in enumerate(names)}
    head = [f"<key id='{keys[name]}' for='edge' attr.name='{name}'>{default.get(name, '')}</key>"
            for name in names]
    head.append("<key id='all' for='graph' attr.name='rate'><default>77</default></key>")
    head.append("<key id='n' for='node' yfiles.type='nodegraphics'/>" if naming == "drawing" else
                f"<key id='n' for='node' attr.name='{naming}'/>")
    usual = rng.choice(links).directed
    body = []
    for node, label in zip(ids, LABELS):
        text = escape(label)
        text = YED_LABEL.format(text.replace(" Y", "\nY")) if tool == "yEd" else text
        body.append(f"<node id={quoteattr(node)}><data key='n'>{text}</data></node>")
    for edge, link in zip(edges, links):
        own = f" directed='{str(link.directed).lower()}'" if link.directed != usual else ""
        data = [f"<data key='{keys[name]}'>{value}</data>" for name, value in edge.items()]
        ends = f"source={quoteattr(ids[link.source])} target={quoteattr(ids[link.target])}"
        body.append(f"<edge {ends}{own}>{''.join(shuffled(rng, data))}</edge>")
    graph = [f"<graph edgedefault='{'' if usual else 'un'}directed'>", *body, "</graph>"]
    head = shuffled(rng, head)
    return "\n".join(["<graphml xmlns='http://graphml.graphdrawing.org/xmlns' xmlns:y='urn:y'>",
                      *(head + graph if rng.random() < 0.8 else graph + head), "</graphml>"])


GATES = {"AND": all, "OR": any, "XOR": lambda bits: sum(bits) % 2 == 1,
         "NAND": lambda bits: not all(bits), "NOR": lambda bits: not any(bits)}
INPUTS = ["a", "b[0]", "2", "en_1"]
FLOPS = ["q0", "q1"]


def random_gates(rng):
    """(net, kind, pins), each after its pins. The last gates feed flip-flops and outputs."""
    nets, gates = [*INPUTS, *FLOPS, "gnd", "vdd"], []
    for i in range(14):
        kind = "XOR" if i >= 10 else rng.choice(list(GATES))
        gates.append((f"n{i}", kind, rng.sample(nets, rng.randint(2, 3))))
        nets.append(f"n{i}")
    return gates


def simulate_gates(gates, vectors):
    state, lines = [False] * len(FLOPS), []
    for vector in vectors:
        values = {**dict(zip(INPUTS + FLOPS, vector + state)), "gnd": False, "vdd": True}
        for net, kind, pins in gates:
            values[net] = GATES[kind]([values[pin] for pin in pins])
        state = [values[net] for net, _, _ in gates[-len(FLOPS):]]
        lines.append("".join(str(int(values[net])) for net, _, _ in gates[-4:]) + "\n")
    return "".join(lines)


def write_bench(rng, gates, as_abc):
    lines = [] if as_abc else ["gnd = GND", "vdd = vdd"]
    for flop, (net, _, _) in zip(FLOPS, gates[-len(FLOPS):]):
        lines.append(f"{flop} = DFFRSE( {net}, gnd, gnd, gnd, gnd )" if as_abc else
                     f"{flop} = dff({net})")
    for net, kind, pins in gates:
        table = sum(GATES[kind]([row >> i & 1 for i in range(len(pins))]) << row
                    for row in range(1 << len(pins)))
        lines.append(f"{net:11} = LUT {table:#x} ( {', '.join(pins)} )" if as_abc else
                     f"{net}={rng.choice([kind, kind.lower()])}({','.join(pins)})")
    ports = [f"INPUT({net})" for net in INPUTS] + [f"OUTPUT({net})" for net, _, _ in gates[-4:]]
    return "\n".join(ports + shuffled(rng, lines))


def write_vectors(rng, vectors):
    has_header = rng.random() < 0.6
    order = shuffled(rng, range(len(INPUTS))) if has_header else range(len(INPUTS))
    mark = rng.choice([",", ";", "\t", " ", ", "] + ([] if has_header else ["", "_"]))
    spelled = [("FALSE", "TRUE"), ("0.0", "1E+00")] if mark.strip("_") else []
    words = rng.choice(["01", "01", *spelled])
    rows = [[words[vector[i]] for i in order] for vector in vectors]
    if has_header:
        rows.insert(0, [rng.choice([str, str.upper])(INPUTS[i]) for i in order])
        if rng.random() < 0.4:
            rows = [[str(i) if i else "cycle", *row] for i, row in enumerate(rows)]
    quote = '"' if mark in (",", ";") and rng.random() < 0.3 else ""
    lines = [mark.join(quote + cell + quote for cell in row) for row in rows]
    if not has_header and rng.random() < 0.3:
        lines = ["* patterns", *(f"{i:4}: {line}" for i, line in enumerate(lines, 1))]
    lines += rng.choice([[], ["END"], [mark * 3, "end" + mark]])
    return rng.choice(["\n", "\r\n"]).join(lines)
