"""What a run gains by changing its own plan, and what that costs."""

import functools
from typing import Any

from benchmarks.measure import ROOT, Bench, Comparison, Contender, Failure, Result, Scenario
from benchmarks.models import real_models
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
    @functools.cache
    def winner() -> Contender:
        return max(contenders, key=lambda contender: contender().rate)
    return lambda: winner()()


def pause_ms(lps: int, run: Result) -> float:
    """Of the smallest re-plan that moved a tenth of the LPs. Forced ones move an eighth or more."""
    moves = [(replan["lps_moved"], replan["seconds"]) for replan in run.summary["replans"]
             if replan["lps_moved"] >= lps / 10]
    if not moves:
        raise Failure("no re-plan moved a tenth of the LPs; raise --scale")
    return 1000 * float(min(moves)[1])


def balancing(bench: Bench) -> Groups:
    """auto and rebalance on uneven loads, the automatic window, and what moving LPs costs"""
    virtual = "cluster.port=virtual", "virtual.jitter=0", "virtual.event_cost=1us"
    for width, period in (256, "8us"), (64, "8us"), (1024, "8us"), (256, "1us"), (256, "0s"):
        scenario = band(bench, 16000 * 256 / width, width=width, period=period)
        yield [Comparison(f"band of {width}, period {period}, auto on 8 virtual workers over 1",
                          bench.linewarp(scenario, *virtual, "cluster.workers=8", AUTO),
                          bench.linewarp(scenario, *virtual), 4.5)]
    for period in "50us", "0s":
        scenario = band(bench, 50000, period=period, work=100)
        subject = bench.linewarp(scenario, TWO_WORKERS, AUTO)
        yield [Comparison(f"band, period {period}, auto on two cores over {name}", subject,
                          bench.linewarp(scenario, setting), 1.2)
               for name, setting in (("timewarp", TWO_WORKERS), ("one core", SEQUENTIAL))]
    scenario = LOCAL.scenario(bench.scale)
    yield [Comparison("local, with rebalance over without",
                      bench.linewarp(scenario, TWO_NODES, REBALANCE),
                      bench.linewarp(scenario, TWO_NODES), 0.98)]
    scenario = LARGE.scenario(2 * bench.scale)
    yield [Comparison("large, ms for a re-plan that moves a tenth of its LPs or more",
                      bench.linewarp(scenario, TWO_NODES, "faults.replan_interval=20ms"),
                      bench.linewarp(scenario, TWO_NODES), 100, at_most=True,
                      figure=lambda run, _: pause_ms(LARGE.lps, run))]


def against_fixed(bench: Bench, name: str, scenario: Scenario, *settings: str) -> list[Comparison]:
    def run(protocol: str) -> Contender:
        return bench.linewarp(scenario, *settings, TWO_NODES, f"sync.protocol={protocol}")

    subject = run("auto")
    return [Comparison(f"{name}, over the best fixed protocol", subject,
                       fastest([run(protocol) for protocol in PROTOCOLS]), 0.95),
            Comparison(f"{name}, over one core", subject, run("sequential"), 0.9)]


def auto(bench: Bench) -> Groups:
    """auto on two nodes, over the best fixed protocol and one core; real models with --data"""
    for name, load in WORKLOADS.items():
        yield against_fixed(bench, name, load.scenario(2 * bench.scale))
    for name, (scenario, settings) in real_models(bench).items() if bench.data else ():
        yield against_fixed(bench, name, scenario, *settings)
