"""Runs contenders in turn, and compares each only with others of the same round."""

import json
import os
import shlex
import statistics
import subprocess
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]

# Both ends of a veth pair, in a network of the command's own.
VETH = ["unshare", "--net", "--map-root-user", "sh", "-c",
        "ip link add left type veth peer name right && ip link set left up && "
        'ip link set right up && exec "$@"', "sh"]


class Failure(Exception):
    """A contender did not run, or gave another digest than its baseline."""


@dataclass(frozen=True)
class Result:
    rate: float  # committed events per second
    megabytes: float = 0  # the sum of its processes' peaks
    digest: str | None = None
    summary: dict[str, Any] = field(default_factory=dict)


Contender = Callable[[], Result]
Scenario = dict[str, Any] | Path


@dataclass(frozen=True)
class Comparison:
    label: str
    subject: Contender
    baseline: Contender
    target: float | None = None
    at_most: bool = False
    same_digest: bool = True
    figure: Callable[[Result, Result], float] = lambda subject, base: subject.rate / base.rate


def execute(command: Sequence[str | Path]) -> tuple[str, int]:
    """Return what the command printed, and the peak KiB of its largest process."""
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as errors:
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=out, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        out.seek(0)
        errors.seek(0)
        if process.returncode != 0:
            raise Failure(f"{shlex.join(map(str, command))}\n{errors.read()}")
        return out.read(), usage.ru_maxrss


def printed_rate(command: Sequence[str | Path]) -> Contender:
    """A program whose last printed word is its rate."""
    return lambda: Result(float(execute(command)[0].split()[-1]))


@dataclass
class Bench:
    program: Path
    folder: Path
    scale: float
    data: Path | None
    peers: dict[str, str]
    older: "Bench | None" = None  # the same, with an older build of the program

    def compile(self, source: Path, *flags: str) -> Path:
        binary = self.folder / (source.stem + (".so" if "-shared" in flags else ""))
        execute(["cc", source, *flags, "-o", binary])
        return binary

    def plugin(self, source: Path) -> str:
        return str(self.compile(source, "-O2", "-shared", "-fPIC", f"-I{ROOT}/sim/include"))

    def command(self, name: str, scenario: Scenario, settings: Sequence[str],
                *more: str | Path) -> tuple[str, int]:
        path = scenario if isinstance(scenario, Path) else self.folder / "scenario.yaml"
        if not isinstance(scenario, Path):
            path.write_text(json.dumps(scenario))
        options = [word for setting in settings for word in ("--set", setting)]
        network = VETH if any("af_packet" in setting for setting in settings) else []
        return execute([*network, self.program, name, path, *options, *more])

    def linktest(self, scenario: dict[str, Any], *settings: str) -> Contender:
        """Its summary holds the figures of the first pair of nodes."""
        def run() -> Result:
            printed, _ = self.command("linktest", scenario, settings, "--json")
            pair = json.loads(printed)["pairs"][0]
            return Result(pair["link"]["events_per_second"], summary=pair)
        return run

    def linewarp(self, scenario: Scenario, *settings: str) -> Contender:
        def run() -> Result:
            out = self.folder / "out"
            _, kibibytes = self.command("run", scenario, settings, "--out", out)
            summary = json.loads((out / "summary.json").read_text())
            nodes = summary["workers"][-1]["node"] + 1
            return Result(summary["events"]["committed"] / summary["run_seconds"],
                          kibibytes * 1024 * nodes / 1e6, summary["digest"], summary)
        return run


def compare(group: Sequence[Comparison], rounds: int) -> list[str]:
    """Return a table row for each comparison."""
    contenders = dict.fromkeys(each for pair in group for each in (pair.baseline, pair.subject))
    results = [{contender: contender() for contender in contenders} for _ in range(rounds)]
    rows = []
    for pair in group:
        runs = [(result[pair.subject], result[pair.baseline]) for result in results]
        digests = {run.digest for both in runs for run in both if run.digest}
        if pair.same_digest and len(digests) > 1:
            raise Failure(f"{pair.label}: the digests differ: {sorted(digests)}")
        figures = [pair.figure(*both) for both in runs]
        median = statistics.median(figures)
        verdict = ""
        if pair.target is not None:
            is_met = abs(median) <= pair.target if pair.at_most else median >= pair.target
            verdict = f"{'at most ' * pair.at_most}{pair.target:g}{'' if is_met else ', missed'}"
        rate = statistics.median(subject.rate for subject, _ in runs) / 1e6
        rows.append(f"| {pair.label} | {median:.2f} | {min(figures):.2f} to {max(figures):.2f} "
                    f"| {verdict} | {rate:.1f} |")
    return rows
