#!/usr/bin/python3
"""Writes this folder's files again. Needs python3-networkx, python3-igraph and berkeley-abc."""

import math
import subprocess
import tempfile

import igraph
import networkx

NAMES = ["Köln & \"Bonn\"", "Paris", "New York", "Rome"]
# A packet of 1500 bytes takes 3 + 2 + 5 ms from the first router to the last.
LINKS = [
    (0, 1, {"latency": 50.0, "delay": 2.0, "capacity": 1.0, "bandwidth": 12.0}),
    (1, 2, {"latency": 2.0, "delay": math.nan, "capacity": math.inf, "bandwidth": math.nan}),
    (2, 3, {"dist": 600.0, "capacity": 6.0}),
]
# Counts enabled cycles in two bits.
COUNTER = """.model counter
.inputs enable
.outputs low high zero
.latch next_low low 0
.latch next_high high 0
.names enable low next_low
01 1
10 1
.names enable low high next_high
110 1
0-1 1
-01 1
.names zero
.end
"""

by_networkx = networkx.Graph()
by_networkx.add_nodes_from(NAMES)
by_igraph = igraph.Graph(len(NAMES), vertex_attrs={"name": NAMES})
for source, target, attributes in LINKS:
    by_networkx.add_edge(NAMES[source], NAMES[target], **attributes)
    by_igraph.add_edge(source, target, **attributes)
networkx.write_gml(by_networkx, "networkx.gml")
networkx.write_graphml(by_networkx, "networkx.graphml")
by_igraph.write_gml("igraph.gml")
by_igraph.write_graphml("igraph.graphml")

with tempfile.NamedTemporaryFile("w", suffix=".blif") as blif:
    blif.write(COUNTER)
    blif.flush()
    script = f"read {blif.name}; write_bench abc-luts.bench; strash; write_bench -l abc-gates.bench"
    subprocess.run(["berkeley-abc", "-c", script], check=True)
