"""What tuning by hand would add to the defaults."""

import statistics

from benchmarks.measure import Bench, Comparison, Contender
from benchmarks.workloads import TWO_WORKERS, WORKLOADS, Groups, Workload

TRIALS_OF_A_SETTING = 3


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
