"""How time and memory grow with the job, from the smallest to the largest."""

import json
import time
from pathlib import Path

from benchmarks.measure import ROOT, Bench, Comparison, Contender, Result, execute
from benchmarks.workloads import LARGE, TWO_NODES, TWO_WORKERS, Groups, Workload

MILLION_GATE_BITS = 410


def timed(*command: str | Path) -> Contender:
    def run() -> Result:
        start = time.monotonic()
        execute(command)
        return Result(1 / (time.monotonic() - start))
    return run


def seconds(label: str, contender: Contender, at_most: float) -> Comparison:
    return Comparison(f"{label}, seconds", contender, contender, at_most, at_most=True,
                      figure=lambda run, _: 1 / run.rate)


def growth(bench: Bench) -> Groups:
    """ten times the LPs of large, ten million LPs, a million gates, and the smallest run"""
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
