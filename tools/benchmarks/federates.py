"""Two HLA federates over memif, each with 1 KiB of state: see tools/benchmarks/federate.c."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace

from benchmarks.measure import ROOT, Bench, Comparison, Contender, Result

MEAN_GAP = 100
FAR = 2_000_000  # ticks: beyond any optimism, so such a note is never late


@dataclass(frozen=True)
class Pair:
    events: int  # of each federate
    kind: str = "events"
    lookahead: int = 1
    delay: int = 1
    notes_in_100: int = 10
    work_ns: int = 0
    tenth_work_ns: int = 0


def federates(bench: Bench) -> Iterator[list[Comparison]]:
    """HLA time advances, and the cost and the gain of the rollback manager"""
    folder = bench.program.parent
    program = bench.compile(ROOT / "tools/benchmarks/federate.c", "-O2", f"-I{ROOT}/sim/include",
                            f"-L{folder}", f"-Wl,-rpath,{folder}", "-llinewarp-federate")

    def contender(pair: Pair, mode: str = "conservative", *settings: str) -> Contender:
        command = [str(word) for word in (program, mode, pair.kind, pair.lookahead, pair.delay,
                                          pair.notes_in_100, pair.work_ns, pair.tenth_work_ns)]
        scenario = {"federation": {"fed": str(ROOT / "tools/benchmarks/federate.fed"),
                                   "federates": {"left": command, "right": command}},
                    "end": f"{max(round(pair.events * bench.scale), 1) * MEAN_GAP} ticks"}

        def run() -> Result:
            printed, _ = bench.command("run", scenario, settings)
            both = [json.loads(line) for line in printed.splitlines()]
            return Result(sum(one["events"] for one in both) / max(one["seconds"] for one in both),
                          digest="".join(sorted(one["digest"] for one in both)),
                          summary={"rollbacks": sum(one["rollbacks"] for one in both)})
        return run

    steps = contender(Pair(50_000, "stepped", MEAN_GAP, MEAN_GAP, notes_in_100=100))
    yield [Comparison("lock step, a note each way: thousand advances a second", steps, steps, 100,
                      figure=lambda run, _: run.rate / 2 / 1000)]

    # The baseline declares its true lookahead, so it never waits, and no gain can hide the cost.
    for events, work_ns, target in ((60_000, 5000, 0.9), (1_000_000, 0, None)):
        calm = Pair(events, lookahead=FAR, delay=FAR, work_ns=work_ns, tenth_work_ns=work_ns)
        baseline, safe = contender(calm), contender(calm, "optimistic", "sync.optimism=1 tick")
        unsafe = contender(replace(calm, lookahead=1), "optimistic")
        label = f"{work_ns / 1000:g} us events, no rollbacks"
        yield [Comparison(f"{label}, grants safe: manager over none", safe, baseline, target),
               Comparison(f"{label}, grants unsafe: manager over none", unsafe, baseline, target),
               Comparison(f"{label}: rollbacks", unsafe, unsafe, 0, at_most=True,
                          figure=lambda run, _: float(run.summary["rollbacks"]))]

    uneven = Pair(10_000, work_ns=5000, tenth_work_ns=100_000)
    optimistic = contender(uneven, "optimistic")
    yield [Comparison("uneven work, lookahead 1: optimistic over conservative", optimistic,
                      contender(uneven), 1.3),
           Comparison("uneven work, lookahead 1: rollbacks", optimistic, optimistic,
                      figure=lambda run, _: float(run.summary["rollbacks"]))]
