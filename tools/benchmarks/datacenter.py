"""The datacenter model on a permutation of 1,024 hosts, and of eight times as many."""

import random
import shlex

from benchmarks.growth import timed
from benchmarks.measure import Bench, Comparison, Result
from benchmarks.workloads import PHASED, SEQUENTIAL, TWO_NODES, Groups

HTSIM = "htsim"  # the name of its --peer
HOSTS = 1024


def packet_rate(run: Result) -> float:
    return float(run.summary["results"]["packets"] / run.summary["run_seconds"])


def datacenter(bench: Bench) -> Groups:
    """a permutation in a fat tree: against htsim, on two nodes, and with eight times the hosts"""
    size = max(round(2e6 * bench.scale), 1)
    order = random.Random(1).sample(range(HOSTS), HOSTS)
    traffic = bench.folder / "permutation.cm"
    traffic.write_text(f"Nodes {HOSTS}\nConnections {HOSTS}\n" + "".join(
        f"{order[i - 1]}->{order[i]} id {i + 1} start 0 size {size}\n" for i in range(HOSTS)))
    scenario = {"model": {"name": "datacenter", "traffic": str(traffic)}, "tick": "1ps"}
    one_core = bench.linewarp(scenario, SEQUENTIAL)
    yield [Comparison("two nodes over one core",
                      bench.linewarp(scenario, TWO_NODES), one_core, 1.7),
           Comparison("two nodes over one core, phased",
                      bench.linewarp(scenario, TWO_NODES, PHASED), one_core),
           Comparison("one core, MB", one_core, one_core, 141, at_most=True,
                      figure=lambda run, _: run.megabytes)]

    if HTSIM in bench.peers:
        path = bench.folder / "datacenter.yaml"
        path.write_text(f"model: {{name: datacenter, traffic: {traffic.name}}}\ntick: 1ps\n")
        ours = timed(bench.program, "run", path, "--set", SEQUENTIAL, "--out", bench.folder / "out")
        theirs = timed(*shlex.split(bench.peers[HTSIM]), "-tm", traffic, "-sender_cc_only",
                       "-end", "100000")
        yield [Comparison("one core over htsim, whole process", ours, theirs, 10)]

    pattern = f"model.traffic={{pattern: permutation, hosts: {8 * HOSTS}, size: {size}B}}"
    large = bench.linewarp(scenario, SEQUENTIAL, pattern)
    yield [Comparison("eight times the hosts: cost of a packet", large, one_core, 2, at_most=True,
                      same_digest=False,
                      figure=lambda big, small: packet_rate(small) / packet_rate(big)),
           Comparison("eight times the hosts: memory", large, one_core, 8, at_most=True,
                      same_digest=False, figure=lambda big, small: big.megabytes / small.megabytes)]
