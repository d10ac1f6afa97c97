"""What was written for a release still works, and gives what it gave: see tests/releases/."""

import hashlib
import json
import os
import shutil

from public_names import public_names
from support import ROOT, SEQUENTIAL, Run, SystemTest

RELEASES = sorted(path for path in (ROOT / "tests/releases").iterdir() if path.is_dir())
PROTOCOLS = ("timewarp", "hierarchical", "hctw", "phased")


def result_of(run):
    return {"digest": run.digest, "committed": run.summary["events"]["committed"],
            "stop_reason": run.summary["stop_reason"], "results": run.summary["results"],
            "output_sha256": hashlib.sha256(run.output.encode()).hexdigest()}


def known_part(value, promised):
    """A later release may add fields."""
    if not (isinstance(value, dict) and isinstance(promised, dict)):
        return value
    return {key: known_part(value[key], promised[key]) for key in promised if key in value}


def is_recorded(release):
    return os.environ.get("LINEWARP_RECORD") == release.name


class Releases(SystemTest):
    def test_scenarios_and_plugins_give_their_results(self):
        for release in RELEASES:
            shutil.copytree(release, self.folder, dirs_exist_ok=True)
            for source in release.glob("*.c"):
                self.plugin(source)
            if is_recorded(release):
                results = {path.name: result_of(self.simulate(path.name, SEQUENTIAL))
                           for path in sorted(release.glob("*.yaml"))}
                (release / "results.json").write_text(json.dumps(results, indent=1) + "\n")
            for scenario, promised in json.loads((release / "results.json").read_text()).items():
                for protocol in ("sequential", *PROTOCOLS):
                    with self.subTest(release=release.name, scenario=scenario, protocol=protocol):
                        run = self.simulate(scenario, f"sync.protocol={protocol}",
                                            "cluster={nodes: 3, port: virtual}")
                        self.assertEqual(known_part(result_of(run), promised), promised)

    def record_snapshot(self, scenario, out):
        """One, from the middle of a run."""
        layout = "cluster={nodes: 2, port: virtual}"
        microseconds = self.simulate(scenario, layout).summary["run_seconds"] * 1e6
        run = self.simulate(scenario, layout, f"snapshots.every={int(microseconds * 0.6)}us")
        shutil.rmtree(out, ignore_errors=True)
        shutil.copytree(run.folder, out, ignore=shutil.ignore_patterns("*.json", "finished"))

    def test_snapshots_are_resumed(self):
        for release in RELEASES:
            results = json.loads((release / "results.json").read_text())
            if is_recorded(release):
                self.record_snapshot(release / "queueing.yaml", release / "queueing.out")
            for kept in release.glob("*.out"):
                scenario = kept.with_suffix(".yaml")
                for setting in SEQUENTIAL, "cluster={nodes: 2, port: virtual}":
                    run = Run(shutil.copytree(kept, self.folder / f"{release.name}-{setting}"))
                    self.linewarp("run", scenario, "--out", run.folder, "--set", setting,
                                  "--resume")
                    promised = results[scenario.name]
                    self.assertEqual(known_part(result_of(run), promised), promised)
                    events = run.summary["events"]
                    self.assertLess(events["processed"] - events["rolled_back"],
                                    promised["committed"])
        self.assertTrue((RELEASES[0] / "queueing.out").is_dir())

    def test_no_name_is_gone_or_changed(self):
        scenario = RELEASES[0] / "phold.yaml"
        runs = [self.simulate(scenario, f"sync.protocol={protocol}", "cluster.nodes=2")
                for protocol in PROTOCOLS]
        runs.append(self.simulate(scenario, "cluster={nodes: 2, port: virtual}", "faults.crashes=1",
                                  "snapshots.every=1ms"))
        names = public_names(self, scenario, [run.summary for run in runs])
        for release in RELEASES:
            if is_recorded(release):
                (release / "names.txt").write_text("\n".join(sorted(names)) + "\n")
            self.assertEqual(set((release / "names.txt").read_text().splitlines()) - names, set())
