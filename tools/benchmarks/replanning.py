"""What a run gains by changing its own plan, and what that costs."""

import statistics
from typing import Any

from benchmarks.measure import ROOT, Bench, Comparison, Contender, Failure, Result
from benchmarks.workloads import (LARGE, LOCAL, SEQUENTIAL, TWO_NODES, TWO_WORKERS, WORKLOADS,
                                  Groups)

AUTO = "sync.protocol=auto"
REBALANCE = "cluster.rebalance=true"
PROTOCOLS = ("timewarp", "hierarchical", "hctw", "phased")


def band(bench: Bench, end_ns: float, **parameters: Any) -> dict[str, Any]:
    """A band of busy cells on a torus, which by default moves."""
    plugin = bench.compile(ROOT / "tests/sim/band.c", "-O2", "-shared", "-fPIC",
                           f"-I{ROOT}/sim/include", "-Dband_model=lw_plugin_model")
    return {"model": {"name": str(plugin), **parameters}, "cluster": {"placement": "blocks"},
            "end": f"{max(round(end_ns * bench.scale), 100)}ns"}


def fastest(contenders: list[Contender]) -> Contender:
    """The one that wins a first round. Taking the best of every round would reward noise."""
    rates = [contender().rate for contender in contenders]
    return contenders[rates.index(max(rates))]


def pause_ms(lps: int, run: Result) -> float:
    pauses = [replan["seconds"] for replan in run.summary["replans"]
              if 0.1 <= replan["lps_moved"] / lps <= 0.15]
    if not pauses:
        raise Failure("no re-plan moved an eighth of the LPs; raise --scale")
    return 1000 * float(statistics.median(pauses))


def balancing(bench: Bench) -> Groups:
    """auto and rebalance on uneven loads, the automatic window, and what moving LPs costs"""
    virtual = "cluster.port=virtual", "virtual.jitter=0", "virtual.event_cost=1us"
    for width, period in (256, "8us"), (64, "8us"), (1024, "8us"), (256, "1us"), (256, "0s"):
        scenario = band(bench, 16000 * 256 / width, width=width, period=period)
        yield [Comparison(f"band of {width}, period {period}, auto on 8 virtual workers over 1",
                          bench.linewarp(scenario, *virtual, "cluster.workers=8", AUTO),
                          bench.linewarp(scenario, *virtual), 4.5)]
    for period in "100us", "0s":
        scenario = band(bench, 100000, period=period, work=100)
        subject = bench.linewarp(scenario, TWO_WORKERS, AUTO)
        yield [Comparison(f"band, period {period}, auto on two cores over {name}", subject,
                          bench.linewarp(scenario, setting), 1.2)
               for name, setting in (("timewarp", TWO_WORKERS), ("one core", SEQUENTIAL))]
    scenario = LOCAL.scenario(2 * bench.scale)
    yield [Comparison("local, with rebalance over without",
                      bench.linewarp(scenario, TWO_NODES, REBALANCE),
                      bench.linewarp(scenario, TWO_NODES), 0.98)]
    scenario = LARGE.scenario(2 * bench.scale)
    yield [Comparison("large, ms for a re-plan that moves an eighth of its LPs",
                      bench.linewarp(scenario, TWO_NODES, "faults.replan_interval=20ms"),
                      bench.linewarp(scenario, TWO_NODES), 100, at_most=True,
                      figure=lambda run, _: pause_ms(LARGE.lps, run))]


def auto(bench: Bench) -> Groups:
    """auto on two nodes, over the best fixed protocol there and over the sequential run"""
    for name, load in WORKLOADS.items():
        scenario = load.scenario(2 * bench.scale)
        subject = bench.linewarp(scenario, TWO_NODES, AUTO)
        best = fastest([bench.linewarp(scenario, TWO_NODES, f"sync.protocol={protocol}")
                        for protocol in PROTOCOLS])
        yield [Comparison(f"{name}, over the best fixed protocol", subject, best, 0.95),
               Comparison(f"{name}, over one core", subject, bench.linewarp(scenario, SEQUENTIAL),
                          0.9)]
