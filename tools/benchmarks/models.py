"""What a second core gives real models, and whether anything is slower than in an older build."""

import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

from benchmarks.measure import ROOT, Bench, Comparison, Contender, Failure, Result, Scenario
from benchmarks.workloads import (HCTW, LAYOUTS, PHASED, SEQUENTIAL, TWO_NODES, TWO_WORKERS,
                                  WORKLOADS, Groups)

TARGETS = {"b17": 1.9, "s38417": 1.9, "c6288": 1.6, "torus": 1.8, "sites": 1.5, "Kdl": 2.2,
           "chatty": 1.5, "tight": 1.0}
OTHER_PROTOCOLS = {"sites": ("hctw", HCTW, 0.9), "torus": ("phased", PHASED, 0.6)}

Model = tuple[Scenario, list[str]]


def data_file(bench: Bench, name: str) -> str:
    for path in sorted(bench.data.resolve().rglob(name)) if bench.data else ():
        return str(path)
    raise Failure(f"this suite needs --data FOLDER, with {name} in it")


def real_models(bench: Bench) -> dict[str, Model]:
    """Each has one worker on one node. Those with no target show that gains carry over."""
    def circuit(name: str, cycles: int) -> Model:
        return {"model": {"name": "circuit", "netlist": data_file(bench, f"{name}.bench"),
                          "cycles": max(round(cycles * bench.scale), 1)}}, []

    def end(milliseconds: int) -> str:
        return f"end={max(round(milliseconds * bench.scale), 1)}ms"

    def queues(shape: str) -> Model:
        return {"model": {"name": "queueing", "shape": shape, "size": 1024,
                          "station": {"service": "1ms", "customers": 4}}}, [end(2000)]

    return {
        "b17": circuit("b17", 3000), "s38417": circuit("s38417", 3000),
        "c6288": circuit("c6288", 300), "b14": circuit("b14", 1000),
        "c7552": circuit("c7552", 1000), "torus": queues("torus"), "hypercube": queues("hypercube"),
        "sites": (ROOT / "config/examples/sites.yaml",
                  [end(20000), "cluster.port=memif", "cluster.workers=1", "cluster.nodes=1"]),
        "Kdl": ({"model": {"name": "network", "topology": data_file(bench, "Kdl.gml")}},
                [end(500)]),
    }


def twice_at_once(bench: Bench, scenario: Scenario, *settings: str) -> Contender:
    """Two unrelated sequential runs: what this machine's second core adds with nothing shared."""
    runs = [replace(bench, folder=Path(tempfile.mkdtemp(dir=bench.folder)))
            .linewarp(scenario, *settings, SEQUENTIAL) for _ in range(2)]

    def run() -> Result:
        with ThreadPoolExecutor() as threads:
            futures = [threads.submit(each) for each in runs]
        return Result(2 * min(future.result().rate for future in futures))
    return run


def models(bench: Bench) -> Groups:
    """two nodes over one core, on real models; with --older, over that build's one core"""
    pholds: dict[str, Model] = {name: (WORKLOADS[name].scenario(bench.scale), [])
                                for name in ("chatty", "tight")}
    base = bench.older or bench
    for name, (scenario, settings) in (real_models(bench) | pholds).items():
        alone = base.linewarp(scenario, *settings, SEQUENTIAL)
        two = [*settings, TWO_WORKERS if name == "tight" else TWO_NODES]
        group = [Comparison(f"{name}, timewarp", bench.linewarp(scenario, *two), alone,
                            TARGETS.get(name)),
                 Comparison(f"{name}, two runs", twice_at_once(base, scenario, *settings), alone)]
        if name in OTHER_PROTOCOLS:
            protocol, setting, target = OTHER_PROTOCOLS[name]
            group.append(Comparison(f"{name}, {protocol}", bench.linewarp(scenario, *two, setting),
                                    alone, target))
        if bench.older:
            group.append(Comparison(f"{name}, older build", base.linewarp(scenario, *two), alone))
        yield group


def regressions(bench: Bench) -> Groups:
    """with --older: each PHOLD cell and each sequential run, in rate and peak memory"""
    if not bench.older:
        return
    cells: dict[str, Model] = {
        f"{name}, {layout}": (load.scenario(bench.scale), [setting])
        for name, load in WORKLOADS.items() for layout, setting in LAYOUTS.items()}
    cells |= {f"{name}, one core": (scenario, [*settings, SEQUENTIAL])
              for name, (scenario, settings) in (real_models(bench) if bench.data else {}).items()}
    for label, (scenario, settings) in cells.items():
        new, old = (each.linewarp(scenario, *settings) for each in (bench, bench.older))
        yield [Comparison(label, new, old, 0.95),
               Comparison(f"{label}, memory", new, old, 1.1, at_most=True,
                          figure=lambda a, b: a.megabytes / b.megabytes)]
