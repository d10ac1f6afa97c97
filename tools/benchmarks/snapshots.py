"""What snapshots cost, and how long a recovery takes."""

import json
import os
import signal
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

from benchmarks.measure import Bench, Comparison, Contender, Failure, Result
from benchmarks.workloads import LARGE, LOCAL, TWO_NODES, Groups


def share_with_snapshots(subject: Result, baseline: Result) -> float:
    if subject.summary["snapshots"]["completed"] == 0:
        raise Failure("the run ended before its first snapshot; raise --scale")
    return subject.rate / baseline.rate


def recovery(bench: Bench, scenario: dict[str, Any], protocol: str) -> Contender:
    """Kills a node after the first snapshot, and waits until node 0 has loaded that."""
    def run() -> Result:
        out = Path(tempfile.mkdtemp(dir=bench.folder))
        path = out.with_suffix(".yaml")
        path.write_text(json.dumps({**scenario, "sync": {"protocol": protocol},
                                    "cluster": {"nodes": 2}, "snapshots": {"every": "200ms"}}))
        with subprocess.Popen([bench.program, "run", path, "--out", out], text=True,
                              stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as launcher:
            while not any(out.glob("snapshots/*.complete")) and launcher.poll() is None:
                time.sleep(0.01)
            if launcher.returncode is None:
                nodes = Path(f"/proc/{launcher.pid}/task/{launcher.pid}/children").read_text()
                os.kill(int(nodes.split()[-1]), signal.SIGKILL)
            killed_at = time.monotonic()
            delays = [time.monotonic() - killed_at for line in launcher.stderr or []
                      if "resuming from" in line]
        if launcher.returncode != 0 or not delays:
            raise Failure("the run ended without a recovery; raise --scale")
        summary = json.loads((out / "summary.json").read_text())
        return Result(summary["events"]["processed"] / summary["run_seconds"],
                      digest=summary["digest"], summary={"seconds": delays[0]})
    return run


def snapshots(bench: Bench) -> Groups:
    """the speed with snapshots over that without, and the time from kill -9 to going on"""
    for protocol in "timewarp", "phased":
        settings = TWO_NODES, f"sync.protocol={protocol}"
        for name, load, length, every, target in (("local", LOCAL, 8, "1s", 0.95),
                                                  ("large", LARGE, 30, "10s", 0.90)):
            scenario = load.scenario(length * bench.scale)
            yield [Comparison(f"{name}, {protocol}, one every {every}",
                              bench.linewarp(scenario, *settings, f"snapshots.every={every}"),
                              bench.linewarp(scenario, *settings), target,
                              figure=share_with_snapshots)]
        scenario = LOCAL.scenario(2 * bench.scale)
        yield [Comparison(f"local, {protocol}, seconds to recover",
                          recovery(bench, scenario, protocol), bench.linewarp(scenario, *settings),
                          2, at_most=True, figure=lambda run, _: float(run.summary["seconds"]))]
