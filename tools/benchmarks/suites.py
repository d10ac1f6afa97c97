"""What is compared with what. Each suite yields groups of comparisons that are run interleaved."""

import shlex
from collections.abc import Callable

from benchmarks.datacenter import HTSIM, datacenter
from benchmarks.federates import federates
from benchmarks.growth import growth
from benchmarks.link import link
from benchmarks.measure import ROOT, Bench, Comparison, printed_rate
from benchmarks.models import models, regressions
from benchmarks.replanning import auto, balancing
from benchmarks.snapshots import snapshots
from benchmarks.stream import stream
from benchmarks.tuning import defaults
from benchmarks.workloads import (HCTW, LARGE, LAYOUTS, LOCAL, PHASED, SEQUENTIAL, TWO_NODES,
                                  TWO_WORKERS, WORKLOADS, Groups, Workload, yardstick_for)


def phold(bench: Bench) -> Groups:
    """each workload and layout, and any peers, as a share of PHOLD with no simulator"""
    for name, load in WORKLOADS.items():
        words, yardstick = load.words(bench.scale), yardstick_for(load, bench)
        scenario = load.scenario(bench.scale)
        group = [Comparison(f"{name}, {layout}", bench.linewarp(scenario, setting), yardstick,
                            target)
                 for (layout, setting), target in zip(LAYOUTS.items(), load.targets)]
        for peer, template in bench.peers.items():
            if peer == HTSIM:
                continue
            command = [word.format(workload=name, **words) for word in shlex.split(template)]
            group.append(Comparison(f"{name}, {peer}", printed_rate(command), yardstick))
        yield group


def hierarchical(bench: Bench) -> Groups:
    """hierarchical on two nodes, as a share of PHOLD with no simulator and of timewarp"""
    for name, load in WORKLOADS.items():
        scenario = load.scenario(bench.scale)
        subject = bench.linewarp(scenario, TWO_NODES, "sync.protocol=hierarchical")
        yield [Comparison(f"{name}, over the yardstick", subject, yardstick_for(load, bench),
                          0.26 if load is LOCAL else None),
               Comparison(f"{name}, over timewarp", subject, bench.linewarp(scenario, TWO_NODES))]


def hctw(bench: Bench) -> Groups:
    """hctw on two nodes as a share of timewarp, and the length of a round with nothing to do"""
    for name, load in WORKLOADS.items():
        scenario = load.scenario(bench.scale)
        yield [Comparison(f"{name}, over timewarp", bench.linewarp(scenario, TWO_NODES, HCTW),
                          bench.linewarp(scenario, TWO_NODES),
                          0.9 if load in (LOCAL, LARGE) else None)]
    # With one event on each node and no speculation, a round has about one event to run.
    idle = Workload(2, 1, 0, 1, 1e5).scenario(bench.scale)
    yield [Comparison("idle round, in round trips of the bare port",
                      bench.linewarp(idle, TWO_NODES, HCTW, "sync.ceiling=0s"),
                      bench.linktest(idle, TWO_NODES), 3, at_most=True,
                      figure=lambda run, port: float(run.summary["sync"]["max_round_median_ns"])
                      / float(port.summary["bare"]["round_trip_ns"]["median"]))]


def phased(bench: Bench) -> Groups:
    """phased on two nodes as a share of timewarp, and what deadlock breaking costs it"""
    for name, load in WORKLOADS.items():
        scenario = load.scenario(bench.scale)
        subject = bench.linewarp(scenario, TWO_NODES, PHASED)
        group = [Comparison(f"{name}, over timewarp", subject, bench.linewarp(scenario, TWO_NODES),
                            1 if load in (LOCAL, LARGE) else None)]
        if load is LOCAL:
            nulls_only = bench.linewarp(scenario, TWO_NODES, PHASED, "sync.global_every=1e9")
            by_host = bench.linewarp(scenario, TWO_NODES, PHASED, "sync.global_every=4")
            group += [Comparison("local, over null messages alone", subject, nulls_only, 0.97),
                      Comparison("local, with the host's pass in every fourth phase", by_host,
                                 nulls_only, 0.97)]
        yield group


def memory(bench: Bench) -> Groups:
    """peak memory over all processes, and its growth over a run ten times as long"""
    for name in ("local", "large"):
        short = bench.linewarp(WORKLOADS[name].scenario(bench.scale / 2), TWO_NODES)
        long = bench.linewarp(WORKLOADS[name].scenario(bench.scale * 5), TWO_NODES)
        yield [Comparison(f"{name}, two nodes, MB", long, long, 250, at_most=True,
                          figure=lambda run, _: run.megabytes),
               Comparison(f"{name}, long run over short", long, short, 1.1, at_most=True,
                          same_digest=False, figure=lambda a, b: a.megabytes / b.megabytes)]


def engine(bench: Bench) -> Groups:
    """the undo log against copying, a plug-in against a bundled model, and the two schedulers"""
    wide = {"model": {"name": bench.plugin(ROOT / "tools/benchmarks/wide_state.c")},
            "end": f"{max(round(150 * bench.scale), 1)}s"}
    yield [Comparison("64 KiB states: undo log over copying", bench.linewarp(wide, TWO_WORKERS),
                      bench.linewarp(wide, TWO_WORKERS, "sync.saving=copy"), 10)]
    local = LOCAL.scenario(bench.scale)
    plugin = f"model.name={bench.plugin(ROOT / 'sim/models/phold.c')}"
    bundled = bench.linewarp(local, SEQUENTIAL)
    yield [Comparison("local: plug-in over bundled", bench.linewarp(local, SEQUENTIAL, plugin),
                      bundled, 0.9),
           Comparison("local: two-level scheduler over single queue",
                      bench.linewarp(local, SEQUENTIAL, "sync.scheduler=two_level"), bundled)]


def profile(bench: Bench) -> Groups:
    """each workload with the profile on, as a share of its rate with the profile off"""
    for name, load in WORKLOADS.items():
        scenario = load.scenario(bench.scale)
        for layout in ("one core", "two workers"):
            yield [Comparison(f"{name}, {layout}", bench.linewarp(scenario, LAYOUTS[layout]),
                              bench.linewarp(scenario, LAYOUTS[layout], "profile.enabled=false"),
                              0.97)]


SUITES: dict[str, Callable[[Bench], Groups]] = {suite.__name__: suite for suite in (
    phold,
    memory,
    engine,
    growth,
    models,
    stream,
    regressions,
    datacenter,
    defaults,
    hierarchical,
    hctw,
    phased,
    link,
    snapshots,
    balancing,
    auto,
    profile,
    federates,
)}
