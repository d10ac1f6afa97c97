"""What a second core gives real models, and what tuning by hand would add to the defaults."""

import statistics
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

from benchmarks.measure import Bench, Comparison, Contender, Failure, Result
from benchmarks.workloads import LOCAL, SEQUENTIAL, TWO_WORKERS, WORKLOADS, Groups, Workload

PROTOCOLS = ("timewarp", "phased")
TRIALS_OF_A_SETTING = 3


def data_file(bench: Bench, name: str) -> str:
    for path in bench.data.resolve().rglob(name) if bench.data else ():
        return str(path)
    raise Failure(f"the models suite needs --data FOLDER, with {name} in it")


def twice_at_once(bench: Bench, scenario: dict[str, Any]) -> Contender:
    """Two unrelated sequential runs: the most that this machine's second core can add."""
    runs = [replace(bench, folder=Path(tempfile.mkdtemp(dir=bench.folder)))
            .linewarp(scenario, SEQUENTIAL) for _ in range(2)]

    def run() -> Result:
        with ThreadPoolExecutor() as threads:
            futures = [threads.submit(each) for each in runs]
        return Result(2 * min(future.result().rate for future in futures))
    return run


def models(bench: Bench) -> Groups:
    """two workers over the sequential engine, on real circuits and a real topology"""
    def circuit(name: str, cycles: int) -> dict[str, Any]:
        return {"model": {"name": "circuit", "netlist": data_file(bench, f"{name}.bench"),
                          "cycles": max(round(cycles * bench.scale), 1)}}

    busy = LOCAL.scenario(bench.scale / 40)
    busy["model"]["work"] = "2us"
    kdl = {"model": {"name": "network", "topology": data_file(bench, "Kdl.gml")},
           "end": f"{max(round(600 * bench.scale), 1)}ms"}
    for name, scenario, target in (("b17", circuit("b17", 4000), 1.5),
                                   ("s38417", circuit("s38417", 2000), 1.5), ("Kdl", kdl, 1.5),
                                   ("local with 2 us of work", busy, 1.85)):
        alone = bench.linewarp(scenario, SEQUENTIAL)
        group = [Comparison(f"{name}, {protocol}",
                            bench.linewarp(scenario, TWO_WORKERS, f"sync.protocol={protocol}"),
                            alone, target) for protocol in PROTOCOLS]
        yield [*group, Comparison(f"{name}, two runs", twice_at_once(bench, scenario), alone)]


def best_by_hand(bench: Bench, load: Workload) -> list[str]:
    """Search one key after another, on short runs."""
    scenario = load.scenario(bench.scale / 4)
    choices = {"sync.optimism": ["auto", "1ms", "10ms", "30ms", "100ms", "300ms", "1s"],
               "sync.batch": ["auto", "4", "16", "64", "256", "1024"],
               "sync.cancellation": ["aggressive", "lazy"],
               "sync.saving": ["model", "periodic"],
               "sync.scheduler": ["single", "two_level"]}
    best: list[str] = []
    for key, values in choices.items():
        runs: list[Contender] = [bench.linewarp(scenario, TWO_WORKERS, *best, f"{key}={value}")
                                 for value in values]
        rounds = [[run().rate for run in runs] for _ in range(TRIALS_OF_A_SETTING)]
        rates = [statistics.median(column) for column in zip(*rounds)]
        if max(rates) > rates[0]:
            best.append(f"{key}={values[rates.index(max(rates))]}")
    return best


def defaults(bench: Bench) -> Groups:
    """the default settings on two workers, over the best that a search finds"""
    for name, load in WORKLOADS.items():
        best, scenario = best_by_hand(bench, load), load.scenario(bench.scale)
        yield [Comparison(f"{name}, over {' '.join(best) or 'themselves'}",
                          bench.linewarp(scenario, TWO_WORKERS),
                          bench.linewarp(scenario, TWO_WORKERS, *best), 0.85)]
