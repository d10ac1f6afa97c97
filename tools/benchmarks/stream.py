"""Rollback at line rate: the stream of line-rate.yaml, offered more than the cores can carry."""

from benchmarks.measure import ROOT, Bench, Comparison, Contender, Result
from benchmarks.workloads import Groups

LINE_RATE = ROOT / "config/examples/sweeps/line-rate.yaml"
STRAGGLER_SHARES = (0.001, 0.01, 0.05, 0.2)


def saturated(bench: Bench, share: float) -> Contender:
    return bench.linewarp(LINE_RATE, "model.load=100Gbps", f"model.straggler_share={share}",
                          f"end={max(round(80 * bench.scale), 1)}ms")


def points_overstated(run: Result, without_stragglers: Result) -> float:
    lost = 1 - without_stragglers.summary["run_seconds"] / run.summary["run_seconds"]
    return 100 * float(run.summary["rollback_overhead"] - lost)


def stream(bench: Bench) -> Groups:
    """the stream's rate with and without stragglers, and how true its reported overhead is"""
    runs = {share: saturated(bench, share) for share in (0, *STRAGGLER_SHARES)}
    group = [Comparison("5% stragglers over none", runs[0.05], runs[0], 0.8, same_digest=False)]
    if bench.older:
        group += [Comparison(f"{share:.0%} stragglers, over the older build", runs[share],
                             saturated(bench.older, share), target)
                  for share, target in ((0, 1.8), (0.05, 2.5))]
    yield group + [Comparison(f"{share:.1%} stragglers: reported less lost, in points", runs[share],
                              runs[0], 10, at_most=True, same_digest=False,
                              figure=points_overstated) for share in STRAGGLER_SHARES]
