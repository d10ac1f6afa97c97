"""How time and memory grow with the job, from the smallest to the largest."""

import json
import random
import time
from pathlib import Path

from benchmarks.measure import ROOT, Bench, Comparison, Contender, Result, execute
from benchmarks.workloads import LARGE, TWO_NODES, TWO_WORKERS, Groups, Workload

MILLION_GATE_BITS = 410


def timed(*command: str | Path) -> Contender:
    def run() -> Result:
        start = time.monotonic()
        _, kibibytes = execute(command)
        return Result(1 / (time.monotonic() - start), kibibytes * 1024 / 1e6)
    return run


def seconds(label: str, contender: Contender, at_most: float) -> Comparison:
    return Comparison(f"{label}, seconds", contender, contender, at_most, at_most=True,
                      figure=lambda run, _: 1 / run.rate)


def network(bench: Bench, routers: int, flows: int) -> Path:
    """A scenario on a random graph of two links a router, with one packet in each flow."""
    rng = random.Random(1)
    lines = [f"node [ id {i} ]" for i in range(routers)]
    lines += [f'edge [ source {i} target {rng.randrange(i)} delay "{rng.randint(1, 20)}ms" ]'
              for i in range(1, routers) for _ in range(2)]
    topology = bench.folder / f"network-{routers}-{flows}.gml"
    topology.write_text("graph [\n" + "\n".join(lines) + "\n]")
    listed = [{"from": rng.randrange(routers), "to": rng.randrange(routers)} for _ in range(flows)]
    scenario = topology.with_suffix(".yaml")
    scenario.write_text(json.dumps(
        {"model": {"name": "network", "topology": topology.name, "count": 1, "flows": listed}}))
    return scenario


def tenfold_cost(label: str, big: Contender, small: Contender) -> Comparison:
    return Comparison(f"time for ten times the {label}", big, small, 15, at_most=True,
                      figure=lambda big, small: small.rate / big.rate)


def inputs(bench: Bench) -> Groups:
    """100,000 routers and 100,000 flows, and a tenth of each"""
    def run(scenario: Path) -> Contender:
        return timed(bench.program, "run", scenario, "--out", bench.folder / "out")

    large = network(bench, 100000, 1000)
    routers, flows = run(large), run(network(bench, 10, 100000))
    yield [seconds("100,000 routers", routers, 10),
           tenfold_cost("routers", routers, run(network(bench, 10000, 1000))),
           seconds("load and partition them for 64 workers",
                   timed(bench.program, "check", large, "--set",
                         "cluster={nodes: 8, workers: 8, port: virtual}"), 10),
           Comparison("100,000 flows, MB", flows, flows, 200, at_most=True,
                      figure=lambda run, _: run.megabytes),
           tenfold_cost("flows", flows, run(network(bench, 10, 10000)))]


def growth(bench: Bench) -> Groups:
    """ten times the LPs of large, ten million LPs, a million gates, large networks, a small run"""
    tenfold, huge = (bench.linewarp(load.scenario(bench.scale), TWO_WORKERS) for load in (
        Workload(2621440, 4, 0.1, 100, 30e6), Workload(10**7, 1, 0.1, 100, 30e6)))
    yield [Comparison("cost of an event with ten times the LPs", tenfold,
                      bench.linewarp(LARGE.scenario(bench.scale), TWO_WORKERS), 2, at_most=True,
                      same_digest=False, figure=lambda big, small: small.rate / big.rate),
           Comparison("ten million LPs, MB", huge, huge, 3000, at_most=True,
                      figure=lambda run, _: run.megabytes)]

    execute([ROOT / "tools/multiplier.py", "generate", bench.folder / "wide",
             f"--bits={MILLION_GATE_BITS}", "--cycles=1"])
    small = bench.folder / "small.yaml"
    small.write_text(json.dumps({"model": "phold", "end": "1s"}))
    yield [seconds("load and partition a million gates",
                   timed(bench.program, "check", bench.folder / "wide/scenario.yaml",
                         "--set", TWO_NODES), 10),
           seconds("a small run on two nodes",
                   timed(bench.program, "run", small, "--set", TWO_NODES,
                         "--out", bench.folder / "out"), 1)]
    yield from inputs(bench)
