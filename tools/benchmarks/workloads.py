"""The workloads and layouts that the suites share."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from benchmarks.measure import ROOT, Bench, Comparison, Contender, printed_rate

Groups = Iterator[list[Comparison]]

SEQUENTIAL = "sync.protocol=sequential"
HCTW = "sync.protocol=hctw"
PHASED = "sync.protocol=phased"
TWO_WORKERS = "cluster.workers=2"
TWO_NODES = "cluster.nodes=2"
LAYOUTS = {
    "one core": SEQUENTIAL,
    "two workers": TWO_WORKERS,
    "two nodes, memif": TWO_NODES,
    "two nodes, af_packet": "cluster.nodes=[{port: 'af_packet:left'}, {port: 'af_packet:right'}]",
}


@dataclass(frozen=True)
class Workload:
    """PHOLD with a mean delay of 1 s."""

    lps: int
    start_events: int
    random_share: float
    lookahead_ms: int
    events: float  # in one run
    targets: tuple[float, ...] = ()  # as shares of the yardstick, in the order of LAYOUTS

    def seconds(self, scale: float) -> int:
        return max(round(self.events * scale / (self.lps * self.start_events)), 1)

    def words(self, scale: float) -> dict[str, float]:
        return {"lps": self.lps, "start_events": self.start_events,
                "random_share": self.random_share, "lookahead": self.lookahead_ms / 1000,
                "end": self.seconds(scale)}

    def scenario(self, scale: float) -> dict[str, Any]:
        return {"model": {"name": "phold", "lps": self.lps, "start_events": self.start_events,
                          "random_share": self.random_share,
                          "lookahead": f"{self.lookahead_ms}ms", "mean": "1s"},
                "end": f"{self.seconds(scale)}s"}


WORKLOADS = {
    "local": Workload(1024, 16, 0.1, 100, 20e6, (0.60, 0.80, 0.80, 0.60)),
    "chatty": Workload(1024, 16, 1.0, 100, 15e6, (0.60, 0.66, 0.56, 0.30)),
    "large": Workload(262144, 4, 0.1, 100, 10e6, (0.50, 0.60, 0.60, 0.50)),
    "tight": Workload(128, 1, 0.5, 1, 5e6, (0.60, 0.32, 0.25, 0.08)),
}
LOCAL, LARGE = WORKLOADS["local"], WORKLOADS["large"]


def yardstick_for(load: Workload, bench: Bench) -> Contender:
    bare = bench.compile(ROOT / "tools/benchmarks/phold_bare.c", "-O3", "-march=native", "-lm")
    return printed_rate([bare, *map(str, load.words(bench.scale).values())])
