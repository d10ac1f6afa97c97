"""The reliable link against the bare port, and a simulation on a link that loses frames."""

import json
from collections.abc import Callable

from benchmarks.measure import Bench, Comparison, Contender, Result, execute
from benchmarks.workloads import TWO_NODES, WORKLOADS, Groups

Figure = Callable[[Result, Result], float]


def linktest(bench: Bench) -> Contender:
    """One run measures the bare port, the link and the keyed link in turns, over memif."""
    def run() -> Result:
        path = bench.folder / "linktest.yaml"
        path.write_text(json.dumps({"model": "phold", "cluster": {"nodes": 2}}))
        pair, = json.loads(execute([bench.program, "linktest", path, "--json"])[0])["pairs"]
        return Result(pair["link"]["events_per_second"], summary=pair)
    return run


def gigabits(run: Result, path: str) -> float:
    return float(run.summary[path]["bits_per_second"]) / 1e9


def round_trip(run: Result, path: str) -> float:
    return float(run.summary[path]["round_trip_ns"]["median"])


def ratio(measure: Callable[[Result, str], float], path: str, over: str) -> Figure:
    return lambda run, _: measure(run, path) / measure(run, over)


def against_the_bare_port(bench: Bench) -> list[Comparison]:
    test = linktest(bench)
    return [
        Comparison("link, Gb/s of events (this or the next)", test, test, 25,
                   figure=lambda run, _: gigabits(run, "link")),
        Comparison("rate: link over bare port", test, test, 0.7,
                   figure=ratio(gigabits, "link", "bare")),
        Comparison("round trip: link over bare port", test, test, 1.3, at_most=True,
                   figure=ratio(round_trip, "link", "bare")),
        Comparison("rate: keyed link over link", test, test,
                   figure=ratio(gigabits, "keyed", "link")),
        Comparison("round trip: keyed link over link", test, test,
                   figure=ratio(round_trip, "keyed", "link")),
    ]


def under_chatty(bench: Bench) -> list[Comparison]:
    key = bench.folder / "bench.key"
    key.write_text("a key that protects nothing but a benchmark")
    scenario = WORKLOADS["chatty"].scenario(bench.scale)
    plain = bench.linewarp(scenario, TWO_NODES)
    return [Comparison("chatty: 1% loss over none",
                       bench.linewarp(scenario, TWO_NODES, "faults.loss=0.01"), plain, 0.7),
            Comparison("chatty: with a key over without",
                       bench.linewarp(scenario, TWO_NODES, f"cluster.key_file={key}"), plain)]


def link(bench: Bench) -> Groups:
    """over memif: the link against the bare port, the cost of a key, and chatty at 1% loss"""
    yield against_the_bare_port(bench)
    yield under_chatty(bench)
